package batch_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// everySetting lists each variant of the solvers that can take a penalised mean.
var everySetting = []solvers.Settings{
	{Method: solvers.PG}, {Method: solvers.NCRPG}, {Method: solvers.NCRPG, ConstantStep: true},
	{Method: solvers.CRPG}, {Method: solvers.CRPG, ConstantStep: true}, {Method: solvers.RPPM},
	{Method: solvers.AdaptiveRPPM}, {Method: solvers.DCPPA}, {Method: solvers.DCA},
	{Method: solvers.PPA}, {Method: solvers.PPA, Falling: true},
	{Method: solvers.Bregman}, {Method: solvers.Bregman, Phi: solvers.TraceAndInverse},
}

func checkSolversAgree(t *testing.T, input spd.Array, p problems.Problem) {
	want := solve(t, input, p, nil)
	for _, settings := range everySetting {
		got := solve(t, input, p, by(settings))
		for k := range got.Status {
			kit.Near(t, string(settings.Method), kit.Distance(got.X.Sym(k), want.X.Sym(k)), 0, 1e-6)
		}
	}
}

func TestSolversAgree(t *testing.T) {
	for _, penalty := range []problems.Penalty{problems.None, problems.L1, problems.Ball} {
		checkSolversAgree(t, inputFor(problems.Mean, 1, 10, 4), binding(problems.Mean, penalty))
	}
}

// iterates returns X₀, X₁, … by stopping the solver ever later.
func iterates(t *testing.T, input spd.Array, p problems.Problem, settings solvers.Settings, count int) []mat.Matrix {
	xs := []mat.Matrix{p.Start.Sym(0)}
	for settings.MaxIterations = 1; settings.MaxIterations < count; settings.MaxIterations++ {
		xs = append(xs, try(t, input, p, by(settings)).X.Sym(0))
	}
	return xs
}

func TestSufficientDecrease(t *testing.T) {
	for seed, loss := range combinable {
		input, p := inputFor(loss, seed, 1, 3), problems.Problem{Loss: loss, Penalty: problems.L1}
		p.Start = one(kit.Power(kit.Covariance(kit.Seeded(seed), 3), 4))
		resolved, _ := p.Resolve(input.Shape)
		objective := reference{resolved, input.Index(0)}.objective
		// Each solver promises a fall of share·d²/α.
		for share, settings := range map[float64]solvers.Settings{
			0.45: {Method: solvers.PG, Decrease: 0.9, Step: 30},
			0.4:  {Method: solvers.NCRPG, Decrease: 0.4, Step: 30},
			0.25: {Method: solvers.AdaptiveRPPM, Step: 30},
			0.5:  {Method: solvers.CRPG, Step: 30},
		} {
			if settings.Method == solvers.CRPG && loss == problems.TrimmedMean {
				continue
			}
			trace := traced(t, input, p, settings)
			xs := iterates(t, input, p, settings, min(len(trace), 12))
			for k := range len(xs) - 1 {
				d, fall := kit.Distance(xs[k], xs[k+1]), objective(xs[k])-objective(xs[k+1])
				kit.Near(t, "the traced residual", trace[k].Residual, d/trace[k].Step, 1e-8*(1+d/trace[k].Step))
				if promised := share * d * d / trace[k].Step; fall < promised-1e-11 {
					t.Errorf("%s on %s, step %d: fell by %g, promised %g", settings.Method, loss, k, fall, promised)
				}
			}
		}
	}
}

// weightedSquare is c/2·(logdet X)², whose gradient has the Lipschitz constant c·n.
func weightedSquare(c float64) *problems.Term {
	return &problems.Term{
		Value:      func(_ int, x *mat.SymDense) float64 { return c / 2 * math.Pow(kit.LogDet(x), 2) },
		Gradient:   func(dst *mat.SymDense, _ int, x *mat.SymDense) { dst.ScaleSym(c*kit.LogDet(x), x) },
		Riemannian: true,
	}
}

// Any λ of at least 2L passes the test, so doubling never takes it to 4L.
func TestAdaptiveLambdaIsBounded(t *testing.T) {
	for seed := range 20 {
		rng := kit.Seeded(seed)
		c, first := math.Exp(rng.NormFloat64()), math.Pow(10, -4*rng.Float64())
		p := problems.Problem{Smooth: weightedSquare(c), Penalty: problems.Ridge, Lambda: 1}
		previous := first
		settings := solvers.Settings{Method: solvers.AdaptiveRPPM, Step: 1 / first}
		for _, line := range traced(t, one(kit.Covariance(rng, 3)), p, settings) {
			lambda := 1 / line.Step
			doublings := math.Log2(lambda / first)
			if lambda > max(first, 4*3*c)*(1+1e-12) || math.Abs(doublings-math.Round(doublings)) > 1e-9 {
				t.Fatalf("λ is %g after %g, from %g, with L = %g", lambda, previous, first, 3*c)
			}
			previous = lambda
		}
	}
}

// F(Xₖ) − F* ≤ d²(X*, X₀) / (2·Σ 1/λ).
func TestProximalPointRate(t *testing.T) {
	for seed, loss := range []problems.Loss{problems.Gauss, problems.Student, problems.Mean, problems.Median} {
		input, p := inputFor(loss, seed, 1, 3), problems.Problem{Loss: loss, Start: one(kit.Diagonal(20, 1, 0.1))}
		best := solve(t, input, p, nil)
		for _, falling := range []bool{false, true} {
			trace, steps := traced(t, input, p, solvers.Settings{Method: solvers.PPA, Step: 0.3, Falling: falling}), 0.0
			for _, line := range trace {
				bound := math.Pow(kit.Distance(best.X.Sym(0), p.Start.Sym(0)), 2) / (2 * steps)
				if line.Objective-best.Objective[0] > bound {
					t.Errorf("%s, iteration %d: %g above the minimum, with a bound of %g",
						loss, line.Iteration, line.Objective-best.Objective[0], bound)
				}
				steps += line.Step
			}
			kit.Near(t, "the last objective", trace[len(trace)-1].Objective, best.Objective[0], 1e-10)
		}
	}
}

// One Bregman step must minimise F + λ·D_φ(·, X₀), as the definition has it.
func TestBregmanStep(t *testing.T) {
	input, start, center := inputFor(problems.Mean, 1, 1, 3), kit.Covariance(kit.Seeded(2), 3), kit.Diagonal(9, 1, 0.2)
	p := problems.Problem{Loss: problems.Mean, Penalty: problems.None, Start: one(start)}
	for _, c := range []struct {
		settings solvers.Settings
		phi      func(y mat.Matrix) float64
		gradient mat.Matrix // at the start, whitened
	}{
		{
			solvers.Settings{Center: one(center)},
			func(y mat.Matrix) float64 { return math.Pow(kit.Distance(y, center), 2) / 2 },
			kit.Scaled(-1, kit.WhitenedLog(start, center)),
		},
		{
			solvers.Settings{Phi: solvers.TraceAndInverse},
			func(y mat.Matrix) float64 { return mat.Trace(y) + mat.Trace(kit.Power(y, -1)) },
			kit.Sum(1, start, -1, kit.Power(start, -1)),
		},
	} {
		c.settings.Method, c.settings.Step, c.settings.MaxIterations = solvers.Bregman, 0.5, 1
		objective := func(y mat.Matrix) float64 {
			linear := mat.Trace(kit.Product(c.gradient, kit.WhitenedLog(start, y)))
			return reference{p, input.Index(0)}.loss(y) + 2*(c.phi(y)-linear)
		}
		x := try(t, input, p, by(c.settings)).X.Sym(0)
		checkMinimum(t, objective, x, objective(x))
	}
}

func TestFeasibility(t *testing.T) {
	for seed := range 20 {
		rng := kit.Seeded(seed)
		center := kit.Covariance(rng, 3)
		balls := spd.FromMatrices(kit.Many(9, func() *mat.Dense {
			v := kit.Symmetric(rng, 3)
			return kit.Move(center, kit.Scaled(1.9/kit.Norm(v), v))
		})...)
		p := problems.Problem{Loss: problems.Feasible, Radius: 2, Start: one(kit.Diagonal(1e3, 1, 1e-2))}
		for slack, allowed := range map[float64]float64{0: 1e-8, 0.05: 0} {
			r := solve(t, balls, p, by(solvers.Settings{Slack: slack}))
			for k := range 9 {
				if d := kit.Distance(r.X.Sym(0), balls.Sym(k)); d > 2+allowed {
					t.Errorf("slack %g: ball %d is missed by %g", slack, k, d-2)
				}
			}
			// Each step brings the square of the distance to the centre down by slack².
			if bound := math.Pow(kit.Distance(p.Start.Sym(0), center)/slack, 2); float64(r.Iterations[0]) > bound {
				t.Errorf("%d cycles, with a bound of %g", r.Iterations[0], bound)
			}
		}
	}
}
