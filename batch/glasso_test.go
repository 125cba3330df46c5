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
	r, n := solve(t, covariances, glasso(lambda, true), opts), covariances.Shape[1]
	for item := range r.Status {
		s, theta := covariances.Sym(item), kit.Item(r.X.Data, item, n, n)
		var x mat.Dense
		if err := x.Inverse(theta); err != nil && !errors.As(err, new(mat.Condition)) || !mat.Equal(theta, theta.T()) {
			t.Fatalf("item %d is singular or not symmetric", item)
		}
		logDet, _ := mat.LogDet(theta)
		value := mat.Trace(kit.Product(s, theta)) - logDet
		for k := range n * n {
			i, j := k/n, k%n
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
