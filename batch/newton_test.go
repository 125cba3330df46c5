package batch_test

import (
	"math"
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

// Only the true Hessian squares the gradient at each step.
func TestNewtonConvergesQuadratically(t *testing.T) {
	for _, backend := range kernel.Available() {
		for _, size := range [][2]int{{4, 3}, {9, 17}, {600, 3}} {
			members, n := size[0], size[1]
			rng := kit.Seeded(members)
			input := spd.FromMatrices(kit.Many(members, func() *mat.Dense { return kit.Power(kit.Covariance(rng, n), 3) })...)
			var residuals []float64
			r := solve(t, input, problems.Problem{Loss: problems.Mean, Start: one(kit.Identity(n))}, &batch.Options{
				Options: spd.Options{Backend: backend},
				Trace:   func(line batch.Iterate) { residuals = append(residuals, line.Residual) },
			})
			gradient := reference{r.Problem, input}.gradient
			kit.Near(t, "first residual", residuals[0], kit.Norm(gradient(one(kit.Identity(n)).Sym(0))), 1e-10)
			kit.Near(t, "last residual", r.Residual[0], kit.Norm(gradient(r.X.Sym(0))), 1e-10)
			for k, after := range residuals[1:] {
				if after > max(0.2*residuals[k]*residuals[k], 3e-8) {
					t.Errorf("%s, %d of order %d: the residuals are %.2g", backend, members, n, residuals)
				}
			}
		}
	}
}

func TestNewtonOnWideSpectra(t *testing.T) {
	const members, n = 6, 4
	rng := kit.Seeded(1)
	for _, decades := range []float64{0, 10, 150} {
		input := spd.FromMatrices(kit.Many(10*members, func() *mat.Dense {
			units := kit.Identity(n)
			for i := range n {
				units.Set(i, i, math.Pow(10, decades*(rng.Float64()-0.5)))
			}
			return kit.Congruent(units, kit.Covariance(rng, n))
		})...)
		input.Shape = []int{10, members, n, n}
		p := problems.Problem{Loss: problems.Mean, Weights: spd.NewArray([]float64{1, 0, 3, 2, 1, 5}, members)}
		newton, pg := solve(t, input, p, nil), solve(t, input, p, by(solvers.Settings{Method: solvers.PG}))
		var gaps spd.Array
		if err := spd.Distance(t.Context(), &gaps, newton.X, pg.X, spd.Riemann, nil); err != nil {
			t.Fatal(err)
		}
		for _, gap := range gaps.Data {
			kit.Near(t, "distance from pg's mean", gap, 0, 2e-8)
		}
	}
}

func TestNewtonIsOnlyForThePlainMean(t *testing.T) {
	input := inputFor(problems.Mean, 1, 1, 3)
	mean, ridge := problems.Problem{Loss: problems.Mean}, problems.Problem{Loss: problems.Mean, Penalty: problems.Ridge}
	for _, c := range []struct {
		problem problems.Problem
		step    float64
		want    solvers.Method
	}{{mean, 0, solvers.Newton}, {mean, 0.5, solvers.PG}, {ridge, 0, solvers.PG}} {
		if got := solve(t, input, c.problem, by(solvers.Settings{Step: c.step})).Solver.Method; got != c.want {
			t.Errorf("auto took %s, and not %s", got, c.want)
		}
	}
	err := batch.Solve(t.Context(), new(batch.Result), input, ridge, by(solvers.Settings{Method: solvers.Newton}))
	if err == nil || !strings.Contains(err.Error(), "These fit: [pg") {
		t.Errorf("a penalty gave %v", err)
	}
}
