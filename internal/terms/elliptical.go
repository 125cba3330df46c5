package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var nu = &param.Parameter{Field: "Nu", Flag: "nu", Help: "student's degrees of freedom"}

var (
	studentLoss = Loss{
		Owner: param.Owner{Name: "student", Uses: []param.Use{{Parameter: nu, Default: 5}}},
		Item:  Signal, Penalty: &ridgePenalty, Parts: smooth,
		new: func(o *Objective, lanes int) loss { return newElliptical(o, lanes, o.Number(nu)) },
	}
	tylerLoss = Loss{Owner: param.Owner{Name: "tyler"}, Item: Signal, Penalty: &noPenalty, Parts: smooth, new: newTyler}
)

// elliptical is the loss of Student and of Tyler,
//
//	weight·Σ log(offsetₜ + xₜᵀX⁻¹xₜ/ν) + logdet X.
//
// For Student the offsets are 1. For Tyler ν is 1, and they are 0 except on zero
// samples, which so drop out. An item's tile has them in a row below its signal.
type elliptical struct {
	*Objective
	nu     float64
	tyler  bool
	weight *carried
}

func newElliptical(o *Objective, lanes int, nu float64) *elliptical {
	o.hold(lanes, func() tile.Tile { return o.data.New(o.N+1, o.data.PanelsFor(o.signals.Samples), 1) })
	e := &elliptical{Objective: o, nu: nu, weight: &carried{o.w.Scalars(), o.w.Scalars()}}
	o.carried = append(o.carried, e.weight)
	return e
}

func newTyler(o *Objective, lanes int) loss {
	e := newElliptical(o, lanes, 1)
	if e.tyler = true; o.penalty == nil && !o.hasOwnTerms() {
		o.finish = e.scaleToTrace
	}
	return e
}

func (e *elliptical) scaleToTrace(x []float64) {
	mean := 0.0
	for i := range e.N {
		mean += x[i*e.N+i] / float64(e.N)
	}
	for i := range x {
		x[i] /= mean
	}
}

func (e *elliptical) stage(s *staging) {
	for lane := range e.w.Count {
		item := e.held.stage(lane)
		signal, offsets := item.Block(0, 0, e.N, item.Cols), item.Block(e.N, 0, 1, item.Cols)
		e.stageSignal(s, lane, signal)
		e.data.Apply(tile.Copy, offsets, e.data.Constant(1))
		if !e.tyler {
			e.weight.staged.Data[lane] = (float64(e.N) + e.nu) / float64(e.signals.Samples)
			continue
		}
		samples := e.dropZeroSamples(signal, offsets.Data)
		e.weight.staged.Data[lane] = float64(e.N) / float64(samples)
		// The loss is the same for every multiple of X, so trace would shrink it for ever.
		s.unsolvable[lane] = samples == 0 || !e.hasOwnTerms() &&
			(e.Penalty == &tracePenalty || e.Penalty == &noPenalty && samples <= e.N)
	}
	e.w.Screen(s.center, s.verdicts)
	s.root = e.w.Matrix()
	e.w.Semifactor(s.root, s.center, s.ranks, s.verdicts)
}

// dropZeroSamples zeroes the offsets of the other samples, and counts those.
func (e *elliptical) dropZeroSamples(signal tile.Tile, offsets []float64) (count int) {
	defer e.data.Rewind(e.data.Mark())
	for t, power := range e.data.Powers(signal).Data[:e.signals.Samples] {
		if power != 0 {
			offsets[t] = 0
			count++
		}
	}
	return count
}

func (e *elliptical) evaluate(p *iterate.Point, live []bool) {
	w, d := e.w, e.data
	defer w.Rewind(w.Mark())
	defer d.Rewind(d.Mark())
	whitener := w.Matrix()
	w.Invert(whitener, p.Factor)
	w.Scale(whitener, 1/math.Sqrt(e.nu), whitener)

	d.Use(1)
	cols := d.PanelsFor(e.signals.Samples)
	step := d.BlockCols(cols)
	total := d.Scalars()
	white, sizes, logs := d.New(e.N, step, 1), d.New(1, step, 1), d.New(1, step, 1)
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		item, weight, value := &e.held.running[lane], e.weight.running.Data[lane], 0.0
		for from := 0; from < cols; from += step {
			width := min(step, cols-from)
			white.Cols, sizes.Cols, logs.Cols = width, width, width
			d.Mul(white, whitener.Lane(lane), item.Block(0, from, e.N, width), tile.LowerOperand)
			d.Reduce(tile.Dot, sizes, white, white)
			d.Map(tile.Add, sizes, sizes, item.Block(e.N, from, 1, width))
			d.Apply(tile.Log, logs, sizes)
			d.FoldRow(tile.Total, total, logs)
			value += tile.Sum(total.Data[:d.Width])
			d.Apply(tile.Sqrt, sizes, sizes)
			d.Map(tile.Over, sizes, d.Constant(1), sizes)
			d.Map(tile.Times, white, white, sizes)
			scale := 1.0
			if from+width == cols {
				scale = -weight
			}
			d.Scatter(p.Gradient.Lane(lane), white, scale, from > 0)
		}
		p.Smooth.Data[lane], p.Noise.Data[lane] = weight*value, max(p.Noise.Data[lane], e.nu)
	}
	e.addLogDet(p)
}
