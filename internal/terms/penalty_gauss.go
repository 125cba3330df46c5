package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// Reweighting implements iterate.Reweighter.
func (o *Objective) Reweighting() *iterate.Reweighting { return &o.reweighting }

// StartScatter implements iterate.Reweighter.
func (o *Objective) StartScatter(dst []float64) (response float64, known bool) {
	s := &o.staging
	s.center.Get(s.adopted, dst)
	floats.Scale(s.multiples[s.adopted], dst)
	return s.responses[s.adopted], o.start.data == nil
}

// SolveGauss implements iterate.Reweighter.
func (o *Objective) SolveGauss(p *iterate.Point, scatter tile.Tile, responses []float64, lanes []bool) {
	w, growth := o.w, o.w.Scalars()
	clear(p.Penalty.Data)
	clear(p.Noise.Data)
	w.Apply(tile.Copy, p.Factor, scatter)
	if o.penalty != nil {
		o.penalise(p, scatter, responses, lanes)
	} else {
		apply(responses, func(float64) float64 { return 1 })
	}
	w.Cholesky(p.Factor, growth)
	for lane, g := range growth.Data[:w.Count] {
		if !tile.Finite(g) {
			p.Noise.Data[lane] = math.Inf(1)
		}
	}
}

// Revalue implements iterate.Reweighter. A constraint forgives that rounding.
func (o *Objective) Revalue(p *iterate.Point, lanes []bool) {
	if o.penalty == nil {
		return
	}
	w, u := o.w, o.own.numbers[:o.N]
	defer w.Rewind(w.Mark())
	logs := w.Row()
	w.Relative(logs, tile.Tile{}, o.targets.running, p.Factor)
	for lane, wanted := range lanes {
		if wanted {
			logs.Get(lane, u)
			if value := o.penalty.value(u); tile.Finite(value) {
				p.Penalty.Data[lane] = value
			}
		}
	}
}

// penalise replaces the scatter in p.Factor with the lower triangle of the solution.
func (o *Objective) penalise(p *iterate.Point, scatter tile.Tile, responses []float64, lanes []bool) {
	w, u, target := o.w, o.own.numbers[:o.N], o.targets.running
	defer w.Rewind(w.Mark())
	logs, vectors, low, top, gains := w.Row(), w.Matrix(), w.Scalars(), w.Scalars(), w.Scalars()
	diagonal := o.TargetMatrix.Shape == nil
	if diagonal {
		w.Map(tile.Over, logs, w.Constant(1), target.Diagonal())
		w.Map(tile.Times, p.Factor, p.Factor, logs)
		w.Map(tile.Times, p.Factor, p.Factor, logs.T())
	} else {
		w.Whiten(target, p.Factor)
	}
	w.Eigen(logs, vectors, p.Factor)
	w.FoldRow(tile.Min, low, logs)
	w.FoldRow(tile.Max, top, logs)
	w.Apply(tile.Log, logs, logs)
	for lane, wanted := range lanes {
		gains.Data[lane] = 1
		if !wanted {
			continue
		}
		// Rounding may turn a zero eigenvalue negative, but extrapolation must not.
		p.Noise.Data[lane] = math.Inf(1)
		if low.Data[lane] > -4*tile.Epsilon*float64(o.N)*top.Data[lane] {
			logs.Get(lane, u)
			shift := o.solveSpectrum(u, &responses[lane])
			gains.Data[lane] = math.Exp(shift)
			logs.Set(lane, u)
			p.Penalty.Data[lane] = o.penalty.value(u)
			p.Noise.Data[lane] = math.Exp(max(math.Log(top.Data[lane])+shift, slices.Max(u)) - slices.Min(u))
		}
	}
	if o.scaleFree {
		w.Map(tile.Times, scatter, scatter, gains)
	}
	basis := w.Matrix()
	if diagonal {
		w.Map(tile.Times, basis, vectors, target.Diagonal().T())
	} else {
		w.Mul(basis, target, vectors, tile.LowerOperand)
	}
	w.Stretch(basis, basis, logs)
	w.LowerGram(p.Factor, basis, tile.Dense)
}

// solveSpectrum replaces the logs of a scatter's eigenvalues, which are NaN for those that
// rounding made negative, with the solution's. It finds the response if that is NaN. A loss that
// fixes no scale takes the best multiple of the scatter, whose log is returned.
func (o *Objective) solveSpectrum(u []float64, response *float64) (shift float64) {
	for i, x := range u {
		if math.IsNaN(x) {
			u[i] = math.Inf(-1)
		}
	}
	if o.penalty.pair != nil {
		o.penalty.pair(u)
	}
	if o.scaleFree {
		*response = 1
		return o.bestMultiple(u)
	}
	if !math.IsNaN(*response) {
		o.penalty.gauss(u)
		return 0
	}
	const rise = 1e-3
	raised := o.staging.raised[:copy(o.staging.raised, u)]
	floats.AddConst(rise, raised)
	o.penalty.gauss(raised)
	o.penalty.gauss(u)
	// Where the penalty is flat, the response is 1 but for rounding.
	*response = (floats.Sum(raised) - floats.Sum(u)) / (rise * float64(len(u)))
	if !(*response < 1-1e-10) {
		*response = 1
	}
	return 0
}

// bestMultiple solves gauss for the multiple of the scatter that has the trace n in the solution's
// frame. There the penalty has no slope along the scale.
func (o *Objective) bestMultiple(u []float64) (shift float64) {
	logs := o.staging.raised[:copy(o.staging.raised, u)]
	excess := func(shift float64) (total float64) {
		copy(u, logs)
		floats.AddConst(shift, u)
		o.penalty.gauss(u)
		for i, x := range u {
			total += math.Expm1(logs[i] + shift - x)
		}
		return total / float64(len(u))
	}
	// The excess rises no faster than the shift, and under l1 in steps. Go out until it changes sign.
	const level = 1e-14
	near, atNear := 0.0, excess(0)
	far, atFar := near, atNear
	for step := -4 * atNear; atFar*atNear > 0 && math.Abs(atFar) > level; step *= 4 {
		if math.Abs(far) > 1e3 {
			excess(0)
			return 0
		}
		near, atNear, far = far, atFar, far+step
		atFar = excess(far)
	}
	// This is the Illinois form of regula falsi.
	for k := 0; k < 100 && math.Abs(atFar) > level && math.Abs(far-near) > level; k++ {
		next := far - atFar*(far-near)/(atFar-atNear)
		atNext := excess(next)
		atNear /= 2
		if atNext*atFar < 0 {
			near, atNear = far, atFar
		}
		far, atFar = next, atNext
	}
	return far
}
