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
// A step weighs the samples by wₜ = 1/(ν + xₜᵀX⁻¹xₜ), takes S = Σ wₜxₜxₜᵀ / Σ wₜ, and solves gauss for a
// multiple c·S. The logs u of the eigenvalues of the minimum satisfy ν(c − 1) + λ·Σu = 0, so each step
// chooses c by that equation. That takes the scale, which plain reweighting is slow to find, out of the
// iteration. The decomposition of S does not depend on λ, so one serves a fit's next step and the first
// steps of its neighbours.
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

// foldTiles has a fold in each lane: the factor L of its X, and the decomposition of the S at that X.
type foldTiles struct{ factor, vectors, logs tile.Tile }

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
	r.lanes.Enlist(spec.Helpers, 1)
	data.Apply(tile.Copy, r.ones, data.Constant(1))
	clear(r.zeros.Data)
	for k := range it.folds {
		if k == 0 || !r.shared {
			r.copies[k].samples = data.New(spec.N, cols+1, 1)
		}
	}
	return r
}

// newEntrant returns a fit of undefined contents.
func (r *racer) newEntrant() (e entrant) {
	w, n := r.lanes, r.n
	panels := min(w.PanelsFor(len(r.folds)), w.Panels)
	for part := range r.parts() {
		e.tiles[part] = foldTiles{w.New(n, n, panels), w.New(n, n, panels), w.New(1, n, panels)}
	}
	for k := range r.folds {
		e.whiteners[k] = r.numbers(n * n)
	}
	e.logScales = r.numbers(r.count)
	return e
}

// numbers returns plain memory from the data workspace.
func (r *racer) numbers(count int) []float64 {
	return r.data.New(1, r.data.PanelsFor(count), 1).Data[:count]
}

// parts returns how many tiles the folds fill.
func (r *racer) parts() int { return (len(r.folds) + r.lanes.Lanes - 1) / r.lanes.Lanes }

// usePart restricts the lanes to the folds of a part, and returns the first of those.
func (r *racer) usePart(part int) (first int) {
	first = part * r.lanes.Lanes
	r.lanes.Use(min(r.lanes.Lanes, len(r.folds)-first))
	return first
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

// begin makes a fit the source of first steps, in which the samples weigh the same but for outliers.
func (r *racer) begin(e *entrant) {
	w, d := r.lanes, r.data
	defer w.Rewind(w.Mark())
	scatter := w.Matrix()
	for part := range r.parts() {
		first := r.usePart(part)
		w.Identity(scatter)
		for lane := range w.Count {
			training, _ := r.samplesOf(first + lane)
			// An outlier's weight in the score is the square of that here.
			roots := r.scales.Block(0, 0, 1, training.Cols)
			clear(roots.Data)
			kept := r.folds[first+lane].appendTrainingOf(roots.Data[:0], r.scoreWeights, 1)
			d.Apply(tile.Sqrt, roots, roots)
			scale := 1 / floats.Sum(kept)
			d.Apply(tile.Sqrt, roots, roots)
			for from := 0; from < training.Cols; from += r.block.Cols {
				weighted, signal := r.blockOf(training, from)
				d.Map(tile.Times, weighted, signal, roots.Block(0, from, 1, signal.Cols))
				r.addScatter(scatter.Lane(lane), weighted, from, training.Cols, scale)
			}
		}
		e.tiles[part].decompose(w, scatter)
	}
	e.decomposed = true
	clear(e.logScales)
}

// blockOf returns the block of a signal that starts at a column, and scratch of its shape.
func (r *racer) blockOf(signal tile.Tile, from int) (scratch, block tile.Tile) {
	cols := min(r.block.Cols, signal.Cols-from)
	return r.block.Block(0, 0, r.n, cols), signal.Block(0, from, r.n, cols)
}

// addScatter adds the block at a column to the scatter of a signal. The last block scales the whole sum.
func (r *racer) addScatter(dst, block tile.Tile, from, cols int, scale float64) {
	if from+block.Cols < cols {
		scale = 1
	}
	r.data.Scatter(dst, block, scale, from > 0)
}

func (t *foldTiles) decompose(w *geom.Workspace, scatter tile.Tile) {
	w.Eigen(t.logs, t.vectors, scatter)
	w.Apply(tile.Log, t.logs, t.logs)
}

// reweigh decomposes each fold's S at a fit's X.
func (r *racer) reweigh(e *entrant) {
	w, d := r.lanes, r.data
	defer w.Rewind(w.Mark())
	scatter, scratch := w.Matrix(), w.Matrix()
	for part := range r.parts() {
		first := r.usePart(part)
		w.Identity(scatter)
		for lane := range w.Count {
			k, mass := first+lane, 0.0
			training, _ := r.samplesOf(k)
			for from := 0; from < training.Cols; from += r.block.Cols {
				white, signal := r.blockOf(training, from)
				d.Weigh(white, signal, r.scales.Data, r.ones.Data, e.whiteners[k])
				roots := r.scales.Data[:min(signal.Cols*d.Width, r.folds[k].training-from*d.Width)]
				mass += floats.Dot(roots, roots)
				r.addScatter(scatter.Lane(lane), white, from, training.Cols, r.nu/mass)
			}
		}
		w.Congruence(scatter, e.tiles[part].factor, scatter, scratch, tile.LowerOperand)
		e.tiles[part].decompose(w, scatter)
	}
	e.decomposed = true
}

// step moves a fit to the point that follows another's, or its own, and scores it. It reports whether
// the score is finite.
func (r *racer) step(e, source *entrant) bool {
	tile.Poll(r.context)
	if !source.decomposed {
		r.reweigh(source)
	}
	defer r.data.Rewind(r.data.Mark())
	moves := r.numbers(r.count)
	copy(moves, source.logScales)
	e.steps++
	e.decomposed, e.logMultiples = false, source.logMultiples
	n, total, excess := float64(r.n), 0.0, math.Inf(-1)
	for part := range r.parts() {
		loss, partsExcess := r.solvePart(e, source, part)
		total, excess = total+loss, max(excess, partsExcess)
	}
	e.score = (total-2*n*floats.Dot(r.scoreWeights, e.logScales))/floats.Sum(r.scoreWeights) + n*math.Log(r.nu)

	floats.Sub(moves, e.logScales)
	mean := floats.Sum(moves) / float64(r.count)
	e.change = 2 * math.Sqrt(max(floats.Dot(moves, moves)/float64(r.count)-mean*mean, 0))
	// The change reaches the next step through the samples' weights, where it averages out, and the score
	// adds up n directions. This is an estimate and no bound. On recordings of 8 to 64 channels, half of
	// it starts to change the choice between near ties.
	e.doubt = e.change * n * math.Sqrt(n/float64(r.folds[0].training)) / 3
	if excess > -e.change {
		e.doubt += e.change * conditionSteepness * n
	}
	return tile.Finite(e.score + e.doubt)
}

// solvePart solves gauss for a part's folds, and sets their logScales. It returns the rest of their
// loss, and their largest excessCondition.
func (r *racer) solvePart(e, source *entrant, part int) (loss, excess float64) {
	w, first := r.lanes, r.usePart(part)
	defer w.Rewind(w.Mark())
	defer r.data.Rewind(r.data.Mark())
	x, scatter := e.tiles[part].factor, &source.tiles[part]
	basis, row, growths, logDets := w.Matrix(), w.Row(), w.Scalars(), w.Scalars()
	logs, u := r.numbers(r.n), r.numbers(r.n)

	w.Apply(tile.Copy, row, scatter.logs)
	for lane := range w.Count {
		row.Get(lane, logs)
		e.logMultiples[first+lane] = r.solveSpectrum(u, logs, e.lambda, e.logMultiples[first+lane])
		row.Set(lane, u)
		logDets.Data[lane] = floats.Sum(u)
	}
	w.Stretch(basis, scatter.vectors, row)
	w.LowerGram(x, basis, tile.Dense)
	w.Apply(tile.Copy, row, x.Diagonal())
	w.Cholesky(x, growths)
	w.Invert(basis, x)
	w.Scale(basis, 1/math.Sqrt(r.nu), basis)

	excess = math.Inf(-1)
	for lane := range w.Count {
		k, variances := first+lane, u
		row.Get(lane, variances)
		own := excessCondition(growths.Data[lane], floats.Min(variances), floats.Max(variances))
		excess = max(excess, own)
		basis.Get(lane, e.whiteners[k])
		r.measureHeldOut(e, k)
		loss += floats.Sum(r.scoreWeights[r.folds[k].from:r.folds[k].to])*logDets.Data[lane] + r.conditionPenalty(own)
	}
	return loss, excess
}

// measureHeldOut sets the k-th fold's logScales. That of a sample at the centre is not finite.
func (r *racer) measureHeldOut(e *entrant, k int) {
	_, heldOut := r.samplesOf(k)
	for from := 0; from < heldOut.Cols; from += r.block.Cols {
		white, signal := r.blockOf(heldOut, from)
		r.data.Weigh(white, signal, r.scales.Data[from*r.data.Width:], r.zeros.Data, e.whiteners[k])
	}
	f, logs := &r.folds[k], r.scales.Block(0, 0, 1, heldOut.Cols)
	// The padding's scales are infinite, and would slow the logs.
	fill(logs.Data[f.to-f.from:logs.Cols*r.data.Width], 1)
	r.data.Apply(tile.Log, logs, logs)
	copy(e.logScales[f.from:f.to], logs.Data)
}

// solveSpectrum sets u from the logs of S's eigenvalues, and returns log c, which Newton's method finds
// from the given start. A log that is NaN, because rounding made its eigenvalue negative, stands for a zero.
func (r *racer) solveSpectrum(u, logs []float64, lambda, logC float64) float64 {
	// A step this short is followed along the tangents, and the fit's next step mends what they miss.
	const shortStep = 0.05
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
