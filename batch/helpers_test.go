package batch_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// try solves, and leaves bad items to the caller.
func try(t testing.TB, input spd.Array, problem problems.Problem, opts *batch.Options) *batch.Result {
	t.Helper()
	var result batch.Result
	var bad *spd.ItemError
	if err := batch.Solve(t.Context(), &result, input, problem, opts); err != nil && !errors.As(err, &bad) {
		t.Fatal(err)
	}
	return &result
}

// solve insists that every item is OK.
func solve(t testing.TB, input spd.Array, problem problems.Problem, opts *batch.Options) *batch.Result {
	t.Helper()
	r := try(t, input, problem, opts)
	if k := slices.IndexFunc(r.Status, func(s spd.Status) bool { return s != spd.OK }); k >= 0 {
		t.Fatalf("%s with %s by %s: item %d is %s after %d iterations, with residual %.3g",
			r.Problem.Loss, r.Problem.Penalty, r.Solver.Method, k, r.Status[k], r.Iterations[k], r.Residual[k])
	}
	return r
}

func by(settings solvers.Settings) *batch.Options { return &batch.Options{Solver: settings} }

// traced solves one item, and returns its trace.
func traced(t testing.TB, input spd.Array, p problems.Problem, settings solvers.Settings) (trace []batch.Iterate) {
	t.Helper()
	record := func(line batch.Iterate) { trace = append(trace, line) }
	try(t, input, p, &batch.Options{Solver: settings, Trace: record})
	return trace
}

func one(m mat.Matrix) spd.Array { return spd.FromMatrices(m).Index(0) }

func recording(t testing.TB, name string) spd.Array {
	values, dims := kit.Recording(t, name)
	return spd.NewArray(values, dims...)
}

func covariancesOf(t testing.TB, signals spd.Array) (covariances spd.Array) {
	if err := spd.Covariance(t.Context(), &covariances, signals, spd.SCM, spd.Sampling{}, nil); err != nil {
		t.Fatal(err)
	}
	return covariances
}

// inputFor returns count items of order n for one of the first six losses.
func inputFor(loss problems.Loss, seed, count, n int) spd.Array {
	rng := kit.Seeded(seed)
	switch {
	case loss.ItemAxes() == 3:
		const members = 11
		around := kit.Power(kit.Covariance(rng, n), 1.5)
		member := func() *mat.Dense { return kit.Congruent(around, kit.Covariance(rng, n)) }
		a := spd.FromMatrices(kit.Many(count*members, member)...)
		return spd.NewArray(a.Data, count, members, n, n)
	case loss == problems.Gauss:
		return spd.FromMatrices(kit.Many(count, func() *mat.Dense { return kit.Covariance(rng, n) })...)
	}
	return spd.FromMatrices(kit.Many(count, func() *mat.Dense { return kit.HeavyTailed(rng, n, 8*n+3) })...)
}

var combinable = []problems.Loss{
	problems.Gauss, problems.Student, problems.Tyler, problems.Mean, problems.Median, problems.TrimmedMean,
}

// reference is one item's resolved problem, written from the formulas on gonum.
type reference struct {
	problems.Problem
	item spd.Array
}

func (r reference) matrix() *mat.Dense {
	return mat.NewDense(r.item.Shape[0], r.item.Shape[1], r.item.Data)
}

func (r reference) scatter() *mat.Dense {
	switch {
	case r.Loss.ItemAxes() == 3:
		sum := kit.Scaled(0, r.item.Sym(0))
		for k := range r.item.Shape[0] {
			sum = kit.Sum(1, sum, 1/float64(r.item.Shape[0]), r.item.Sym(k))
		}
		return sum
	case r.ReadsSignals(r.item.Shape):
		return kit.Scatter(kit.Centered(r.matrix()))
	}
	return r.matrix()
}

func (r reference) target() mat.Matrix {
	s := r.scatter()
	switch n, _ := s.Dims(); r.Target {
	case problems.Given:
		return r.TargetMatrix.Sym(0)
	case problems.Identity:
		return kit.Identity(n)
	case problems.Scaled:
		return kit.Scaled(mat.Trace(s)/float64(n), kit.Identity(n))
	}
	return mat.DenseCopyOf(s.DiagView())
}

func (r reference) loss(x mat.Matrix) (value float64) {
	inverse := kit.Power(x, -1)
	switch r.Loss {
	case problems.Gauss:
		return mat.Trace(kit.Product(inverse, r.scatter())) + kit.LogDet(x)
	case problems.Student, problems.Tyler:
		signal := kit.Centered(r.matrix())
		n, samples := signal.Dims()
		for t := range samples {
			if q := mat.Inner(signal.ColView(t), inverse, signal.ColView(t)); r.Loss == problems.Tyler {
				value += float64(n) * math.Log(q)
			} else {
				value += (float64(n) + r.Nu) * math.Log1p(q/r.Nu)
			}
		}
		return value/float64(samples) + kit.LogDet(x)
	}
	terms := make([]float64, r.item.Shape[0])
	for k := range terms {
		terms[k] = kit.Distance(x, r.item.Sym(k))
		if r.Loss != problems.Median {
			terms[k] *= terms[k] / 2
		}
		if r.Weights.Data != nil {
			terms[k] *= r.Weights.Data[k] / floats.Sum(r.Weights.Data) * float64(len(terms))
		}
	}
	slices.Sort(terms)
	return floats.Sum(terms[:len(terms)-r.Trim]) / float64(len(terms))
}

func (r reference) penalty(x mat.Matrix) (value float64) {
	if r.Penalty == problems.None {
		return 0
	}
	u, _ := kit.Eigen(kit.WhitenedLog(r.target(), x))
	excess, low, high := 0.0, u[0], u[len(u)-1]
	switch r.Penalty {
	case problems.Ridge:
		return r.Lambda / 2 * floats.Dot(u, u)
	case problems.Dist:
		return r.Lambda * floats.Norm(u, 2)
	case problems.L1:
		return r.Lambda * floats.Norm(u, 1)
	case problems.MCP:
		for _, t := range u {
			t = min(math.Abs(t), r.Gamma*r.Lambda)
			value += r.Lambda*t - t*t/(2*r.Gamma)
		}
	case problems.Trace:
		return r.Lambda * mat.Trace(kit.Product(kit.Power(r.target(), -1), x))
	case problems.Ball:
		excess = floats.Norm(u, 2) - r.Radius
	case problems.Box:
		excess = max(math.Log(r.Lo)-low, high-math.Log(r.Hi))
	case problems.Cond:
		excess = high - low - math.Log(r.Cond)
	}
	if excess > 1e-9 {
		return math.Inf(1)
	}
	return value
}

func (r reference) objective(x mat.Matrix) float64 { return r.loss(x) + r.penalty(x) }

// gradient is that of a smooth loss with ridge or no penalty, whitened by x's
// Cholesky factor, which mixed units do not disturb.
func (r reference) gradient(x *mat.SymDense) *mat.Dense {
	var cholesky mat.Cholesky
	var lower, whitener mat.TriDense
	cholesky.Factorize(x)
	cholesky.LTo(&lower)
	_ = whitener.InverseTri(&lower) // The error is only a warning of the condition number.
	n := x.SymmetricDim()
	log := func(a mat.Matrix) *mat.Dense { return kit.Function(kit.Congruent(&whitener, a), math.Log) }

	gradient := kit.Scaled(0, x)
	switch r.Loss {
	case problems.Gauss:
		gradient = kit.Sum(1, kit.Identity(n), -1, kit.Congruent(&whitener, r.scatter()))
	case problems.Student:
		white := kit.Product(&whitener, kit.Centered(r.matrix()))
		for t := range r.item.Shape[1] {
			sample := white.ColView(t).(*mat.VecDense)
			sample.ScaleVec(math.Sqrt((float64(n)+r.Nu)/(r.Nu+mat.Dot(sample, sample))), sample)
		}
		gradient = kit.Sum(1, kit.Identity(n), -1, kit.Scatter(white))
	case problems.Mean:
		for k := range r.item.Shape[0] {
			gradient = kit.Sum(1, gradient, -1/float64(r.item.Shape[0]), log(r.item.Sym(k)))
		}
	}
	if r.Penalty == problems.Ridge {
		gradient = kit.Sum(1, gradient, -r.Lambda, log(r.target()))
	}
	return gradient
}

// checkMinimum checks a result's objective, and that no nearby point has a lower
// one: neither in random directions nor toward or away from the target.
func checkMinimum(
	t *testing.T, objective func(mat.Matrix) float64, x mat.Matrix, claimed float64, toward ...mat.Matrix,
) {
	t.Helper()
	value, rng := objective(x), kit.Seeded(1)
	n, _ := x.Dims()
	kit.Near(t, "objective", claimed, value, 1e-10*(1+math.Abs(value)))
	directions := kit.Many(6, func() *mat.Dense { return kit.Symmetric(rng, n) })
	directions = append(directions, kit.Identity(n))
	for _, y := range toward {
		directions = append(directions, kit.WhitenedLog(x, y))
		_, basis := kit.Eigen(kit.WhitenedLog(x, y))
		for i := range n {
			directions = append(directions, kit.Scatter(basis.ColView(i)))
		}
	}
	for _, v := range directions {
		for _, step := range []float64{1e-5, -1e-5, 1e-2, -1e-2} {
			if other := objective(kit.Move(x, kit.Scaled(step, v))); other < value-1e-7*math.Abs(step)-1e-12 {
				t.Fatalf("a step of %g lowers the objective by %.3g", step, value-other)
			}
		}
	}
}
