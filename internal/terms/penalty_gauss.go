package terms

import (
	"math"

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
func (o *Objective) SolveGauss(p *iterate.Point, scatter tile.Tile, responses []float64, lanes []bool) (rescaled bool) {
	w, growth := o.w, o.w.Scalars()
	clear(p.Penalty.Data)
	clear(p.Noise.Data)
	if o.penalty != nil {
		o.solvePenalised(p, scatter, responses, lanes)
	} else {
		w.Apply(tile.Copy, p.Factor, scatter)
		apply(responses, func(float64) float64 { return 1 })
	}
	w.Cholesky(p.Factor, growth)
	for lane, g := range growth.Data[:w.Count] {
		if !tile.Finite(g) {
			p.Noise.Data[lane] = math.Inf(1)
		}
	}
	return o.scaleFree && o.penalty != nil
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

// solvePenalised sets p.Factor to the lower triangle of the solution, and sets p.Penalty and
// p.Noise. If the loss fixes no scale, it also scales scatter to its best multiple.
func (o *Objective) solvePenalised(p *iterate.Point, scatter tile.Tile, responses []float64, lanes []bool) {
	w, target := o.w, o.targets.running
	defer w.Rewind(w.Mark())
	diagonal := o.TargetMatrix.Shape == nil
	scales := w.Row()
	if diagonal {
		w.Map(tile.Over, scales, w.Constant(1), target.Diagonal())
		w.Map(tile.Times, p.Factor, scatter, scales)
		w.Map(tile.Times, p.Factor, p.Factor, scales.T())
		w.Apply(tile.Copy, scales, target.Diagonal())
	} else {
		w.Apply(tile.Copy, p.Factor, scatter)
		w.Whiten(target, p.Factor)
	}
	if o.ridgePoles != nil {
		solution := w.Matrix()
		o.ridgePoles.solved = !math.IsNaN(responses[0]) && o.solveByPoles(solution, p)
		if o.ridgePoles.solved {
			w.Map(tile.Times, p.Factor, solution, scales)
			w.Map(tile.Times, p.Factor, p.Factor, scales.T())
			return
		}
	}
	roots, vectors, basis := w.Row(), w.Matrix(), w.Matrix()
	o.solveByEigen(p, roots, vectors, scatter, responses, lanes)
	if diagonal {
		w.Map(tile.Times, basis, vectors, scales.T())
	} else {
		w.Mul(basis, target, vectors, tile.LowerOperand)
	}
	w.Map(tile.Times, basis, basis, roots)
	w.LowerGram(p.Factor, basis, tile.Dense)
}

// solveByEigen is solvePenalised in the target's frame. It leaves the solution as its eigenvectors and the roots
// of its eigenvalues.
func (o *Objective) solveByEigen(
	p *iterate.Point, roots, vectors, scatter tile.Tile, responses []float64, lanes []bool,
) {
	w, u := o.w, o.spectrum
	defer w.Rewind(w.Mark())
	logs, low, top, multiples := w.Row(), w.Scalars(), w.Scalars(), w.Scalars()
	w.Eigen(logs, vectors, p.Factor)
	w.FoldRow(tile.Min, low, logs)
	w.FoldRow(tile.Max, top, logs)
	w.Apply(tile.Log, logs, logs)
	solvable := o.solvable[:len(lanes)]
	for lane, wanted := range lanes {
		// Rounding may turn a zero eigenvalue slightly negative. Anything lower comes from an
		// extrapolation that has left the cone, and fails.
		rounding := 4 * tile.Epsilon * float64(o.N) * top.Data[lane]
		solvable[lane] = wanted && low.Data[lane] > -rounding
		if wanted && !solvable[lane] {
			p.Noise.Data[lane] = math.Inf(1)
		}
	}
	o.solveSpectra(logs, multiples.Data, responses, solvable)
	w.Scale(roots, 0.5, logs)
	w.Apply(tile.Exp, roots, roots)
	leastRoots, largestRoots := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Min, leastRoots, roots)
	w.FoldRow(tile.Max, largestRoots, roots)
	for lane, solved := range solvable {
		if solved {
			logs.Get(lane, u)
			p.Penalty.Data[lane] = o.penalty.value(u)
			// Errors are relative to the largest eigenvalue of the scatter or of the solution.
			ratio := max(math.Sqrt(top.Data[lane]*multiples.Data[lane]), largestRoots.Data[lane]) / leastRoots.Data[lane]
			p.Noise.Data[lane] = ratio * ratio
		}
	}
	if o.scaleFree {
		w.Map(tile.Times, scatter, scatter, multiples)
	}
}

// solveSpectra replaces the logs of a scatter's eigenvalues with the solution's, in the marked lanes.
//
// A response that is NaN is set by a finite difference to the mean rise in the solution's logs over
// the rise in the scatter's. A loss that fixes no scale takes the best multiple of the scatter, which is
// written to multiples; otherwise that is 1.
func (o *Objective) solveSpectra(logs tile.Tile, multiples, responses []float64, lanes []bool) {
	const rise = 1e-3
	w := o.w
	defer w.Rewind(w.Mark())
	needsResponse := false
	for lane, wanted := range lanes {
		multiples[lane] = 1
		needsResponse = needsResponse || wanted && math.IsNaN(responses[lane])
	}
	if o.scaleFree {
		o.eachSpectrum(logs, lanes, func(lane int, u []float64) {
			multiples[lane], responses[lane] = math.Exp(o.bestMultiple(u)), 1
		})
		return
	}
	if !needsResponse {
		o.solveGauss(logs, lanes)
		return
	}
	raised, rises := w.Row(), w.Scalars()
	w.Map(tile.Add, raised, logs, w.Constant(rise))
	o.solveGauss(raised, lanes)
	o.solveGauss(logs, lanes)
	w.Map(tile.Sub, raised, raised, logs)
	w.FoldRow(tile.Total, rises, raised)
	for lane, wanted := range lanes {
		if wanted && math.IsNaN(responses[lane]) {
			responses[lane] = rises.Data[lane] / (rise * float64(o.N))
			// Where the penalty is flat, the response is 1 but for rounding.
			if !(responses[lane] < 1-1e-10) {
				responses[lane] = 1
			}
		}
	}
}

// solveGauss is the penalty's solveGauss on the marked lanes of a row.
func (o *Objective) solveGauss(logs tile.Tile, lanes []bool) {
	if o.penalty.solveGaussLanes != nil {
		o.penalty.solveGaussLanes(o.w, logs, lanes)
		return
	}
	o.eachSpectrum(logs, lanes, func(_ int, u []float64) { o.penalty.solveGauss(u) })
}

// eachSpectrum lets change rewrite the logs of each marked lane. A log that is NaN, because rounding made its
// eigenvalue negative, stands for a zero.
func (o *Objective) eachSpectrum(logs tile.Tile, lanes []bool, change func(lane int, u []float64)) {
	u := o.spectrum
	for lane, wanted := range lanes {
		if !wanted {
			continue
		}
		logs.Get(lane, u)
		for i, x := range u {
			if math.IsNaN(x) {
				u[i] = math.Inf(-1)
			}
		}
		if o.penalty.equalisePairs != nil {
			o.penalty.equalisePairs(u)
		}
		change(lane, u)
		logs.Set(lane, u)
	}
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
