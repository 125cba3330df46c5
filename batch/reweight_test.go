package batch_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

var (
	byReweighting = solvers.Settings{Method: solvers.Reweight}
	// Along a shallow valley, pg at the usual tolerance is itself off by 2e-6.
	byTightPG = solvers.Settings{Method: solvers.PG, Tolerance: 1e-9, MaxIterations: 400}
)

// reweighted lists the problems that reweight takes and that have a solution.
func reweighted(penalties ...problems.Penalty) (all []problems.Problem) {
	for _, loss := range []problems.Loss{problems.Student, problems.Tyler} {
		for _, penalty := range penalties {
			if loss != problems.Tyler || penalty != problems.Trace {
				all = append(all, binding(loss, penalty))
			}
		}
	}
	return all
}

// exactPenalties lists those under which gauss has a known solution. A new one need not be among them.
func exactPenalties(t *testing.T) []problems.Penalty {
	exact := slices.DeleteFunc(problems.Penalties(), func(penalty problems.Penalty) bool {
		return !slices.Contains(solversOf(t, problems.Problem{Loss: problems.Student, Penalty: penalty}), solvers.Reweight)
	})
	if len(exact) < 9 {
		t.Fatalf("reweight takes only %v", exact)
	}
	return exact
}

func checkReweightAgrees(t *testing.T, input spd.Array) {
	convex := slices.DeleteFunc(exactPenalties(t), func(p problems.Penalty) bool { return p == problems.MCP })
	for _, p := range reweighted(convex...) {
		got, want := solve(t, input, p, by(byReweighting)), try(t, input, p, by(byTightPG))
		// These leave the scale of Tyler's estimate free, or nearly so.
		free := p.Loss == problems.Tyler && p.Penalty != problems.Ridge && p.Penalty != problems.Dist
		for k, status := range want.Status {
			what, x := fmt.Sprint(p.Loss, "/", p.Penalty, " item ", k), got.X.Index(k)
			if !status.Good() {
				continue
			}
			if free {
				x = one(kit.Scaled(mat.Trace(want.X.Sym(k))/mat.Trace(x.Sym(0)), x.Sym(0)))
			}
			gap, _ := spd.DistanceSym(x.Sym(0), want.X.Sym(k))
			kit.Near(t, what, gap, 0, 1e-6)
			kit.Near(t, what+"'s objective", got.Objective[k], want.Objective[k], 1e-9)
		}
	}
}

func TestReweightAgreesWithPG(t *testing.T) {
	for _, n := range []int{1, 3, 10} {
		checkReweightAgrees(t, inputFor(problems.Student, n, 6, n))
	}
	names := []string{"eeg/ssvep_a_filterbank", "eeg/blinks", "meg/kit_tesla", "finance/pypfopt_returns"}
	for _, name := range append(names, trials...) {
		t.Run(name, func(t *testing.T) {
			signals := recording(t, name)
			if len(signals.Shape) == 3 {
				signals = signals.Index(1)
			}
			checkReweightAgrees(t, batchOfOne(signals))
		})
	}
}

func TestReweightIsMonotoneAndQuick(t *testing.T) {
	input := inputFor(problems.Student, 1, 1, 5)
	for _, start := range []spd.Array{{}, one(kit.Diagonal(1e3, 1, 1e-2, 5, 1))} {
		for _, p := range reweighted(exactPenalties(t)...) {
			p.Start = start
			trace, r := traced(t, input, p, byReweighting), solve(t, input, p, by(byReweighting))
			for k, line := range trace {
				if line.Iteration != k || !(line.Residual >= 0) || k > 0 && line.Objective > trace[k-1].Objective+1e-11 {
					t.Fatalf("%s with %s: line %d of %v", p.Loss, p.Penalty, k, trace)
				}
			}
			last := trace[len(trace)-1]
			if last.Iteration != r.Iterations[0] || last.Residual != r.Residual[0] || last.Iteration > 25 {
				t.Errorf("%s with %s: the trace ends with %v, and the result took %d", p.Loss, p.Penalty, last, r.Iterations[0])
			}
		}
	}
}

func TestReweightReportsTheGradientsNorm(t *testing.T) {
	input := inputFor(problems.Student, 1, 1, 4)
	target := one(kit.Covariance(kit.Seeded(1), 4))
	for _, p := range []problems.Problem{{}, {Penalty: problems.None}, {TargetMatrix: target}} {
		r := try(t, input, p, by(solvers.Settings{Method: solvers.Reweight, MaxIterations: 2}))
		expect(t, r, spd.MaxIter)
		kit.Near(t, "residual", r.Residual[0], kit.Norm(reference{r.Problem, input.Index(0)}.gradient(r.X.Sym(0))), 1e-12)
	}
}

// From order 64 the steps under ridge are sums over poles. The middle item is singular, and so is decomposed.
func TestRidgeByPolesReachesTheMinimum(t *testing.T) {
	for _, n := range []int{64, 67} {
		rng := kit.Seeded(n)
		mixing := kit.WithSpectrum(rng, kit.Geometric(n, 1, 300))
		signals := kit.Many(3, func() *mat.Dense { return kit.Product(mixing, kit.HeavyTailed(rng, n, 3*n)) })
		signals[1].SetRow(0, signals[1].RawRowView(1))
		input := spd.FromMatrices(signals...)
		for _, lambda := range []float64{0.1, 2} {
			p := problems.Problem{Lambda: lambda}
			r := solve(t, input, p, nil)
			for k := range signals {
				what, want := fmt.Sprintf("n = %d, λ = %g, item %d", n, lambda, k), reference{r.Problem, input.Index(k)}
				kit.Near(t, what+": residual", r.Residual[k], kit.Norm(want.gradient(r.X.Sym(k))), 2e-9)
				kit.Near(t, what+": objective", r.Objective[k], want.objective(r.X.Sym(k)), 1e-8)
				if r.Iterations[k] > 20 {
					t.Errorf("%s took %d iterations", what, r.Iterations[k])
				}
			}
			if !slices.Equal(solve(t, input.Index(2), p, nil).X.Data, r.X.Index(2).Data) {
				t.Errorf("n = %d, λ = %g: an item depends on the one before", n, lambda)
			}
		}
	}
}

func TestAutoReweights(t *testing.T) {
	input := inputFor(problems.Student, 1, 1, 3)
	for want, settings := range map[solvers.Method]solvers.Settings{
		solvers.Reweight: {Tolerance: 1e-6},
		solvers.PG:       {Shrink: 0.3},
	} {
		if got := solve(t, input, problems.Problem{}, by(settings)).Solver.Method; got != want {
			t.Errorf("auto took %s, and not %s", got, want)
		}
	}
}

func TestSlowCasesConverge(t *testing.T) {
	for _, n := range []int{2, 6} {
		input := inputFor(problems.Student, n, 40, n)
		for _, penalty := range []problems.Penalty{problems.Ridge, problems.Dist, problems.L1, problems.MCP} {
			for _, lambda := range []float64{1e-2, 1e-4, 1e-6} {
				solve(t, input, problems.Problem{Loss: problems.Tyler, Penalty: penalty, Lambda: lambda}, nil)
			}
		}
		for _, loss := range []problems.Loss{problems.Gauss, problems.Student, problems.Tyler} {
			solve(t, input, problems.Problem{Loss: loss, Penalty: problems.MCP, Lambda: 1}, nil)
		}
	}
}

// Gauss separates by eigenvalue, so a grid finds its global minimum.
func TestMCPFindsItsGlobalMinimum(t *testing.T) {
	r := solve(t, spd.NewArray([]float64{1, 0.92, 0.92, 1}, 2, 2), problems.Problem{Penalty: problems.MCP, Lambda: 1}, nil)
	kit.Near(t, "the objective at correlation 0.92", r.Objective[0], 1.835, 1e-3)
	variances := spd.NewArray(kit.Geometric(60, 1e-4, 1e4), 60, 1, 1)
	for _, lambda := range []float64{0.1, 1, 2} {
		for _, gamma := range []float64{0.5, 3} {
			p := problems.Problem{Penalty: problems.MCP, Lambda: lambda, Gamma: gamma, Target: problems.Identity}
			r := solve(t, variances, p, nil)
			for k, s := range variances.Data {
				best := math.Inf(1)
				for step := -10_000; step <= 10_000; step++ {
					u := float64(step) / 1000
					size := min(math.Abs(u), gamma*lambda)
					best = min(best, s*math.Exp(-u)+u+lambda*size-size*size/(2*gamma))
				}
				kit.Near(t, fmt.Sprint(s, lambda, gamma), r.Objective[k], best, 1e-6)
			}
		}
	}
}

func TestGaussStartsAtItsSolution(t *testing.T) {
	for _, penalty := range exactPenalties(t) {
		r := solve(t, inputFor(problems.Gauss, 1, 30, 5), binding(problems.Gauss, penalty), nil)
		if slices.Max(r.Iterations) != 0 {
			t.Errorf("%s took %v iterations", penalty, r.Iterations)
		}
	}
}

func TestReweightLeavesNeighboursAlone(t *testing.T) {
	input := inputFor(problems.Tyler, 1, 40, 5)
	// Most of one item's samples lie in a plane, so it has no solution.
	kit.Item(input.Data, 7, 5, 43).Slice(2, 5, 0, 35).(*mat.Dense).Zero()
	for _, backend := range kernel.Available() {
		for _, p := range []problems.Problem{{Loss: problems.Tyler, Sampling: spd.Sampling{NoCenter: true}}, {}} {
			opts := &batch.Options{Options: spd.Options{Backend: backend}, Solver: byReweighting}
			all := try(t, input, p, opts)
			if p.Loss == problems.Tyler && all.Status[7] != spd.Diverged {
				t.Errorf("on %s the item with no solution is %s", backend, all.Status[7])
			}
			for _, k := range []int{0, 6, 8, 39} {
				if !kit.SameBits(all.X.Index(k).Data, solve(t, input.Index(k), p, opts).X.Data) {
					t.Errorf("on %s item %d differs when alone", backend, k)
				}
			}
		}
	}
}

// With lost rank and a weak ridge the solution's condition is 1e7 or more, and pg takes the last steps.
func TestReweightFinishesNearSingularity(t *testing.T) {
	for _, size := range [][2]int{{3, 5}, {8, 9}, {16, 12}, {16, 300}} {
		rng, n := kit.Seeded(size[1]), size[0]
		signals := spd.FromMatrices(kit.Many(12, func() *mat.Dense {
			return mat.DenseCopyOf(kit.Centered(kit.HeavyTailed(rng, n, size[1]).T()).T())
		})...)
		p := problems.Problem{Lambda: 1. / 16, Sampling: spd.Sampling{Layout: spd.ChannelsFirst}}
		solve(t, signals, p, by(byReweighting))
	}
}
