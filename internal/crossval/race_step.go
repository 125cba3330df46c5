package crossval

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
)

// racer steps the fits of one item's folds, for Student's loss under ridge. The channels are in units
// of their deviations, so the target is the identity.
//
// A fit's state is its samples' weights wₜ = 1/(ν + xₜᵀX⁻¹xₜ), which serve as a start at any λ. A step
// takes S = Σ wₜxₜxₜᵀ / Σ wₜ, solves gauss for a multiple c·S, and weighs the samples again. The logs u of
// the eigenvalues of the minimum satisfy ν(c − 1) + λ·Σu = 0, so each step chooses c by that equation.
// That takes the scale, which is what plain reweighting is slow to find, out of the iteration.
type racer struct {
	*item
	context context.Context
	n       int
	nu      float64
	// data has one fold's samples in its lanes, and lanes has a matrix for each fold.
	data, lanes *geom.Workspace
	// copies has a place for every fold, or if the item is long only the first, which they share.
	copies [mostFolds]foldCopy
	shared bool
	// block is scratch for some columns of a signal. The others are rows as long as the item.
	block, scales, ones, zeros tile.Tile
}

// foldCopy holds a fold's centred samples: those for training, and from the next vector on those held out.
type foldCopy struct {
	of      *fold
	samples tile.Tile
}

func newRacer(data *geom.Workspace, spec *terms.Spec, nu float64, it *item) racer {
	cols := data.PanelsFor(it.count)
	r := racer{
		item: it, context: spec.Context, n: spec.N, nu: nu,
		data: data, lanes: geom.Acquire(spec.Backend, spec.N),
		shared: mostFolds*len(it.values) > chunkFloats,
		block:  data.New(spec.N, data.BlockCols(cols), 1),
		scales: data.New(1, cols, 1), ones: data.New(1, cols, 1), zeros: data.New(1, cols, 1),
	}
	r.lanes.Watch(spec.Context)
	data.Apply(tile.Copy, r.ones, data.Constant(1))
	clear(r.zeros.Data)
	for k := range it.folds {
		if k == 0 || !r.shared {
			r.copies[k].samples = data.New(spec.N, cols+1, 1)
		}
	}
	return r
}

// newEntrant returns a fit whose weights are equal, except that outliers have less.
func (r *racer) newEntrant() (e entrant) {
	roots := r.scales.Data[:r.count]
	copy(roots, r.scoreWeights)
	r.data.Apply(tile.Sqrt, r.scales, r.scales)
	r.data.Apply(tile.Sqrt, r.scales, r.scales)
	for k := range r.folds {
		f := &r.folds[k]
		e.roots[k] = r.data.New(1, r.data.PanelsFor(f.training), 1)
		clear(e.roots[k].Data)
		f.appendTrainingOf(e.roots[k].Data[:0], roots, 1)
	}
	return e
}

// samplesOf returns the k-th fold's samples, centred.
func (r *racer) samplesOf(k int) (training, heldOut tile.Tile) {
	f, c := &r.folds[k], &r.copies[k]
	if r.shared {
		c = &r.copies[0]
	}
	training = c.samples.Block(0, 0, r.n, r.data.PanelsFor(f.training))
	heldOut = c.samples.Block(0, training.Cols, r.n, r.data.PanelsFor(f.to-f.from))
	if c.of != f {
		c.of = f
		r.copyCentered(r.data, training, f, f.first, f.training)
		r.copyCentered(r.data, heldOut, f, f.from, f.to-f.from)
	}
	return training, heldOut
}

// step advances every fold of a fit, and scores it. It reports whether the score is finite.
func (r *racer) step(e *entrant) bool {
	tile.Poll(r.context)
	e.steps++
	e.score, e.change = 0, 0
	excess := math.Inf(-1)
	for first := 0; first < len(r.folds); first += r.lanes.Lanes {
		r.lanes.Use(min(r.lanes.Lanes, len(r.folds)-first))
		excess = max(excess, r.stepLanes(e, first))
	}
	e.score /= floats.Sum(r.scoreWeights)
	e.change = math.Sqrt(e.change / float64(len(r.folds)))
	// The weights' changes average out over the samples, and the score adds up n directions. This
	// is an estimate and no bound: on recordings of 8 to 64 channels, half of it still gives the same choices.
	n := float64(r.n)
	e.doubt = e.change * n * math.Sqrt(n/float64(r.folds[0].training)) / 2
	if excess > -e.change {
		e.doubt += e.change * conditionSteepness * n
	}
	return tile.Finite(e.score + e.doubt)
}

// stepLanes steps a fold in each lane, and adds to the fit's score and to its squared change. It
// returns the largest excessCondition.
func (r *racer) stepLanes(e *entrant, first int) (excess float64) {
	w, n := r.lanes, r.n
	defer w.Rewind(w.Mark())
	x, basis, logs := w.Matrix(), w.Matrix(), w.Row()
	variances, growths, logDets := w.Row(), w.Scalars(), w.Scalars()
	numbers := w.New(n+1, n, w.Panels).Data
	u, whitener := numbers[:n], numbers[n:][:n*n]

	w.Identity(x)
	for lane := range w.Count {
		r.scatter(x.Lane(lane), e, first+lane)
	}
	w.Eigen(logs, basis, x)
	w.Apply(tile.Log, logs, logs)
	for lane := range w.Count {
		logs.Get(lane, whitener[:n])
		e.logMultiples[first+lane] = r.solveSpectrum(u, whitener[:n], e.lambda, e.logMultiples[first+lane])
		logs.Set(lane, u)
	}
	w.Stretch(basis, basis, logs)
	w.LowerGram(x, basis, tile.Dense)
	w.Apply(tile.Copy, variances, x.Diagonal())
	w.Cholesky(x, growths)
	w.LogDet(logDets, x)
	w.Invert(basis, x)
	w.Scale(basis, 1/math.Sqrt(r.nu), basis)

	excess = math.Inf(-1)
	for lane := range w.Count {
		variances.Get(lane, u)
		own := excessCondition(growths.Data[lane], floats.Min(u), floats.Max(u))
		excess = max(excess, own)
		basis.Get(lane, whitener)
		e.score += r.heldOutLoss(first+lane, whitener, logDets.Data[lane]) + r.conditionPenalty(own)
		e.change += r.reweigh(e, first+lane, whitener)
	}
	return excess
}

// scatter sets dst to the k-th fold's S.
func (r *racer) scatter(dst tile.Tile, e *entrant, k int) {
	training, _ := r.samplesOf(k)
	roots := e.roots[k]
	for from := 0; from < training.Cols; from += r.block.Cols {
		cols := min(r.block.Cols, training.Cols-from)
		weighted := r.block.Block(0, 0, r.n, cols)
		r.data.Map(tile.Times, weighted, training.Block(0, from, r.n, cols), roots.Block(0, from, 1, cols))
		// The last block scales the whole sum.
		scale := 1.0
		if from+cols == training.Cols {
			scale = 1 / floats.Dot(roots.Data, roots.Data)
		}
		r.data.Scatter(dst, weighted, scale, from > 0)
	}
}

// solveSpectrum sets u from the logs of S's eigenvalues, and returns log c, which Newton's method finds
// from the given start. A log that is NaN, because rounding made its eigenvalue negative, stands for a zero.
func (r *racer) solveSpectrum(u, logs []float64, lambda, logC float64) float64 {
	// A step this short is followed along the tangents, whose error is below a thousandth of it.
	const shortStep = 0.01
	logLambda := math.Log(lambda)
	rise := func(u float64) float64 { return 1 - lambda/(1+lambda*u+lambda) } // du/d(log c)
	for range 50 {
		c := math.Exp(logC)
		value, slope := r.nu*(c-1), r.nu*c
		for i, logS := range logs {
			if math.IsNaN(logS) {
				logS = math.Inf(-1)
			}
			u[i] = terms.RidgeSolution(logS+logC, lambda, logLambda)
			value += lambda * u[i]
			slope += lambda * rise(u[i])
		}
		step := min(max(-value/slope, -2), 1)
		logC += step
		if !(math.Abs(step) > shortStep) {
			for i := range u {
				u[i] += step * rise(u[i])
			}
			return logC
		}
	}
	fill(u, math.NaN())
	return logC
}

// weigh sets r.scales to 1/√(offset + q/ν) for each sample, where q = xᵀX⁻¹x.
func (r *racer) weigh(signal, offsets tile.Tile, whitener []float64) {
	for from := 0; from < signal.Cols; from += r.block.Cols {
		cols := min(r.block.Cols, signal.Cols-from)
		scales := r.scales.Data[from*r.data.Width:]
		r.data.Weigh(r.block.Block(0, 0, r.n, cols), signal.Block(0, from, r.n, cols), scales, offsets.Data, whitener)
	}
}

// heldOutLoss is tylerLoss for the k-th fold, except that a sample at the centre makes it infinite.
func (r *racer) heldOutLoss(k int, whitener []float64, logDet float64) float64 {
	_, heldOut := r.samplesOf(k)
	r.weigh(heldOut, r.zeros, whitener)
	logs := r.scales.Block(0, 0, 1, heldOut.Cols)
	r.data.Apply(tile.Log, logs, logs)
	n, weights := float64(r.n), r.scoreWeights[r.folds[k].from:r.folds[k].to]
	return floats.Sum(weights)*(logDet+n*math.Log(r.nu)) - 2*n*floats.Dot(weights, logs.Data[:len(weights)])
}

// reweigh gives the k-th fold's training samples their new weights. It returns the variance of their
// relative changes, since a change that is common to all does nothing.
func (r *racer) reweigh(e *entrant, k int, whitener []float64) float64 {
	training, _ := r.samplesOf(k)
	r.weigh(training, r.ones, whitener)
	count, roots := r.folds[k].training, e.roots[k]
	r.data.Map(tile.Over, roots, r.scales.Block(0, 0, 1, roots.Cols), roots)
	ratios := roots.Data[:count]
	sum, squares := floats.Sum(ratios), floats.Dot(ratios, ratios)
	clear(roots.Data[count:])
	copy(roots.Data, r.scales.Data[:count])
	// A weight changes twice as much as its root.
	return 4 * max(float64(count)*squares/(sum*sum)-1, 0)
}
