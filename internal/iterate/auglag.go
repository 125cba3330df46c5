package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// augLagSolver is the augmented Lagrangian method for the constraints c(X) ≤ 0. Each step minimises
// F + Σ max(0, μ + ρ·c)²/(2ρ), and then moves each multiplier μ to max(0, μ + ρ·c). The residual is the
// largest such move over ρ, which is zero just if X is feasible and complementary to μ.
var augLagSolver = Solver{
	Owner: param.Owner{Name: "auglag"}, constrained: true,
	new: func(e *engine) method { return outer{subproblem: newLagrangian(e), keepsSolution: true}.start(e) },
}

// The penalty parameter ρ grows tenfold whenever an iteration fails to cut the violation to a quarter.
// Constraints that are still violated when it passes largestRho are taken to be infeasible.
const (
	firstRho   = 10
	largestRho = 1e14
)

// lagrangian is the subproblem of auglag. Its slices are indexed by lane.
type lagrangian struct {
	*engine
	multipliers    [][]float64
	rho, violation []float64
	// which is the argument of Constrain.
	which []int
}

func newLagrangian(e *engine) *lagrangian {
	lanes := len(e.live)
	l := &lagrangian{
		engine:    e,
		rho:       make([]float64, lanes),
		violation: make([]float64, lanes),
		which:     make([]int, lanes),
	}
	for range lanes {
		l.multipliers = append(l.multipliers, make([]float64, e.structure.Constraints))
	}
	return l
}

func (l *lagrangian) enter(lane int) {
	clear(l.multipliers[lane])
	l.rho[lane] = firstRho
	l.violation[lane] = math.Inf(1)
}

func (l *lagrangian) pose(lanes []bool, lengths []float64) {
	for lane, wanted := range lanes {
		if wanted {
			lengths[lane] = 1 / l.rho[lane]
		}
	}
}

// constrain writes the value and the gradient of constraint k.
func (l *lagrangian) constrain(k int, value, gradient, factor tile.Tile, lanes []bool) {
	for lane := range l.which {
		l.which[lane] = k
	}
	l.objective.Constrain(value, gradient, factor, l.which, lanes)
}

func (l *lagrangian) addTo(p *Point, lanes []bool) {
	defer l.Rewind(l.Mark())
	value, gradient, sum := l.Scalars(), l.Matrix(), l.Matrix()
	l.Apply(tile.Copy, sum, p.direction)
	for k := range l.structure.Constraints {
		l.constrain(k, value, gradient, p.Factor, lanes)
		for lane, wanted := range lanes {
			if wanted {
				multiplier := max(0, l.multipliers[lane][k]+l.rho[lane]*value.Data[lane])
				p.model.Data[lane] += multiplier * multiplier / (2 * l.rho[lane])
				value.Data[lane] = multiplier
			}
		}
		l.Map(tile.AddMul, sum, gradient, value)
	}
	l.copyWhere(lanes, assignment{&p.direction, &sum})
}

// residuals also updates the multipliers and ρ.
func (l *lagrangian) residuals(dst, _ []float64, lanes []bool, _ []float64) {
	defer l.Rewind(l.Mark())
	value, gradient := l.Scalars(), l.Matrix()
	clear(dst)
	for k := range l.structure.Constraints {
		l.constrain(k, value, gradient, l.current.Factor, lanes)
		for lane, wanted := range lanes {
			if wanted {
				multiplier, rho := &l.multipliers[lane][k], l.rho[lane]
				move := max(value.Data[lane], -*multiplier/rho)
				*multiplier += rho * move
				dst[lane] = max(dst[lane], math.Abs(move))
			}
		}
	}
	for lane, wanted := range lanes {
		if !wanted {
			continue
		}
		if dst[lane] > max(l.violation[lane]/4, l.settings.tolerance) {
			l.rho[lane] *= 10
		}
		l.violation[lane] = dst[lane]
		if l.rho[lane] > largestRho && dst[lane] > highestFloor {
			dst[lane] = math.NaN()
		}
	}
}
