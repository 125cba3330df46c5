package batch_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// The figures are those that Manopt.jl publishes for this problem.
func TestManoptTraces(t *testing.T) {
	start := one(kit.Scaled(math.Log(6), kit.Identity(6)))
	for _, c := range []struct {
		settings      solvers.Settings
		after5, after float64
		iterations    int // to a gradient norm of 1e-10
	}{
		{solvers.Settings{Method: solvers.DCA, Tolerance: 1e-14}, -0.249956120, -0.249999999, 24},
		{solvers.Settings{Method: solvers.DCPPA, Step: 1. / 12, Tolerance: 1e-14}, -0.248491803, -0.249998655, 37},
	} {
		trace := traced(t, start, problems.Problem{Loss: problems.LogDetQuartic}, c.settings)
		kit.Near(t, "at the start", trace[0].Objective, 137.679053470, 5e-10)
		kit.Near(t, "after 5", trace[5].Objective, c.after5, 5e-10)
		kit.Near(t, "after 10", trace[10].Objective, c.after, 5e-10)
		xs := iterates(t, start, problems.Problem{Loss: problems.LogDetQuartic, Start: start}, c.settings, 45)
		if got := slices.IndexFunc(xs, func(x mat.Matrix) bool {
			s := kit.LogDet(x)
			return math.Sqrt(6)*math.Abs(4*s*s*s-2*s) <= 1e-10
		}); got != c.iterations {
			t.Errorf("%s takes %d iterations, want %d", c.settings.Method, got, c.iterations)
		}
	}
}

// eachRotation calls test with a function that makes diagonal matrices, and with
// one that rotates them.
func eachRotation(
	t *testing.T, n int, test func(t *testing.T, matrix func(element func(i float64) float64) *mat.Dense),
) {
	for name, q := range map[string]*mat.Dense{"diagonal": kit.Identity(n), "rotated": kit.Orthogonal(kit.Seeded(n), n)} {
		t.Run(name, func(t *testing.T) {
			test(t, func(element func(float64) float64) *mat.Dense {
				values := make([]float64, n)
				for i := range values {
					values[i] = element(float64(i + 1))
				}
				return kit.Congruent(q, kit.Diagonal(values...))
			})
		})
	}
}

func times(c float64) func(float64) float64 { return func(i float64) float64 { return c * i } }

var differenceOfConvex = []solvers.Method{solvers.PG, solvers.NCRPG, solvers.AdaptiveRPPM, solvers.DCPPA, solvers.DCA}

func TestTraceDC(t *testing.T) {
	eachRotation(t, 10, func(t *testing.T, matrix func(func(float64) float64) *mat.Dense) {
		const lambda, mu = 0.5, 0.02
		want := matrix(func(i float64) float64 { return (-1 + math.Sqrt(1+4*(lambda-mu*i)*i)) / (2 * (lambda - mu*i)) })
		for _, method := range differenceOfConvex {
			p, opts := problems.Problem{Loss: problems.TraceDC}, by(solvers.Settings{Method: method})
			item := spd.FromMatrices(matrix(times(1)), matrix(times(mu)))
			kit.Close(t, string(method), solve(t, item, p, opts).X.Sym(0), want, 1e-7)
			expect(t, try(t, spd.FromMatrices(matrix(times(1)), matrix(times(2))), p, opts), spd.Diverged)
		}
	})
}

func TestBroadcast(t *testing.T) {
	eachRotation(t, 4, func(t *testing.T, matrix func(func(float64) float64) *mat.Dense) {
		second, bound := func(i float64) float64 { return 1.2 * i * i }, func(float64) float64 { return 6 }
		input := spd.FromMatrices(matrix(times(1)), matrix(second), matrix(bound))
		want := matrix(func(i float64) float64 { return min(max(second(i)-2*i, 0), 6) })
		value := 2*kit.LogDet(kit.Sum(1, want, 1, input.Sym(1))) - kit.LogDet(kit.Sum(1, want, 1, input.Sym(0)))
		for _, method := range differenceOfConvex {
			r := solve(t, input, problems.Problem{Loss: problems.Broadcast}, by(solvers.Settings{Method: method}))
			kit.Close(t, string(method), r.X.Sym(0), want, 1e-7)
			kit.Near(t, "objective", r.Objective[0], value, 1e-8)
		}
	})
}

func TestBroadcastInGeneralPosition(t *testing.T) {
	input := inputFor(problems.Gauss, 1, 3*60, 4)
	input.Shape = []int{60, 3, 4, 4}
	for k := range 60 {
		copy(input.Index(k).Index(1).Data, kit.Flatten(kit.Scaled(3, input.Index(k).Sym(1))))
	}
	r := try(t, input, problems.Problem{Loss: problems.Broadcast}, nil)
	for k, status := range r.Status {
		item, x := input.Index(k), r.X.Sym(k)
		if !status.Good() {
			t.Fatalf("item %d is %s", k, status)
		}
		// No feasible matrix may lie downhill: min ⟨G, Y⟩ over 0 ⪯ Y ⪯ C is ⟨G, X⟩.
		gradient := kit.Sum(2, kit.Power(kit.Sum(1, x, 1, item.Sym(1)), -1), -1, kit.Power(kit.Sum(1, x, 1, item.Sym(0)), -1))
		negativePart := func(v float64) float64 { return min(v, 0) }
		lowest := mat.Trace(kit.Function(kit.Congruent(kit.Power(item.Sym(2), 0.5), gradient), negativePart))
		kit.Near(t, "duality gap", mat.Trace(kit.Product(gradient, x)), lowest, 1e-7)
	}
}

func TestLogDetProblems(t *testing.T) {
	q := kit.Covariance(kit.Seeded(1), 5)
	withLogDet := func(s float64) spd.Array { return one(kit.Scaled(math.Exp((s-kit.LogDet(q))/5), q)) }
	for _, method := range differenceOfConvex {
		opts := by(solvers.Settings{Method: method})
		reached := func(loss problems.Loss, start float64) float64 {
			return kit.LogDet(solve(t, withLogDet(start), problems.Problem{Loss: loss}, opts).X.Sym(0))
		}
		kit.Near(t, "cubic, global", reached(problems.LogDetCubic, -10), -8.96265366, 1e-7)
		kit.Near(t, "quartic", math.Abs(reached(problems.LogDetQuartic, 2)), math.Sqrt(0.5), 1e-7)
		// s⁴ + |s − 3|/√n is least where 4s³ = 1/√n.
		kit.Near(t, "dist", reached(problems.LogDetDist, 3), math.Cbrt(0.25/math.Sqrt(5)), 1e-7)
		kit.Near(t, "dist, snapped", reached(problems.LogDetDist, 0.3), 0.3, 1e-9)
	}
	shortSteps := by(solvers.Settings{Method: solvers.AdaptiveRPPM, Step: 0.01})
	local := solve(t, withLogDet(0.6), problems.Problem{Loss: problems.LogDetCubic}, shortSteps)
	kit.Near(t, "cubic, local", kit.LogDet(local.X.Sym(0)), 0.56017999, 1e-7)
}

// The first steps are so long that the proximal map undoes nearly all of them.
func TestAdaptiveFromATinyLambda(t *testing.T) {
	opts := by(solvers.Settings{Method: solvers.AdaptiveRPPM, Step: 1e4})
	for _, n := range []int{10, 17, 40} {
		start := one(kit.Scaled(math.Log(float64(n)), kit.Identity(n)))
		cubic := solve(t, start, problems.Problem{Loss: problems.LogDetCubic}, opts)
		kit.Near(t, "cubic", kit.LogDet(cubic.X.Sym(0)), -8.96265366, 1e-6)
		quartic := solve(t, inputFor(problems.Gauss, n, 16, n), problems.Problem{Loss: problems.LogDetQuartic}, opts)
		for _, objective := range quartic.Objective {
			kit.Near(t, "quartic", objective, -0.25, 1e-12)
		}
	}
}

// minimiseScalar searches [low, high] by golden sections.
func minimiseScalar(f func(float64) float64, low, high float64) float64 {
	for range 100 {
		if a, b := high-(high-low)/math.Phi, low+(high-low)/math.Phi; f(a) < f(b) {
			high = b
		} else {
			low = a
		}
	}
	return low
}

func TestGaussSeparates(t *testing.T) {
	variance := func(i float64) float64 { return math.Exp(0.4 * (i - 3)) }
	eachRotation(t, 6, func(t *testing.T, matrix func(func(float64) float64) *mat.Dense) {
		for _, penalty := range []problems.Penalty{
			problems.None, problems.Ridge, problems.L1, problems.MCP, problems.Trace, problems.Box,
		} {
			for _, start := range []spd.Array{{}, one(kit.Identity(6))} {
				p := binding(problems.Gauss, penalty)
				p.Start = start
				if penalty != problems.None {
					p.Target = problems.Identity
				}
				r := solve(t, one(matrix(variance)), p, nil)
				want := matrix(func(i float64) float64 {
					scalar, low, high := reference{r.Problem, one(kit.Diagonal(variance(i)))}, 0.1, 10.0
					if penalty == problems.Box {
						low, high = p.Lo, p.Hi
					}
					return minimiseScalar(func(x float64) float64 { return scalar.objective(kit.Diagonal(x)) }, low, high)
				})
				kit.Close(t, fmt.Sprint(penalty, start.Shape), r.X.Sym(0), want, 1e-7)
				if start.Data == nil && r.Iterations[0] != 0 {
					t.Errorf("%s: the exact start took %d iterations", penalty, r.Iterations[0])
				}
			}
		}
	})
}

func TestMeanOfTwoIsTheMidpoint(t *testing.T) {
	pair := inputFor(problems.Gauss, 1, 2, 7)
	want := kit.Move(pair.Sym(0), kit.Scaled(0.25, kit.WhitenedLog(pair.Sym(0), pair.Sym(1))))
	got := solve(t, pair, problems.Problem{Loss: problems.Mean, Weights: spd.NewArray([]float64{3, 1}, 2)}, nil)
	kit.Close(t, "mean", got.X.Sym(0), want, 1e-8)
}
