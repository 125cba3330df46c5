package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
)

var nu = &param.Parameter{Field: "Nu", Flag: "nu", Help: "student's degrees of freedom"}

var (
	reweighted  = iterate.Structure{Smooth: true, Reweights: true}
	studentLoss = Loss{
		Owner: param.Owner{Name: "student", Uses: []param.Use{{Parameter: nu, Default: 5}, centering}},
		Item:  Signal, Complex: true, Robust: true, FitsMissing: true, Penalty: &ridgePenalty, Parts: reweighted,
		new: func(o *Objective, lanes int) loss {
			return newElliptical(o, lanes, o.Number(nu)/float64(o.Field.Parts()))
		},
	}
	tylerLoss = Loss{
		Owner: param.Owner{Name: "tyler", Uses: []param.Use{centering}},
		Item:  Signal, Complex: true, Robust: true, FitsMissing: true, Penalty: &noPenalty, Parts: reweighted, new: newTyler,
	}
)

// elliptical is the loss of Student and of Tyler,
//
//	weight·Σ wₜ·log(offsetₜ + xₜᵀX⁻¹xₜ/ν) + logdet X.
//
// For Student the offsets are 1. For Tyler ν is 1, and they are 0 except on zero
// samples, which so drop out. The wₜ have the mean 1.
//
// In X's frame, let yₜ be the whitened sample over √ν. The gradient is then
// I − weight·Σ wₜ·yₜyₜᵀ/(offsetₜ + |yₜ|²), so one sweep over the samples gives it with the value.
//
// For complex samples nu is ν/2, and the gradient is projected onto the real forms of complex matrices.
type elliptical struct {
	*Objective
	nu    float64
	tyler bool
	// weight is the factor before the sum, count is how many samples an item has kept, and uneven is 1
	// if their wₜ differ.
	weight, count, uneven *perLane
	joint                 *jointCenter // nil if the centre is fixed
	// sweeper is nil unless the centre is fixed, and the kernels have a quicker sweep for this order.
	sweeper tile.Sweeper
}

// The rows below the signal in an item's tile. Only a weighted signal has the last two.
const (
	offsetRow = iota
	weightRow
	rootRow // √wₜ
	extraRows
)

func newElliptical(o *Objective, lanes int, nu float64) *elliptical {
	rows := o.N + weightRow
	if o.signals.Weighted() {
		rows = o.N + extraRows
	}
	o.laneData = o.newLaneData(lanes, rows, o.data.PanelsFor(o.signals.Samples), 1)
	e := reuse.New(o.w.Store, elliptical{
		Objective: o,
		nu:        nu,
		weight:    o.scalarPerLane(),
		count:     o.scalarPerLane(),
		uneven:    o.scalarPerLane(),
	})
	if o.movesCenter() {
		e.joint = newJointCenter(o)
	} else {
		e.sweeper = o.data.Sweeper()
	}
	return e
}

func newTyler(o *Objective, lanes int) loss {
	e := newElliptical(o, lanes, 1)
	e.tyler = true
	o.freeScale()
	return e
}

// freeScale says that the loss is the same for every multiple of X, as Tyler's is.
func (o *Objective) freeScale() {
	o.scaleFree = !o.hasUserTerms()
	if o.scaleFree && o.penalty == nil {
		o.finish = o.scaleToTrace
	}
}

// scaleToTrace scales a solution so that the mean of its diagonal is 1.
func (o *Objective) scaleToTrace(x []float64) {
	n := o.Order()
	mean := 0.0
	for i := range n {
		mean += x[(i*n+i)*o.Field.Parts()] / float64(n)
	}
	for i := range x {
		x[i] /= mean
	}
}

func (e *elliptical) stage(s *staging) {
	for lane := range e.w.Count {
		e.stageItem(s, lane)
	}
	e.screenScatters(s, geom.Intake{})
	s.root = e.w.Matrix()
	e.w.Semifactor(s.root, s.scatter, s.ranks, s.verdicts)
}

// stageItem loads one signal into its tile of laneData, and fills the rows below it.
func (e *elliptical) stageItem(s *staging, lane int) {
	item := e.laneData.stage(lane)
	row := func(k int) tile.Tile { return item.Block(e.N+k, 0, 1, item.Cols) }
	var weights tile.Tile
	if e.signals.Weighted() {
		weights = row(weightRow)
	}
	loaded := e.stageSamples(s, lane, item.Block(0, 0, e.N, item.Cols), weights)
	e.data.Apply(tile.Copy, row(offsetRow), e.data.Constant(1))
	e.count.staged.Data[lane] = float64(loaded.Count)
	e.uneven.staged.Data[lane] = 0
	if loaded.Weights != nil {
		e.uneven.staged.Data[lane] = 1
		e.data.Apply(tile.Sqrt, row(rootRow), weights)
	}
	if e.Warn != nil {
		e.warnOfOutliers(s, lane, &loaded)
	}
	if !e.tyler {
		e.weight.staged.Data[lane] = (float64(e.N) + float64(e.Field.Parts())*e.nu) / float64(loaded.Count)
		return
	}
	nonzero, mass := e.dropZeroSamples(&loaded, row(offsetRow).Data)
	e.weight.staged.Data[lane] = float64(e.N) / mass
	if e.joint != nil {
		// A zero sample is one at the median, where the loss over the centre is already unbounded.
		e.joint.stage(lane, nonzero < loaded.Count)
	}
	s.unsolvable[lane] = e.tylerHasNoMinimum(nonzero)
}

// tylerHasNoMinimum reports whether the number of nonzero samples, or the penalty, rules out a minimum.
func (o *Objective) tylerHasNoMinimum(samples int) bool {
	switch {
	case samples == 0:
		return true
	case o.hasUserTerms():
		return false
	case o.Penalty == &noPenalty:
		return samples <= o.Order()
	}
	// The loss is the same for every multiple of X, so trace would shrink it for ever.
	return o.Penalty == &tracePenalty
}

// dropZeroSamples gives the nonzero samples the offset 0, and returns their number and total weight.
// The zero samples keep the offset 1, and so add nothing to Tyler's loss.
func (e *elliptical) dropZeroSamples(loaded *geom.Samples, offsets []float64) (count int, mass float64) {
	defer e.data.Rewind(e.data.Mark())
	for t, power := range e.data.Powers(loaded.Signal).Data[:loaded.Count] {
		if power != 0 {
			offsets[t] = 0
			count++
			mass += loaded.Weight(t)
		}
	}
	return count, mass
}

func (e *elliptical) evaluate(p *iterate.Point, live []bool) {
	w, d := e.w, e.data
	defer w.Rewind(w.Mark())
	defer d.Rewind(d.Mark())
	// The kernel takes each lane's L⁻¹/√ν row by row, from whiteners at offsets[lane].
	whitener := w.Matrix()
	whiteners := w.Matrix().Data
	offsets := e.staging.offsets[:w.Count]
	inverse := e.reweighting.Whitener
	if inverse.Data == nil {
		inverse = whitener
		w.Invert(inverse, p.Factor)
	}
	w.Scale(whitener, 1/math.Sqrt(e.nu), inverse)
	if e.Field == geom.Complex {
		// Away from the real forms the loss has a slope, which would turn the factor's rounding into noise.
		w.ConformWhitener(whitener)
	}
	for lane := range offsets {
		offsets[lane] = lane * e.N * e.N
	}
	w.Unpack(whiteners, offsets, whitener)

	d.Use(1)
	step := d.BlockCols(d.PanelsFor(e.signals.Samples))
	pass := pass{white: d.New(e.N, step, 1), scales: d.New(1, step, 1), scratch: d.New(1, step, 1)}
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		// Prefetch the next live lane's samples.
		if next := slices.Index(live[lane+1:], true); next >= 0 {
			d.Expect(e.laneData.running[lane+1+next].Data)
		}
		pass.lane = lane
		pass.whitener = whiteners[offsets[lane]:]
		pass.gradient = p.Gradient.Lane(lane)
		if e.joint != nil {
			e.minimiseOverCenter(p, &pass)
		} else {
			e.sweep(&pass)
		}
		weight := e.weight.running.Data[lane]
		p.Smooth.Data[lane] = weight * pass.logs
		p.Noise.Data[lane] = max(p.Noise.Data[lane], e.nu)
		e.reweighting.ScaleResponse[lane] = weight * pass.squares / pass.trace
		if e.tyler {
			e.reweighting.ScaleResponse[lane] = 1
		}
	}
	if e.Field == geom.Complex {
		w.Conform(p.Gradient)
	}
	e.addLogDet(p)
}

// pass is one sweep over a lane's samples, a block at a time.
type pass struct {
	lane     int
	whitener []float64
	// gradient gets that of the loss without logdet X, and trace is minus its trace.
	gradient tile.Tile
	trace    float64
	// white and scales get a block's results from Kernels.Weigh.
	white, scales, scratch tile.Tile
	// logs and squares are Weigh's sums over all the samples, weighted by wₜ.
	logs, squares float64
}

// sweep fills in a pass. With a joint centre, it also sums the gradient in that.
func (e *elliptical) sweep(p *pass) {
	d := e.data
	item := &e.laneData.running[p.lane]
	count := int(e.count.running.Data[p.lane])
	cols, step := d.PanelsFor(count), p.white.Cols
	p.logs, p.squares, p.trace = 0, 0, 0
	for from := 0; from < cols; from += step {
		block := item.Block(0, from, item.Rows, min(step, cols-from))
		signal, white := block.Block(0, 0, e.N, block.Cols), p.white.Block(0, 0, e.N, block.Cols)
		samples := min(block.Cols*d.Width, count-from*d.Width)
		row := func(k int) []float64 { return block.Data[(e.N+k)*block.RowStep:] }
		// The last block scales the whole sum.
		scale := 1.0
		if from+step >= cols {
			scale = -e.weight.running.Data[p.lane]
		}
		uneven := e.uneven.running.Data[p.lane] != 0
		if e.sweeper != nil && !uneven {
			logs, squares := e.sweeper.Sweep(p.gradient, signal, row(offsetRow), p.whitener, scale, from > 0)
			p.logs += logs
			p.squares += squares
			continue
		}
		if e.joint != nil {
			signal = e.joint.subtract(signal, samples)
		}
		logs, squares := d.Weigh(white, signal, p.scales.Data, row(offsetRow), p.whitener)
		var weights []float64
		if uneven {
			weights = row(weightRow)[:samples]
			overflowed := !tile.Finite(logs)
			logs, squares = e.weightedSums(p, weights, row(offsetRow))
			if overflowed {
				logs = math.NaN()
			}
			d.Map(tile.Times, white, white, block.Block(e.N+rootRow, 0, 1, block.Cols))
		}
		p.logs += logs
		p.squares += squares
		if e.joint != nil {
			e.joint.accumulate(signal, p.scales, weights, samples)
		}
		d.Scatter(p.gradient, white, scale, from > 0)
	}
	for i := range e.N {
		p.trace -= *p.gradient.At(0, i, i)
	}
}

// weightedSums computes the two sums of Kernels.Weigh from a block's scales, with weights.
func (e *elliptical) weightedSums(p *pass, weights, offsets []float64) (logs, squares float64) {
	cols := e.data.PanelsFor(len(weights))
	e.data.Apply(tile.Log, p.scratch.Block(0, 0, 1, cols), p.scales.Block(0, 0, 1, cols))
	for t, weight := range weights {
		share := 1 - offsets[t]*p.scales.Data[t]*p.scales.Data[t]
		logs -= 2 * weight * p.scratch.Data[t]
		squares += weight * share * share
	}
	return logs, squares
}
