package batch_test

import (
	"fmt"
	"math"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// On ½d²(·, A), a proximal step of length α divides the distance to A by 1+α. So does
// a Bregman step on ½d²(·, X₀), which stays on the geodesic from X₀ to A.
func TestFallingLengthensEachStep(t *testing.T) {
	const step = 0.25
	rng := kit.Seeded(1)
	a, start := kit.Covariance(rng, 3), kit.Scaled(5, kit.Covariance(rng, 3))
	p := problems.Problem{Loss: problems.Mean, Start: one(start)}
	for _, method := range []solvers.Method{solvers.PPA, solvers.Bregman} {
		for _, falling := range []bool{false, true} {
			want := kit.Distance(start, a)
			for k := 1; k <= 4; k++ {
				if falling {
					want /= 1 + step*float64(k)
				} else {
					want /= 1 + step
				}
				settings := solvers.Settings{Method: method, Step: step, Falling: falling, MaxIterations: k}
				x := try(t, spd.FromMatrices(a), p, by(settings)).X.Sym(0)
				what := fmt.Sprintf("%s, falling %t: the distance after %d steps", method, falling, k)
				kit.Near(t, what, kit.Distance(x, a), want, 1e-7)
			}
		}
	}
}

// Toward one ball, Polyak's step runs down the geodesic to the centre, and covers δ
// times the violation.
func TestRelaxationScalesPolyaksStep(t *testing.T) {
	const radius, violation = 1.0, 0.5
	centre, start := kit.Identity(2), kit.Diagonal(math.Exp(0.6*(radius+violation)), math.Exp(-0.8*(radius+violation)))
	p := problems.Problem{Loss: problems.Feasible, Radius: radius, Start: one(start)}
	for _, relaxation := range []float64{0.25, 1, 1.75} {
		x := try(t, spd.FromMatrices(centre), p, by(solvers.Settings{Relaxation: relaxation, MaxIterations: 1})).X.Sym(0)
		what := fmt.Sprintf("the distance after a step with δ = %g", relaxation)
		kit.Near(t, what, kit.Distance(x, centre), radius+(1-relaxation)*violation, 1e-12)
	}
}
