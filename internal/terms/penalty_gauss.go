package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// This file solves gauss under the problem's penalty, which is the step of the solver reweight and the
// start of every estimator of covariance.
//
// Let P = TTᵀ be the target, and T⁻¹·S·T⁻ᵀ = V·diag(s)·Vᵀ. The penalty depends only on the eigenvalues
// of P⁻¹X, and for given eigenvalues tr(X⁻¹S) is least when the eigenvectors are V. So the solution is
// T·V·diag(exp u)·Vᵀ·Tᵀ, where u minimises Σ (s·exp(−u) + u) plus the penalty. That problem on a vector
// is spectral.solveGauss.

// Reweighting implements iterate.Reweighter.
func (o *Objective) Reweighting() *iterate.Reweighting { return &o.reweighting }

// StartScatter implements iterate.Reweighter.
func (o *Objective) StartScatter(dst []float64) (response float64, known bool) {
	s := &o.staging
	s.scatter.Get(s.adopted, dst)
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
		o.solvePenalised(p, scatter, responses, lanes)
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

// Revalue implements iterate.Reweighter. If rounding has taken a point outside a constraint, the value
// stays as it was.
func (o *Objective) Revalue(p *iterate.Point, lanes []bool) {
	if o.penalty == nil {
		return
	}
	w, u := o.w, o.spectrum
	defer w.Rewind(w.Mark())
	logs := w.Row()
	w.Relative(logs, tile.Tile{}, o.targets.running, p.Factor)
	for lane, wanted := range lanes {
		if wanted {
			logs.Get(lane, u)
			value := o.penalty.value(u)
			if tile.Finite(value) {
				p.Penalty.Data[lane] = value
			}
		}
	}
}

// solvePenalised replaces the scatter in p.Factor with the lower triangle of the solution, and sets
// p.Penalty and p.Noise. If the loss fixes no scale, it also scales scatter to its best multiple.
func (o *Objective) solvePenalised(p *iterate.Point, scatter tile.Tile, responses []float64, lanes []bool) {
	w, u, target := o.w, o.spectrum, o.targets.running
	defer w.Rewind(w.Mark())
	logs, vectors := w.Row(), w.Matrix()
	low, top, multiples := w.Scalars(), w.Scalars(), w.Scalars()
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
		multiples.Data[lane] = 1
		if !wanted {
			continue
		}
		// Rounding may turn a zero eigenvalue slightly negative. Anything lower comes from an
		// extrapolation that has left the cone, and fails.
		rounding := 4 * tile.Epsilon * float64(o.N) * top.Data[lane]
		if !(low.Data[lane] > -rounding) {
			p.Noise.Data[lane] = math.Inf(1)
			continue
		}
		logs.Get(lane, u)
		shift := o.solveSpectrum(u, &responses[lane])
		multiples.Data[lane] = math.Exp(shift)
		logs.Set(lane, u)
		p.Penalty.Data[lane] = o.penalty.value(u)
		// Errors are relative to the largest eigenvalue of the scatter or of the solution.
		logLargest := max(math.Log(top.Data[lane])+shift, slices.Max(u))
		p.Noise.Data[lane] = math.Exp(logLargest - slices.Min(u))
	}
	if o.scaleFree {
		w.Map(tile.Times, scatter, scatter, multiples)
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

// solveSpectrum replaces the logs of a scatter's eigenvalues with the solution's. A log that is NaN,
// because rounding made its eigenvalue negative, stands for a zero.
//
// If response is NaN, it is set by a finite difference to the mean rise in the solution's logs over
// the rise in the scatter's. A loss that fixes no scale takes the best multiple of the scatter, whose
// log is returned; otherwise the result is zero.
func (o *Objective) solveSpectrum(u []float64, response *float64) (shift float64) {
	for i, x := range u {
		if math.IsNaN(x) {
			u[i] = math.Inf(-1)
		}
	}
	if o.penalty.equalisePairs != nil {
		o.penalty.equalisePairs(u)
	}
	if o.scaleFree {
		*response = 1
		return o.bestMultiple(u)
	}
	if !math.IsNaN(*response) {
		o.penalty.solveGauss(u)
		return 0
	}
	const rise = 1e-3
	raised := o.spectrumCopy
	copy(raised, u)
	floats.AddConst(rise, raised)
	o.penalty.solveGauss(raised)
	o.penalty.solveGauss(u)
	// Where the penalty is flat, the response is 1 but for rounding.
	*response = (floats.Sum(raised) - floats.Sum(u)) / (rise * float64(len(u)))
	if !(*response < 1-1e-10) {
		*response = 1
	}
	return 0
}

// bestMultiple solves gauss for the multiple c·S of the scatter that has tr(X⁻¹·cS) = n at its own
// solution X. There the penalty has no slope along the scale. It replaces u with that solution, and
// returns log c. If there is no such multiple, it takes c = 1.
//
// It finds the root of excess(log c) = tr(X⁻¹·cS)/n − 1, which rises no faster than log c, and under
// l1 is flat in places. Steps that grow fourfold bracket the root, and the Illinois form of regula
// falsi then closes in on it.
func (o *Objective) bestMultiple(u []float64) (shift float64) {
	const (
		tolerance = 1e-14
		maxShift  = 1e3
		maxSteps  = 100
	)
	logs := o.spectrumCopy
	copy(logs, u)
	// excess leaves the solution for its shift in u.
	excess := func(shift float64) (total float64) {
		copy(u, logs)
		floats.AddConst(shift, u)
		o.penalty.solveGauss(u)
		for i, x := range u {
			total += math.Expm1(logs[i] + shift - x)
		}
		return total / float64(len(u))
	}
	// latest is the last shift tried, and other is the bracket's other end.
	other, atOther := 0.0, excess(0)
	latest, atLatest := other, atOther
	for step := -4 * atOther; atLatest*atOther > 0 && math.Abs(atLatest) > tolerance; step *= 4 {
		if math.Abs(latest) > maxShift {
			excess(0)
			return 0
		}
		other, atOther = latest, atLatest
		latest += step
		atLatest = excess(latest)
	}
	for k := 0; k < maxSteps && math.Abs(atLatest) > tolerance && math.Abs(latest-other) > tolerance; k++ {
		next := latest - atLatest*(latest-other)/(atLatest-atOther)
		atNext := excess(next)
		if atNext*atLatest < 0 {
			other, atOther = latest, atLatest
		} else {
			atOther /= 2
		}
		latest, atLatest = next, atNext
	}
	return latest
}
