package estimators

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// auto is the state of one estimate by the estimator auto: a weighted scatter whose weights,
// shrinkage and eigenvalues all come from cross-validation.
//
// The samples x have weights w, which sum to 1. The channels are centred on their weighted means and
// divided by their weighted deviations, and then S = Σ w·x·xᵀ, with the mean variance μ.
//
//  1. The first weights come from medians: w ∝ min(1, 2·median‖x‖²/‖x‖²)².
//  2. The samples are cut into 7 contiguous folds. A fold's training scatter Sₖ leaves out the fold
//     and a gap on each side. For each ρ of a grid, the fold's samples get the squared distances
//     q = xᵀC⁻¹x under C = (1 − ρ)·Sₖ + ρ·μI, scaled to a determinant of 1. One tridiagonal form
//     of Sₖ serves the whole grid. The angular Gaussian likelihood of the inliers, Π q^(−n/2), gives
//     a posterior over the grid, and so the mean of ρ and of each sample's log q.
//  3. Student's laws are fitted to those held-out distances, with and without a share of outliers.
//     The likeliest gives each sample its probability p of being an inlier, and w ∝ p/(ν + q/scale).
//  4. Step 2 is repeated with these weights. It also sums the held-out variance along the
//     eigenvectors of each Sₖ, by the rank of their eigenvalues, as in nonlinear shrinkage by
//     cross-validation.
//  5. The estimate has the eigenvectors of S. Its eigenvalues are geometric blends of the linearly
//     shrunk ones and the held-out variances, made monotone. It is scaled to the trace of S times
//     the law's ratio of covariance to scatter, and back to the channels' units. If a few channels
//     alone make the tails, each channel takes its own ratio instead.
//
// A sample with a given weight counts for that much in every median, mean and likelihood.
type auto struct {
	*geom.Workspace
	samples int
	center  bool
	// given has the caller's weights, with the mean 1, or is nil. They are worth so many effective samples.
	given     []float64
	effective float64

	// signal is centred, and divided by the channels' units. weighted is that times roots.
	signal, weighted tile.Tile
	units            []float64
	// counts has what each sample counts for: 1, or its given weight, scaled to sum to effective. inlier
	// is that times the probability that it is no outlier. The weights sum to 1, and roots has their roots.
	counts, weights, roots, inlier tile.Tile

	// scatter is the row-major S, the sum of squares of weighted.
	scatter      []float64
	meanVariance float64

	folds []fold
	// gap is how many samples on each side of a fold are left out with it.
	gap int
	// values and vectors decompose the training scatters, in units of the mean variance, of as many
	// folds as so many panels have lanes. The last fold is in lastLane.
	values, vectors  tile.Tile
	panels, lastLane int

	// indices is the memory of ascending's result.
	indices []int
	// notes is nil unless the signal is a stage of one with gaps.
	notes *autoNotes
}

// autoNotes is what a stage of a signal with gaps and its estimate tell each other.
type autoNotes struct {
	// imposed, if not nil, is the tail to take, in place of the likeliest.
	imposed *tail
	// The estimate sets the rest: its tail, the log of each tail's posterior probability, and the
	// samples' weights, which sum to 1.
	chosen   tail
	evidence [len(tails)]float64
	weights  []float64
}

var autos = sync.Pool{New: func() any { return new(auto) }}

// autoOfLive is the estimator auto, for a finite signal with no flat channel. notes may be nil.
func autoOfLive(w *geom.Workspace, dst []float64, samples *geom.Samples, center bool, notes *autoNotes) geom.Verdict {
	defer w.Rewind(w.Mark())
	a := newAuto(w, dst, samples, center)
	defer a.release()
	a.notes = notes

	a.start()
	a.standardise()
	a.gap = a.gapLength()
	a.cutFolds()
	logDistances := a.row()
	a.validate(logDistances, nil)

	inflation := a.reweight(logDistances)
	a.standardise()
	if notes != nil && notes.imposed != nil {
		// The outliers are too near for one pass to tell, or the stage would have found them itself.
		a.validate(logDistances, nil)
		inflation = a.reweight(logDistances)
		a.standardise()
	}
	if notes != nil {
		notes.weights = append(notes.weights[:0], a.weights.Data[:a.samples]...)
	}
	gains := a.ownTailGains(logDistances, inflation)
	// A fold that hides nothing decomposes the whole scatter, in a lane that is spare.
	a.folds = append(a.folds, fold{})
	heldOut := a.numbers(w.N)
	shrinkage := a.validate(logDistances, heldOut)
	if gains != nil {
		floats.Mul(a.units, gains)
	}
	return a.compose(dst, shrinkage, heldOut, inflation*a.bessel())
}

// newAuto returns the state for a signal, which keeps its scatter in the given memory.
func newAuto(w *geom.Workspace, scatter []float64, samples *geom.Samples, center bool) *auto {
	a := autos.Get().(*auto)
	a.Workspace, a.scatter = w, scatter
	a.signal, a.samples, a.center = samples.Signal, samples.Count, center
	a.signal.Cols = w.PanelsFor(a.samples)
	a.given, a.effective = samples.Weights, samples.Effective()
	a.weighted = w.New(w.N, a.signal.Cols, 1)
	a.units = a.numbers(w.N)
	a.panels = min(w.PanelsFor(foldCount+1), w.Panels)
	a.values, a.vectors = w.New(1, w.N, a.panels), w.New(w.N, w.N, a.panels)
	a.counts, a.weights, a.roots, a.inlier = a.row(), a.row(), a.row(), a.row()
	clear(a.counts.Data)
	share := a.effective / float64(a.samples)
	for t := range a.samples {
		a.counts.Data[t] = samples.Weight(t) * share
	}
	return a
}

func (a *auto) release() {
	*a = auto{folds: a.folds[:0], indices: a.indices}
	autos.Put(a)
}

// ascending returns the order of the eigenvalues in a lane, until the next call.
func (a *auto) ascending(values []float64) []int {
	a.indices = a.indices[:0]
	for j := range values {
		a.indices = append(a.indices, j)
	}
	slices.SortFunc(a.indices, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
	return a.indices
}

// compose writes the estimate. It keeps the scatter's eigenvectors, and blends the linearly
// shrunk eigenvalues with the held-out variances, which are in ascending order of eigenvalue.
func (a *auto) compose(dst []float64, shrinkage float64, heldOut []float64, scale float64) geom.Verdict {
	n := a.N
	spectrum := a.numbers(n)
	a.values.Get(a.lastLane, spectrum)
	makeAscending(heldOut)
	// Held-out variances are noisy: with ten independent samples they are half of the blend.
	independent := a.independentSamples()
	blend := 1 / (1 + 100/(independent*independent))
	for rank, j := range a.ascending(spectrum) {
		linear := ((1-shrinkage)*spectrum[j] + shrinkage) * a.meanVariance
		spectrum[j] = linear * math.Pow(max(heldOut[rank]/linear, 0.1), blend)
	}
	floats.Scale(scale*a.meanVariance*float64(n)/floats.Sum(spectrum), spectrum)
	a.rebuild(dst, spectrum)
	return a.restoreUnits(dst)
}

// rebuild writes the matrix with the last lane's eigenvectors and the given eigenvalues. That is the scatter
// of the eigenvectors, each times the root of its value, which takes one lane's work and not a panel's.
func (a *auto) rebuild(dst, spectrum []float64) {
	defer a.Rewind(a.Mark())
	factor, roots := a.New(a.N, a.PanelsFor(a.N), 1), a.New(1, a.PanelsFor(a.N), 1)
	vectors := a.vectors.Data[a.vectors.Origin(a.lastLane):]
	columns := tile.Signal{Data: vectors, Samples: a.N, ChannelStep: a.vectors.RowStep, SampleStep: a.vectors.ColStep}
	a.PackSignal(factor, columns, false)
	clear(roots.Data)
	copy(roots.Data, spectrum)
	a.Apply(tile.Sqrt, roots, roots)
	a.Map(tile.Times, factor, factor, roots)
	a.Scatter(rowMajor(dst, a.N), factor, 1, false)
}

// restoreUnits scales a row-major estimate back to the channels' units, and judges the result.
func (a *auto) restoreUnits(dst []float64) geom.Verdict {
	n, verdict := a.N, geom.Sound
	for i, unit := range a.units {
		for j := range i + 1 {
			x := dst[i*n+j] * unit * a.units[j]
			dst[i*n+j], dst[j*n+i] = x, x
			if !tile.Finite(x) {
				return geom.NotFinite
			}
		}
		if dst[i*(n+1)] < smallestNormal {
			verdict = geom.NotPositive
		}
	}
	return verdict
}

// makeAscending replaces x with the nearest ascending sequence, in the sense of least squares.
func makeAscending(x []float64) {
	for len(x) > 0 {
		least, length, sum := x[0], 1, 0.0
		for k, v := range x {
			sum += v
			if sum < least*float64(k+1) {
				least, length = sum/float64(k+1), k+1
			}
		}
		for k := range length {
			x[k] = least
		}
		x = x[length:]
	}
}
