package batch_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func glasso(lambda float64, precision bool) problems.Problem {
	return problems.Problem{Loss: problems.GraphicalLasso, Lambda: lambda, Precision: precision}
}

func unitDiagonal(s mat.Matrix) *mat.Dense {
	var r mat.Dense
	r.Apply(func(i, j int, x float64) float64 { return x / math.Sqrt(s.At(i, i)*s.At(j, j)) }, s)
	return &r
}

// checkSparse holds the precision of each covariance to the optimality conditions, and its
// objective to the formula. It counts the zeros.
func checkSparse(t *testing.T, covariances spd.Array, lambda float64, opts *batch.Options) (zeros int) {
	t.Helper()
	return checkConditions(t, covariances, glasso(lambda, true), opts)
}

// checkConditions is checkSparse for a problem that may have one LambdaMatrix.
func checkConditions(t *testing.T, covariances spd.Array, p problems.Problem, opts *batch.Options) (zeros int) {
	t.Helper()
	r, n := solve(t, covariances, p, opts), covariances.Shape[1]
	for item := range r.Status {
		s, theta := covariances.Sym(item), kit.Item(r.X.Data, item, n, n)
		var x mat.Dense
		if err := x.Inverse(theta); err != nil && !errors.As(err, new(mat.Condition)) || !mat.Equal(theta, theta.T()) {
			t.Fatalf("item %d is singular or not symmetric", item)
		}
		logDet, _ := mat.LogDet(theta)
		value := mat.Trace(kit.Product(s, theta)) - logDet
		for k := range n * n {
			i, j, lambda := k/n, k%n, p.Lambda
			if p.LambdaMatrix.Data != nil {
				lambda = p.LambdaMatrix.Data[k]
			}
			entry, gap := theta.At(i, j), x.At(i, j)-s.At(i, j)
			switch {
			case i == j:
			case math.Float64bits(entry) == 0:
				gap, zeros = max(math.Abs(gap)-lambda, 0), zeros+1
			default:
				gap, value = gap-math.Copysign(lambda, entry), value+lambda*math.Abs(entry)
			}
			if !(math.Abs(gap) < 1e-7*math.Sqrt(s.At(i, i)*s.At(j, j))) {
				t.Fatalf("order %d, lambda %g: entry (%d, %d) of item %d is off by %g", n, lambda, i, j, item, gap)
			}
		}
		kit.Near(t, "objective", r.Objective[item], value, 1e-9*float64(n))
	}
	return zeros
}

func TestGlassoIsOptimal(t *testing.T) {
	for _, backend := range kernel.Available() {
		for _, n := range []int{1, 2, 3, 7, 20, 70} {
			rng := kit.Seeded(n)
			full, singular := kit.Covariance(rng, n), kit.Scatter(kit.Normal(rng, n, 1+n/3))
			mixed := kit.Congruent(kit.Diagonal(kit.Geometric(n+1, 1e-4, 1e4)[:n]...), full)
			for _, lambda := range []float64{0.02, 0.3} {
				opts := &batch.Options{Options: spd.Options{Backend: backend}}
				zeros := checkSparse(t, spd.FromMatrices(full, singular, mixed), lambda, opts)
				if n > 3 && zeros == 0 {
					t.Errorf("order %d has no zeros", n)
				}
			}
		}
	}
}

// Plain sweeps take about 35 iterations on these singular covariances, and extrapolated ones about 13.
func TestGlassoExtrapolates(t *testing.T) {
	const count = 30
	rng := kit.Seeded(12)
	singular := kit.Many(count, func() *mat.Dense { return kit.Scatter(kit.Normal(rng, 12, 5)) })
	total := 0
	for _, iterations := range solve(t, spd.FromMatrices(singular...), glasso(0.001, false), nil).Iterations {
		total += iterations
	}
	if total > 20*count {
		t.Errorf("%d items took %d iterations", count, total)
	}
}

func TestGlassoOnEEG(t *testing.T) {
	s := covariancesOf(t, recording(t, "eeg/motor_8_30hz"))
	for _, lambda := range []float64{0.01, 0.05, 0.5} {
		checkSparse(t, spd.FromMatrices(unitDiagonal(s.Sym(0)), unitDiagonal(s.Sym(44))), lambda, nil)
	}
}

func TestGlassoOfOrderTwo(t *testing.T) {
	for _, unit := range []float64{1, 1e-150, 1e150} {
		for given, shrunk := range map[float64]float64{1.5: 1, -2: -1.5, 0.4: 0} {
			s, want := mat.NewDense(2, 2, []float64{4, given, given, 1}), mat.NewDense(2, 2, []float64{4, shrunk, shrunk, 1})
			r := solve(t, one(kit.Scaled(unit, s)), glasso(unit/2, false), nil)
			kit.Close(t, "X", kit.Scaled(1/unit, r.X.Sym(0)), want, 1e-14)
		}
	}
}

func TestGlassoOfSignals(t *testing.T) {
	signals := inputFor(problems.Student, 1, 3, 6)
	x, theta := solve(t, signals, glasso(0, false), nil), solve(t, covariancesOf(t, signals), glasso(0.1, true), nil)
	for k := range x.Status {
		kit.Close(t, "X·Θ", kit.Product(x.X.Sym(k), theta.X.Sym(k)), kit.Identity(6), 1e-12)
	}
}

func TestGlassoItemsAreIndependent(t *testing.T) {
	const n = 5
	input := inputFor(problems.Gauss, 2, 150, n)
	want := map[int]spd.Status{3: spd.NotFinite, 4: spd.NotPositive, 5: spd.Diverged}
	input.Index(3).Data[1], input.Index(4).Data[0] = math.NaN(), -1
	for i := range n {
		input.Index(5).Data[i], input.Index(5).Data[i*n] = 0, 0
	}
	all := try(t, input, glasso(0.1, false), &batch.Options{Options: spd.Options{Workers: 1}})
	for k, status := range all.Status {
		alone := try(t, input.Index(k), glasso(0.1, false), nil)
		if status != want[k] || !kit.SameBits(alone.X.Data, all.X.Index(k).Data) {
			t.Errorf("item %d is %s, or differs alone", k, status)
		}
	}
}

func TestGlassoFromAStart(t *testing.T) {
	rng := kit.Seeded(3)
	s, p := one(kit.Scatter(kit.Normal(rng, 12, 8))), glasso(0.05, false)
	cold := solve(t, s, p, nil)
	sparser := solve(t, s, glasso(0.2, false), nil)
	far := one(kit.Scaled(1e6, kit.Covariance(rng, 12)))
	for _, start := range []spd.Array{sparser.X, far, cold.X} {
		p.Start = start
		kit.Close(t, "X", solve(t, s, p, nil).X.Sym(0), cold.X.Sym(0), 1e-7)
	}
	if again := solve(t, s, p, nil); again.Iterations[0] > 2 {
		t.Errorf("the solution took %d more iterations", again.Iterations[0])
	}
}

func TestGlassoTraceAndLimit(t *testing.T) {
	s, limit := inputFor(problems.Gauss, 4, 1, 12), solvers.Settings{MaxIterations: 2}
	r, trace := try(t, s, glasso(0.1, false), by(limit)), traced(t, s, glasso(0.1, false), limit)
	if r.Status[0] != spd.MaxIter || len(trace) != 3 ||
		trace[2].Objective != r.Objective[0] || trace[2].Residual != r.Residual[0] {
		t.Errorf("got %s, with the trace %v", r.Status[0], trace)
	}
	if gap := kit.Distance(r.X.Sym(0), solve(t, s, glasso(0.1, false), nil).X.Sym(0)); !(gap < 2*r.Residual[0]) {
		t.Errorf("the iterate is %g from the solution, with residual %g", gap, r.Residual[0])
	}
}

func TestGlassoRefusals(t *testing.T) {
	refused := func(p problems.Problem, method solvers.Method, word string) {
		t.Helper()
		err := batch.Solve(t.Context(), new(batch.Result), one(kit.Identity(3)), p, by(solvers.Settings{Method: method}))
		if !errors.Is(err, spd.ErrSetting) || !strings.Contains(err.Error(), word) {
			t.Errorf("%s by %s: got %v", p.Loss, method, err)
		}
	}
	isColumns := func(m solvers.Method) bool { return m == solvers.Columns }
	for _, method := range slices.DeleteFunc(solvers.Methods(), isColumns) {
		refused(glasso(0, false), method, "not geodesically convex")
	}
	refused(problems.Problem{}, solvers.Columns, "only glasso")
	refused(problems.Problem{Precision: true}, "", "precision")
	refused(problems.Problem{Loss: problems.GraphicalLasso, Penalty: problems.Ridge}, "", "no penalty")
	own := &problems.Term{
		Value:    func(int, *mat.SymDense) float64 { return 0 },
		Gradient: func(*mat.SymDense, int, *mat.SymDense) {},
	}
	refused(problems.Problem{Loss: problems.GraphicalLasso, Smooth: own}, "", "of your own")
}

// A chain of pairs without a penalty leaves a solution even for a covariance of rank 3.
func TestGlassoWithAPenaltyForEachPair(t *testing.T) {
	for _, n := range []int{2, 5, 12, 30} {
		rng, p := kit.Seeded(n), glasso(0, true)
		p.LambdaMatrix = spd.NewArray(nil, n, n)
		for i := range n {
			for j := range i - 1 {
				lambda := 0.02 + 0.3*rng.Float64()
				p.LambdaMatrix.Data[i*n+j], p.LambdaMatrix.Data[j*n+i] = lambda, lambda
			}
		}
		full, singular := kit.Covariance(rng, n), kit.Scatter(kit.Normal(rng, n, 3))
		checkConditions(t, spd.FromMatrices(full, singular), p, nil)

		p.LambdaMatrix = spd.NewArray(nil, n, n)
		r := try(t, spd.FromMatrices(full, singular), p, nil)
		kit.Close(t, "SΘ without penalties", kit.Product(full, r.X.Sym(0)), kit.Identity(n), 1e-7)
		if n > 3 && r.Status[1] != spd.Diverged {
			t.Errorf("a singular covariance of order %d without penalties is %s", n, r.Status[1])
		}
	}
}

// equicorrelated returns the matrix with a unit diagonal, whose other entries are all the same.
func equicorrelated(n int, correlation float64) *mat.Dense {
	s := kit.Identity(n)
	s.Apply(func(_, _ int, x float64) float64 { return x + (1-x)*correlation }, s)
	return s
}

// Equal correlations ρ < 0 have the solution ρ + λ, if that is above −1/(n − 1), and otherwise none.
func TestGlassoAtTheEdgeOfFeasibility(t *testing.T) {
	const lambda = 0.2
	for _, n := range []int{2, 3, 8, 25} {
		edge := -1 / float64(n-1)
		for _, margin := range []float64{0.5, 1e-2, 1e-4, 0, -1e-6, -1e-2, -5} {
			shrunk := edge * (1 - margin)
			r := try(t, one(equicorrelated(n, shrunk-lambda)), glasso(lambda, false), nil)
			switch {
			case margin > 0 && r.Status[0].Good():
				kit.Close(t, "X", r.X.Sym(0), equicorrelated(n, shrunk), 1e-8)
			case margin > 0 || r.Status[0] != spd.Diverged:
				t.Errorf("order %d, margin %g: %s after %d iterations", n, margin, r.Status[0], r.Iterations[0])
			}
		}
	}
}

// Each item is within λ of a positive definite matrix, and shares its tile with others.
func TestGlassoOfIndefiniteMatrices(t *testing.T) {
	const lambda = 0.2
	for _, n := range []int{4, 10, 30} {
		rng := kit.Seeded(n)
		input := spd.FromMatrices(kit.Many(20, func() *mat.Dense {
			s := unitDiagonal(kit.Scatter(kit.Normal(rng, n, n/2)))
			for i := range n {
				for j := range i {
					entry := 0.99*s.At(i, j) + lambda*(2*rng.Float64()-1)
					s.Set(i, j, entry)
					s.Set(j, i, entry)
				}
			}
			return s
		})...)
		checkSparse(t, input, lambda, nil)
		all := solve(t, input, glasso(lambda, false), nil)
		for k := range all.Status {
			if !kit.SameBits(solve(t, input.Index(k), glasso(lambda, false), nil).X.Data, all.X.Index(k).Data) {
				t.Errorf("order %d: item %d differs alone", n, k)
			}
		}
	}
}

// With 9 samples of 7 channels every fold is singular, and MCP does not keep those from diverging.
func TestAutoLambdaWhereOnlyTheWholeHasASolution(t *testing.T) {
	signal := one(kit.Normal(kit.Seeded(5), 7, 9))
	p := problems.Problem{Loss: problems.Gauss, Penalty: problems.MCP, AutoLambda: true}
	var causes []spd.Cause
	warn := func(w spd.Warning) { causes = append(causes, w.Cause) }
	chosen := solve(t, signal, p, &batch.Options{Options: spd.Options{Warn: warn}})
	if !slices.Contains(causes, spd.GuessedLambda) {
		t.Errorf("the warnings are %q", causes)
	}
	p = chosen.Problem
	p.AutoLambda, p.Lambda = false, chosen.Lambda[0]
	kit.Close(t, "X", chosen.X.Sym(0), solve(t, signal, p, nil).X.Sym(0), 1e-12)
}
