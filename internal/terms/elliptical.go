package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var nu = &param.Parameter{Field: "Nu", Flag: "nu", Help: "student's degrees of freedom"}

var (
	reweighted  = iterate.Structure{Smooth: true, Reweights: true}
	studentLoss = Loss{
		Owner: param.Owner{Name: "student", Uses: []param.Use{{Parameter: nu, Default: 5}, centering}},
		Item:  Signal, Penalty: &ridgePenalty, Parts: reweighted,
		new: func(o *Objective, lanes int) loss { return newElliptical(o, lanes, o.Number(nu)) },
	}
	tylerLoss = Loss{
		Owner: param.Owner{Name: "tyler", Uses: []param.Use{centering}},
		Item:  Signal, Penalty: &noPenalty, Parts: reweighted, new: newTyler,
	}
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
	if e.tyler, o.scaleFree = true, !o.hasOwnTerms(); o.scaleFree && o.penalty == nil {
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
	whitener, whiteners, rows := w.Matrix(), w.Matrix().Data, e.staging.offsets[:w.Count]
	w.Invert(whitener, p.Factor)
	w.Scale(whitener, 1/math.Sqrt(e.nu), whitener)
	for lane := range rows {
		rows[lane] = lane * e.N * e.N
	}
	w.Unpack(whiteners, rows, whitener)

	d.Use(1)
	cols := d.PanelsFor(e.signals.Samples)
	step := d.BlockCols(cols)
	white := d.New(e.N, step, 1)
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		item, weight, gradient := &e.held.running[lane], e.weight.running.Data[lane], p.Gradient.Lane(lane)
		if next := slices.Index(live[lane+1:], true); next >= 0 {
			d.Expect(e.held.running[lane+1+next].Data)
		}
		var value, squares, trace float64
		for from := 0; from < cols; from += step {
			white.Cols = min(step, cols-from)
			logs, more := d.Weigh(white, item.Block(0, from, e.N, white.Cols), item.Block(e.N, from, 1, 1).Data, whiteners[rows[lane]:])
			value, squares = value+logs, squares+more
			scale := 1.0
			if from+step >= cols {
				scale = -weight
			}
			d.Scatter(gradient, white, scale, from > 0)
		}
		for i := range e.N {
			trace -= *gradient.At(0, i, i)
		}
		p.Smooth.Data[lane], p.Noise.Data[lane] = weight*value, max(p.Noise.Data[lane], e.nu)
		if p.Following.Data[lane] = weight * squares / trace; e.tyler {
			p.Following.Data[lane] = 1
		}
	}
	e.addLogDet(p)
}
