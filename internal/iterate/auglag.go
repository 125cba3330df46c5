package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var augLagSolver = Solver{
	Owner: param.Owner{Name: "auglag"}, constrained: true,
	new: func(e *engine) method { return outer{subproblem: newLagrangian(e), keepsSolution: true}.start(e) },
}

// The stiffness ρ grows tenfold whenever an iteration fails to cut the violation
// to a quarter. Constraints that outlast the largest cannot be met.
const (
	firstStiffness   = 10
	largestStiffness = 1e14
)

// lagrangian is the subproblem of AugLag. Its term is Σ max(0, μ + ρ·c)²/(2ρ) over
// the constraints c, with multipliers μ.
type lagrangian struct {
	*engine
	multipliers          [][]float64
	stiffness, violation []float64
	which                []int
}

func newLagrangian(e *engine) *lagrangian {
	lanes := len(e.live)
	l := &lagrangian{engine: e, stiffness: make([]float64, lanes), violation: make([]float64, lanes), which: make([]int, lanes)}
	for range lanes {
		l.multipliers = append(l.multipliers, make([]float64, e.structure.Constraints))
	}
	return l
}

func (l *lagrangian) enter(lane int) {
	clear(l.multipliers[lane])
	l.stiffness[lane], l.violation[lane] = firstStiffness, math.Inf(1)
}

func (l *lagrangian) pose(lanes []bool, lengths []float64) {
	for lane, due := range lanes {
		if due {
			lengths[lane] = 1 / l.stiffness[lane]
		}
	}
}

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
		for lane, due := range lanes {
			if due {
				pull := max(0, l.multipliers[lane][k]+l.stiffness[lane]*value.Data[lane])
				p.model.Data[lane] += pull * pull / (2 * l.stiffness[lane])
				value.Data[lane] = pull
			}
		}
		l.Map(tile.AddMul, sum, gradient, value)
	}
	l.copyWhere(lanes, [2]*tile.Tile{&p.direction, &sum})
}

// residuals also updates the multipliers and the stiffness.
func (l *lagrangian) residuals(dst, _ []float64, lanes []bool, _ []float64) {
	defer l.Rewind(l.Mark())
	value, gradient := l.Scalars(), l.Matrix()
	clear(dst)
	for k := range l.structure.Constraints {
		l.constrain(k, value, gradient, l.current.Factor, lanes)
		for lane, due := range lanes {
			if due {
				multiplier, stiffness := &l.multipliers[lane][k], l.stiffness[lane]
				move := max(value.Data[lane], -*multiplier/stiffness)
				*multiplier += stiffness * move
				dst[lane] = max(dst[lane], math.Abs(move))
			}
		}
	}
	for lane, due := range lanes {
		if !due {
			continue
		}
		if dst[lane] > max(l.violation[lane]/4, l.settings.tolerance) {
			l.stiffness[lane] *= 10
		}
		l.violation[lane] = dst[lane]
		if l.stiffness[lane] > largestStiffness && dst[lane] > highestFloor {
			dst[lane] = math.NaN()
		}
	}
}
