package batch

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// score returns the mean loss of the trial over all folds, or +Inf if one has none.
func (h *held) score() (total float64) {
	for k := range h.folds {
		total += h.folds[k].loss
	}
	if !tile.Finite(total) {
		return math.Inf(1)
	}
	return total / floats.Sum(h.trust)
}

// scoreGroups takes a member's distance from the solution as its loss.
func (w *tuner) scoreGroups(run []job) error {
	size := w.spec.Floats()
	for _, j := range run {
		members := w.spec.Matrices(j.values[j.from*size:j.to*size], j.to-j.from)
		if err := besidesItems(spd.Distance(w.ctx, &w.numbers, w.spec.Matrices(j.fold.trial), members, spd.Riemann, &w.inner)); err != nil {
			return err
		}
		j.loss = floats.Dot(j.trust[j.from:j.to], w.numbers.Data)
	}
	return nil
}

// scoreSignals takes Tyler's loss, n·log(xᵀX⁻¹x) + logdet X. Neither the size of a sample nor that of X
// changes which λ it prefers.
func (w *tuner) scoreSignals(run []job) error {
	n := w.spec.N
	lanes := geom.Acquire(w.spec.Backend, n)
	defer lanes.Release()
	factor, whitener, logDets, growth := lanes.Matrix(), lanes.Matrix(), lanes.Scalars(), lanes.Scalars()
	offsets := make([]int, len(run))
	for k := range offsets {
		offsets[k] = k * w.spec.Floats()
	}
	for first := 0; first < len(run); first += lanes.Lanes {
		lanes.Use(min(lanes.Lanes, len(run)-first))
		lanes.PackMatrices(w.spec.Field, factor, w.result.X.Data, offsets[first:][:lanes.Count])
		lanes.Cholesky(factor, growth)
		lanes.LogDet(logDets, factor)
		lanes.Invert(whitener, factor)
		for lane, j := range run[first:][:lanes.Count] {
			j.loss = growth.Data[lane] * 0
			if j.loss == 0 {
				j.loss = w.angularLoss(j, whitener.Lane(lane), logDets.Data[lane]) + j.frailty(w.spec.Field, growth.Data[lane])
			}
		}
	}
	return nil
}

// frailty is zero unless the trial is close to singular, and then outweighs any loss. If a signal has lost
// rank, its loss falls with λ until rounding stalls the solver. growth is the Cholesky factor's.
func (j job) frailty(f geom.Field, growth float64) float64 {
	const safeCondition, steepness = 1e6, 1e3
	n, low, high := len(j.spreads), math.Inf(1), 0.0
	for i := 0; i < n; i += f.Parts() {
		ratio := j.fold.trial[i/f.Parts()*n+i] / j.spreads[i] / j.spreads[i]
		low, high = min(low, ratio), max(high, ratio)
	}
	return steepness * float64(n*j.count) * max(math.Log(growth*high/low/safeCondition), 0)
}

func (w *tuner) angularLoss(j job, whitener tile.Tile, logDet float64) (loss float64) {
	data, n, length := w.data, w.spec.N, j.to-j.from
	defer data.Rewind(data.Mark())
	cols := data.PanelsFor(length)
	signal, white, logs := data.New(n, cols, 1), data.New(n, cols, 1), data.New(1, cols, 1)
	w.scratch = w.scratch[:0]
	for i := range n {
		w.scratch = append(w.scratch, j.values[i*j.count+j.from:][:length]...)
		if len(j.center) > 0 {
			floats.AddConst(-j.center[i], w.scratch[i*length:])
		}
	}
	data.PackSignal(signal, tile.Signal{Data: w.scratch, Samples: length, ChannelStep: length, SampleStep: 1}, false)
	data.Mul(white, whitener, signal, tile.LowerOperand)
	powers := data.Powers(white)
	data.Apply(tile.Log, logs, powers)
	for t, trust := range j.trust[j.from:j.to] {
		if powers.Data[t] != 0 {
			loss += trust * (float64(n)*logs.Data[t] + logDet)
		}
	}
	return loss
}
