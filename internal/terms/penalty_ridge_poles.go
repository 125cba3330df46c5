package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
)

// This file solves gauss under ridge with no eigendecomposition, where the kernels make that quicker.
//
// In the target's frame the solution is a function of the scatter, X = x(S), where x·(1 + λ·log x) = s. That
// function is analytic but for a cut along the negative axis, which ends at −λ·exp(−1 − 1/λ). So poles on the cut
// approximate it, and need not depend on S. They are spaced as Zolotarev's, and their weights are fitted by
// least squares.

const (
	// A rule serves eigenvalues from leastEigenvalue to eigenvalueReach times the order. A target that is made
	// from the signal leaves their mean near 1.
	leastEigenvalue = 1e-7
	eigenvalueReach = 4
	// The error falls as exp(−π²·poles/log(16·spread)), and this many poles for each unit of that log
	// take it to about 1e-13.
	polesPerLog = 2.2
	// A rule whose relative error exceeds worstFit is not used.
	worstFit = 1e-11
	// The poles are used while their error is below this share of the solver's tolerance.
	toleratedShare = 0.1
)

// ridgeRule approximates x(s), with the given relative error from leastEigenvalue to top.
type ridgeRule struct {
	tile.Rational
	lambda, top, error float64
}

// ridgeRules caches the rules by λ and top, since a fit takes as long as a solve.
var ridgeRules cache[[2]float64, ridgeRule]

// ridgeRuleFor returns the rule for matrices of order n, which nobody may modify.
func ridgeRuleFor(lambda float64, n int) *ridgeRule {
	fit := func(key [2]float64) *ridgeRule { return fitRidgeRule(key[0], key[1]) }
	return ridgeRules.get([2]float64{lambda, eigenvalueReach * float64(n)}, fit)
}

// solution returns the exact x(s).
func (r *ridgeRule) solution(s float64) float64 {
	return math.Exp(ridgeSolution(math.Log(s), r.lambda, math.Log(r.lambda)))
}

func fitRidgeRule(lambda, top float64) *ridgeRule {
	r := &ridgeRule{lambda: lambda, top: top, error: math.Inf(1)}
	// Measured from the end of the cut, the eigenvalues lie from low to high.
	cut := lambda * math.Exp(-1-1/lambda)
	low, high := leastEigenvalue+cut, top+cut
	logSpread := math.Log(16 * high / low)
	count := 4 * int(math.Ceil(polesPerLog*logSpread/4))
	shifts := make([]float64, count)
	for k := range count / 2 {
		// Over a wide spread, sinh stands in for the elliptic function sn/cn.
		sinh := math.Sinh((float64(k) + 0.5) / float64(count) * logSpread / 2)
		shifts[k] = cut + low*sinh*sinh
		shifts[count-1-k] = cut + high/(sinh*sinh)
	}

	// Row i has each term at a point, over x there. The points crowd toward both ends, as Chebyshev's do.
	points := 3 * count
	terms, ones := mat.NewDense(points, count+2, nil), make([]float64, points)
	for i := range points {
		position := (1 - math.Cos(math.Pi*float64(i)/float64(points-1))) / 2
		s := max(low*math.Pow(high/low, position)-cut, leastEigenvalue)
		row := terms.RawRowView(i)
		for k, shift := range shifts {
			row[k] = s / (s + shift)
		}
		row[count], row[count+1] = 1, s
		floats.Scale(1/r.solution(s), row)
		ones[i] = 1
	}
	weights := dampedLeastSquares(terms, ones)
	r.error = 0
	for i := range points {
		r.error = max(r.error, math.Abs(floats.Dot(terms.RawRowView(i), weights)-1))
	}
	r.Shifts, r.Weights = shifts, weights[:count]
	r.Constant, r.Slope = weights[count], weights[count+1]
	return r
}

// dampedLeastSquares returns an x for which a·x is nearest to b. Columns that nearly depend on one another
// could take large weights that cancel, so it also charges a little for the size of each.
func dampedLeastSquares(a *mat.Dense, b []float64) []float64 {
	const damping = 1e-14
	rows, cols := a.Dims()
	system, right := mat.NewDense(rows+cols, cols, nil), mat.NewVecDense(rows+cols, nil)
	system.Copy(a)
	copy(right.RawVector().Data, b)
	for j := range cols {
		system.Set(rows+j, j, damping*mat.Norm(a.ColView(j), 2))
	}
	x := mat.NewVecDense(cols, nil)
	_ = x.SolveVec(system, right) // It complains of the condition. The caller measures the fit.
	return x.RawVector().Data
}

// ridgePoles is an objective's use of a rule. Its workspace has one lane.
type ridgePoles struct {
	*ridgeRule
	kernels tile.RationalEvaluator
	// serves is 1 for an item until a scatter of its own is beyond the rule.
	serves *perLane
	// solved says that the poles found the latest solution, whose penalty is therefore not yet known.
	solved bool
}

// newRidgePoles returns nil unless the problem and the kernels allow the poles. The first iteration fits the rule.
func newRidgePoles(o *Objective) *ridgePoles {
	kernels, ok := o.w.Kernels.(tile.RationalEvaluator)
	plainRidge := o.Penalty == &ridgePenalty && o.TargetMatrix.Shape == nil && o.Field == geom.Real
	if !ok || !plainRidge || !o.Loss.Parts.Reweights || o.scaleFree || o.mcd != nil {
		return nil
	}
	return reuse.New(o.w.Store, ridgePoles{kernels: kernels, serves: o.scalarPerLane()})
}

// stage judges an item by the logs of its first scatter's eigenvalues, with room for them to move.
func (r *ridgePoles) stage(logs []float64) {
	if !(floats.Min(logs) > math.Log(10*leastEigenvalue) && floats.Max(logs) < math.Log(2*float64(len(logs)))) {
		r.serves.staged.Data[0] = 0
	}
}

// solveByPoles sets x to the solution for the scatter in p.Factor, both in the target's frame, and sets p.Noise.
// It leaves p as it was if it returns false.
func (o *Objective) solveByPoles(x tile.Tile, p *iterate.Point) bool {
	r, w := o.ridgePoles, o.w
	if r.serves.running.Data[0] == 0 {
		return false
	}
	if r.ridgeRule == nil {
		r.ridgeRule = ridgeRuleFor(o.Number(Lambda), o.N)
	}
	defer w.Rewind(w.Mark())
	spectrum := w.New(1, tile.BoundCount, 1)
	r.kernels.EvaluateRational(&r.Rational, x, spectrum, p.Factor)
	top := spectrum.Data[tile.Top]
	least := top / spectrum.Data[tile.Spread]
	noise := max(top, r.solution(top))/r.solution(least) + math.Sqrt(float64(o.N))*r.error/tile.Epsilon
	inRange := least >= leastEigenvalue && top <= r.top && r.error <= worstFit
	if !inRange || !(tile.Epsilon*noise < toleratedShare*p.Tolerance) {
		r.serves.running.Data[0] = 0
		return false
	}
	p.Noise.Data[0] = noise
	return true
}

// CompletePenalty implements iterate.Reweighter. At the solution the gradients of gauss and of ridge cancel, so
// the scatter less the identity, in the solution's frame, has the eigenvalues λ·u.
func (o *Objective) CompletePenalty(p *iterate.Point, whitened tile.Tile) {
	r, w := o.ridgePoles, o.w
	if r == nil || !r.solved {
		return
	}
	r.solved = false
	defer w.Rewind(w.Mark())
	gradient := w.Matrix()
	w.Apply(tile.Copy, gradient, whitened)
	w.Map(tile.Sub, gradient.Diagonal(), gradient.Diagonal(), w.Constant(1))
	w.Inner(p.Penalty, gradient, gradient)
	w.Scale(p.Penalty, 0.5/r.lambda, p.Penalty)
}
