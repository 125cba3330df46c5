package mcd

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// inlierShare is the share of Gaussian samples that the final support keeps.
const inlierShare = 0.975

// chiSquaredQuantile returns the squared distance within which a share of Gaussian samples lie.
func chiSquaredQuantile(n int, share float64) float64 {
	return 2 * mathext.GammaIncRegInv(float64(n)/2, share)
}

// consistency returns the covariance of Gaussian samples over that of the nearest share of them.
func consistency(n int, share float64) float64 {
	if share == 1 {
		return 1
	}
	return share / mathext.GammaIncReg(float64(n)/2+1, chiSquaredQuantile(n, share)/2)
}

// fit is what the estimator finds for one item. A support has a 1 for each of its samples, and a 0
// for the others.
type fit struct {
	covariance, location, support []float64
	raw, rawLocation, rawSupport  []float64
}

// reweighter is one worker's memory.
type reweighter struct {
	fit
	w      *geom.Workspace
	source *geom.Signals
	// The subset's signal has the samples less the medians, and below them their positions in time.
	subset  *geom.Subset
	medians []float64
	kept    int
	centers bool
	// The final support has the samples whose squared distance under the raw estimate is below cutoff.
	// Their covariance is multiplied by gain.
	cutoff, gain float64
}

func newReweighter(w *geom.Workspace, source *geom.Signals, kept int, centers bool) *reweighter {
	n, samples := w.N, source.Samples
	w.Use(1)
	r := &reweighter{
		fit: fit{
			covariance:  make([]float64, n*n),
			location:    make([]float64, n),
			support:     make([]float64, samples),
			rawLocation: make([]float64, n),
			rawSupport:  make([]float64, samples),
		},
		w:       w,
		source:  source,
		subset:  w.NewSubset(samples, kept),
		medians: make([]float64, n),
		kept:    kept,
		centers: centers,
		cutoff:  chiSquaredQuantile(n, inlierShare) * consistency(n, float64(kept)/float64(samples)),
		gain:    consistency(n, inlierShare),
	}
	r.subset.Signal = w.New(n+1, w.PanelsFor(samples), 1)
	return r
}

// reweight sets the fit from an item's raw estimate, and its centre relative to the medians. It reports
// whether the covariance is positive definite.
func (r *reweighter) reweight(item int, raw, center []float64) bool {
	w, subset := r.w, r.subset
	defer w.Rewind(w.Mark())
	r.load(item)
	r.raw = raw
	floats.AddTo(r.rawLocation, r.medians, center)
	factor, whitener := w.New(w.N, w.N, 1), w.New(w.N, w.N, 1)
	if !r.factor(factor, raw) {
		return false
	}
	w.Invert(whitener, factor)
	subset.Measure(whitener.Lane(0), center)
	r.keep(r.rawSupport, r.kept)
	r.keep(r.support, floats.Count(func(distance float64) bool { return distance < r.cutoff }, subset.Distances))

	clear(r.location)
	var mean []float64
	if r.centers {
		mean = r.location
	}
	covariance := tile.Tile{Data: r.covariance, Rows: w.N, Cols: w.N, RowStep: w.N, ColStep: 1}
	w.Scatter(covariance, subset.Gather(mean), r.gain/float64(subset.Kept), false)
	floats.Add(r.location, r.medians)
	return r.factor(factor, r.covariance)
}

// row returns a channel of the subset's signal, or the times below those.
func (r *reweighter) row(i int) []float64 {
	signal := &r.subset.Signal
	return signal.Data[i*signal.RowStep:][:r.source.Samples]
}

// load reads an item as the solver did.
func (r *reweighter) load(item int) {
	w, signal := r.w, r.subset.Signal
	w.LoadSignal(signal.Block(0, 0, w.N, signal.Cols), r.source, item)
	if r.centers {
		for i := range r.medians {
			r.medians[i] = w.Median(r.row(i), nil)
			floats.AddConst(-r.medians[i], r.row(i))
		}
	}
	times := r.row(w.N)
	for t := range times {
		times[t] = float64(t)
	}
}

// keep makes the subset the nearest count samples, and marks them in support.
func (r *reweighter) keep(support []float64, count int) {
	r.subset.Kept = count
	r.subset.KeepNearest()
	clear(support)
	for _, time := range r.row(r.w.N)[:count] {
		support[int(time)] = 1
	}
}

// factor sets dst to the Cholesky factor of a row-major matrix, and reports whether it has one.
func (r *reweighter) factor(dst tile.Tile, matrix []float64) bool {
	var verdict [1]geom.Verdict
	r.w.Pack(dst, matrix, []int{0})
	r.w.Factor(dst, r.w.Scalars(), verdict[:])
	return verdict[0] == geom.Sound
}
