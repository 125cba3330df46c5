package crossval

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// score returns the mean loss of the trial over all folds, or +Inf if one has none.
func (it *item) score() float64 {
	total := 0.0
	for k := range it.folds {
		total += it.folds[k].loss
	}
	if !tile.Finite(total) {
		return math.Inf(1)
	}
	return total / floats.Sum(it.scoreWeights)
}

// scoreGroups takes a member's distance from the solution as its loss.
func (w *worker) scoreGroups(run []fit) error {
	spec, size := w.Spec, w.Spec.Floats()
	for _, f := range run {
		members := spec.Matrices(f.values[f.from*size:f.to*size], f.to-f.from)
		err := spd.Distance(spec.Context, &w.numbers, spec.Matrices(f.trialFit), members, spd.Riemann, &w.options)
		if ignoreBadItems(err) != nil {
			return err
		}
		f.loss = floats.Dot(f.scoreWeights[f.from:f.to], w.numbers.Data)
	}
	return nil
}

// scoreSignals takes Tyler's loss, n·log(xᵀX⁻¹x) + logdet X. Neither the size of a sample nor that of X
// changes which λ it prefers.
func (w *worker) scoreSignals(run []fit) {
	spec := w.Spec
	lanes := geom.Acquire(spec.Backend, spec.N)
	defer lanes.Release()
	factor, whitener := lanes.Matrix(), lanes.Matrix()
	logDets, growths := lanes.Scalars(), lanes.Scalars()
	for first := 0; first < len(run); first += lanes.Lanes {
		lanes.Use(min(lanes.Lanes, len(run)-first))
		offsets := lanes.Offsets[:lanes.Count]
		for lane := range offsets {
			offsets[lane] = (first + lane) * spec.Floats()
		}
		lanes.PackMatrices(spec.Field, factor, w.solved.X, offsets)
		lanes.Cholesky(factor, growths)
		lanes.LogDet(logDets, factor)
		lanes.Invert(whitener, factor)
		for lane, f := range run[first:][:lanes.Count] {
			growth := growths.Data[lane]
			if !tile.Finite(growth) {
				f.loss = math.NaN()
				continue
			}
			low, high := f.diagonalRange(spec.Field)
			penalty := f.conditionPenalty(excessCondition(growth, low, high))
			f.loss = w.tylerLoss(f, whitener.Lane(lane), logDets.Data[lane]) + penalty
		}
	}
}

// If a signal has lost rank, its loss falls with λ until rounding stalls the solver. So a trial whose
// condition passes safeCondition is penalised, steeply enough to outweigh any loss.
const safeCondition, conditionSteepness = 1e6, 1e3

// excessCondition returns the log of a trial's condition over the safe one. The condition is estimated
// as the Cholesky factor's growth, which is that at unit diagonal, times the range of the diagonal in
// units of the channels' spreads.
func excessCondition(growth, low, high float64) float64 {
	return math.Log(growth * high / low / safeCondition)
}

// conditionPenalty returns what an excessCondition adds to a fold's loss.
func (it *item) conditionPenalty(excess float64) float64 {
	return conditionSteepness * float64(len(it.spreads)*it.count) * max(excess, 0)
}

// diagonalRange returns the least and the greatest of the trial's variances, in units of the channels' spreads.
func (f fit) diagonalRange(field geom.Field) (low, high float64) {
	n := len(f.spreads)
	low = math.Inf(1)
	for i := 0; i < n; i += field.Parts() {
		variance := f.trialFit[i/field.Parts()*n+i]
		ratio := variance / f.spreads[i] / f.spreads[i]
		low, high = min(low, ratio), max(high, ratio)
	}
	return low, high
}

// tylerLoss sums the weighted losses of a fold's held-out samples. One at the centre has no direction,
// and is left out.
func (w *worker) tylerLoss(f fit, whitener tile.Tile, logDet float64) (loss float64) {
	if w.Spec.HasGaps() {
		return w.gappedTylerLoss(f, whitener, logDet)
	}
	data, n, length := w.data, w.Spec.N, f.to-f.from
	defer data.Rewind(data.Mark())
	cols := data.PanelsFor(length)
	signal, white, logs := data.New(n, cols, 1), data.New(n, cols, 1), data.New(1, cols, 1)
	f.copyCentered(data, signal, f.fold, f.from, length)
	data.Mul(white, whitener, signal, tile.LowerOperand)
	powers := data.Powers(white)
	data.Apply(tile.Log, logs, powers)
	for t, weight := range f.scoreWeights[f.from:f.to] {
		if powers.Data[t] != 0 {
			loss += weight * (float64(n)*logs.Data[t] + logDet)
		}
	}
	return loss
}
