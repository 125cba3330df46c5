package batch_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// binding returns a problem whose penalty changes the answer.
func binding(loss problems.Loss, penalty problems.Penalty) problems.Problem {
	p := problems.Problem{Loss: loss, Penalty: penalty}
	switch penalty {
	case problems.Ball:
		p.Radius = 0.4
	case problems.Box:
		p.Lo, p.Hi = 0.7, 1.1
	case problems.Cond:
		p.Cond = 1.5
	}
	return p
}

func TestEveryLossWithEveryPenalty(t *testing.T) {
	targets := []problems.Target{problems.Diagonal, problems.Scaled, problems.Identity, problems.Given}
	for i, loss := range combinable {
		for j, penalty := range problems.Penalties() {
			t.Run(fmt.Sprint(loss, "/", penalty), func(t *testing.T) {
				p, input := binding(loss, penalty), inputFor(loss, j, 3, 4)
				if penalty != problems.None {
					p.Target = targets[(i+j)%4]
				}
				if p.Target == problems.Given {
					p.TargetMatrix = one(kit.Covariance(kit.Seeded(j), 4))
				}
				if loss == problems.Tyler && penalty == problems.Trace {
					expect(t, try(t, input, p, nil), spd.Diverged)
					return
				}
				r := solve(t, input, p, nil)
				for k := range 3 {
					want := reference{r.Problem, input.Index(k)}
					checkMinimum(t, want.objective, r.X.Sym(k), r.Objective[k], want.target())
				}
			})
		}
	}
}

// At the start, a step of α from Z with no loss is the proximal map itself.
func TestProximalMapsBeatNearbyPoints(t *testing.T) {
	zero := &problems.Term{
		Value:    func(int, *mat.SymDense) float64 { return 0 },
		Gradient: func(*mat.SymDense, int, *mat.SymDense) {},
	}
	for seed := range 8 {
		rng := kit.Seeded(seed)
		n, step := 2+seed%4, math.Exp(rng.NormFloat64())
		z, target := kit.Power(kit.Covariance(rng, n), 2), kit.Covariance(rng, n)
		for _, penalty := range problems.Penalties()[1:] {
			p := binding(problems.Custom, penalty)
			p.Smooth, p.TargetMatrix = zero, one(target)
			if penalty == problems.MCP {
				continue // Its proximal part is L1.
			}
			r := try(t, one(z), p, by(solvers.Settings{Method: solvers.RPPM, Step: step, MaxIterations: 1}))
			objective := func(x mat.Matrix) float64 {
				return step*reference{r.Problem, one(z)}.penalty(x) + math.Pow(kit.Distance(x, z), 2)/2
			}
			checkMinimum(t, objective, r.X.Sym(0), objective(r.X.Sym(0)), target, z)
		}
	}
}

// The first residual of a short step is the norm of the gradient.
func TestGradientsAgainstFiniteDifferences(t *testing.T) {
	const n, h = 3, 1e-5
	start := kit.Covariance(kit.Seeded(5), n)
	for _, loss := range combinable {
		input := inputFor(loss, 1, 1, n)
		p := problems.Problem{Loss: loss, Penalty: problems.None, Start: one(start)}
		settings := solvers.Settings{Method: solvers.RPPM, Step: 1e-3, MaxIterations: 1}
		r := try(t, input, p, by(settings))
		want := reference{r.Problem, input.Index(0)}

		gradient := mat.NewDense(n, n, nil)
		gradient.Apply(func(i, j int, _ float64) float64 {
			v := mat.NewDense(n, n, nil)
			v.Set(i, j, h/2)
			v = kit.Sum(1, v, 1, v.T())
			return (want.loss(kit.Move(start, v)) - want.loss(kit.Move(start, kit.Scaled(-1, v)))) / (2 * h)
		}, gradient)
		moved := kit.Move(start, kit.Scaled(-settings.Step, gradient))
		if loss == problems.Tyler {
			moved = kit.Scaled(n/mat.Trace(moved), moved)
		}
		kit.Near(t, string(loss), kit.Distance(moved, r.X.Sym(0))/settings.Step, 0, 1e-7)
	}
}

func TestWeights(t *testing.T) {
	for _, loss := range []problems.Loss{problems.Mean, problems.Median, problems.TrimmedMean} {
		input := inputFor(loss, 1, 1, 3)
		weights := spd.NewArray([]float64{1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3}, 11)
		r := solve(t, input, problems.Problem{Loss: loss, Weights: weights}, nil)
		checkMinimum(t, reference{r.Problem, input.Index(0)}.objective, r.X.Sym(0), r.Objective[0])
	}
}

func TestMedianMayBeAMember(t *testing.T) {
	input := inputFor(problems.Median, 1, 20, 3)
	weights := spd.NewArray([]float64{1, 1, 1, 1, 10.5, 1, 1, 1, 1, 1, 1}, 11)
	r := solve(t, input, problems.Problem{Loss: problems.Median, Weights: weights}, nil)
	for k := range 20 {
		kit.Close(t, "median", r.X.Sym(k), input.Index(k).Sym(4), 1e-12)
	}
	line := spd.FromMatrices(kit.Diagonal(1, 1), kit.Diagonal(2, 4), kit.Diagonal(32, 1024))
	kit.Close(t, "on a line", solve(t, line, problems.Problem{Loss: problems.Median}, nil).X.Sym(0), line.Sym(1), 1e-12)
	same := spd.FromMatrices(line.Sym(1), line.Sym(1))
	kit.Close(t, "of equals", solve(t, same, problems.Problem{Loss: problems.Median}, nil).X.Sym(0), line.Sym(1), 1e-12)
}

func TestManySmallProblemsConverge(t *testing.T) {
	for _, loss := range combinable {
		for _, penalty := range problems.Penalties() {
			for _, n := range []int{1, 2, 3, 9} {
				if loss != problems.Tyler || penalty != problems.Trace {
					t.Run(fmt.Sprint(loss, "/", penalty, "/", n), func(t *testing.T) {
						solve(t, inputFor(loss, n, 300/n, n), binding(loss, penalty), nil)
					})
				}
			}
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	units := kit.Diagonal(1e-100, 1e-13, 1, 1e40)
	input := inputFor(problems.Student, 1, 1, 4)
	want := solve(t, input, problems.Problem{}, nil).X.Sym(0)
	got := solve(t, one(kit.Product(units, kit.Item(input.Data, 0, 4, 35))), problems.Problem{}, nil).X.Sym(0)
	kit.Close(t, "student", kit.Congruent(kit.Diagonal(1e100, 1e13, 1, 1e-40), got), want, 1e-7)
}

func TestSameBitsAnywhere(t *testing.T) {
	type setup struct {
		loss    problems.Loss
		penalty problems.Penalty
		method  solvers.Method
	}
	for _, backend := range kernel.Available() {
		for _, s := range []setup{
			{problems.Student, problems.Ridge, solvers.PG}, {problems.Gauss, problems.Cond, solvers.CRPG},
			{problems.Median, problems.L1, solvers.PG}, {problems.TrimmedMean, problems.MCP, solvers.DCA},
			{problems.Tyler, problems.Ball, solvers.Bregman}, {problems.Feasible, problems.None, solvers.Subgradient},
			{problems.Mean, problems.None, solvers.Newton},
		} {
			input, p := inputFor(s.loss, 1, 75, 3), binding(s.loss, s.penalty)
			input.Index(3).Data[0] = math.NaN()
			run := func(input spd.Array, workers int) *batch.Result {
				return try(t, input, p, &batch.Options{
					Options: spd.Options{Backend: backend, Workers: workers},
					Solver:  solvers.Settings{Method: s.method, MaxIterations: 40},
				})
			}
			all, parallel := run(input, 1), run(input, 3)
			same := kit.SameBits(all.X.Data, parallel.X.Data) && kit.SameBits(all.Residual, parallel.Residual)
			for k := 0; k < 75; k += 3 {
				alone := run(input.Index(k), 1)
				same = same && kit.SameBits(all.X.Index(k).Data, alone.X.Data) && all.Iterations[k] == alone.Iterations[0]
			}
			if !same {
				t.Errorf("%v on %s depends on the workers or the neighbours", s, backend)
			}
		}
	}
}

func TestOneLargeGroup(t *testing.T) {
	for _, backend := range kernel.Available() {
		for _, n := range []int{3, 5} {
			t.Run(fmt.Sprint(backend, n), func(t *testing.T) {
				input := inputFor(problems.Gauss, 1, 1100, n)
				run := func(workers int) *batch.Result {
					opts := &batch.Options{Options: spd.Options{Backend: backend, Workers: workers}}
					return solve(t, input, problems.Problem{Loss: problems.Mean}, opts)
				}
				r := run(1)
				kit.Near(t, "gradient", kit.Norm(reference{r.Problem, input}.gradient(r.X.Sym(0))), 0, 1e-8)
				if !kit.SameBits(r.X.Data, run(3).X.Data) {
					t.Error("the mean depends on the workers")
				}
			})
		}
	}
}
