package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Slack is the parameter by which subgradient aims inside each constraint.
var Slack = &param.Parameter{Field: "Slack", Flag: "slack", Help: "how far inside each constraint subgradient aims"}

var relaxation = &param.Parameter{Field: "Relaxation"}

// subgradientSolver visits the constraints c(X) ≤ 0 in turn. Where one is violated, it moves against the
// gradient by Polyak's distance relaxation·(c + slack)/‖grad c‖, or by maxStep if that is less (Bento and Melo).
var subgradientSolver = Solver{
	Owner: param.Owner{Name: "subgradient", Uses: []param.Use{
		{Parameter: Slack}, {Parameter: maxStep, Default: 4},
		{Parameter: relaxation, Default: 1, Within: param.Range{Above: 0, Below: 2}},
	}},
	constrained: true,
	objection: func(p Structure) string {
		if p.Smooth || p.Proximal || p.Subtracted {
			return "it only meets constraints, and minimises nothing"
		}
		return ""
	},
	new: newFeasibility,
}

// cycle is one lane's pass through the constraints.
type cycle struct {
	total, worst float64 // the sum and the largest of the violations
	longest      float64 // the longest step
}

// feasibility is the cyclic subgradient method. A lane is done after a whole
// cycle without a step, so its result has been checked against every constraint.
type feasibility struct {
	*engine
	cycles []cycle
	which  []int  // each lane's next constraint
	moving []bool // the lanes that take a step in this round

	slack, relaxation, maxStep float64
}

func newFeasibility(e *engine) method {
	lanes, stretch := len(e.live), e.structure.Field.Stretch()
	return &feasibility{
		engine:     e,
		cycles:     make([]cycle, lanes),
		which:      make([]int, lanes),
		moving:     make([]bool, lanes),
		slack:      stretch * e.settings.Number(Slack),
		relaxation: e.settings.Number(relaxation),
		maxStep:    stretch * e.settings.Number(maxStep),
	}
}

func (f *feasibility) enter(lane int) {
	f.cycles[lane] = cycle{}
	f.which[lane] = 0
}

// allowed returns the violation that counts as none.
func (f *feasibility) allowed() float64 {
	if f.slack > 0 {
		return 0
	}
	return f.settings.tolerance
}

func (f *feasibility) round() {
	defer f.Rewind(f.Mark())
	violations, gradient, lengths := f.Scalars(), f.Matrix(), f.Scalars()
	f.restrictTo(f.live)
	f.objective.Constrain(violations, gradient, f.current.Factor, f.which, f.live)
	norms := f.norms(gradient)
	clear(f.moving)
	for lane, live := range f.live {
		if live {
			lengths.Data[lane] = f.polyak(lane, violations.Data[lane], norms[lane])
		}
	}
	f.restrictTo(f.moving)
	if anyLane(f.moving) {
		f.move(gradient, lengths)
	}
	for lane, live := range f.live {
		f.which[lane]++
		if live && f.which[lane] == f.structure.Constraints {
			f.endCycle(lane)
		}
	}
}

// polyak notes a lane's violation. If the lane must move, it marks it, and returns the multiple of the
// gradient to subtract.
func (f *feasibility) polyak(lane int, violation, norm float64) float64 {
	c := &f.cycles[lane]
	c.total += max(violation, 0)
	c.worst = max(c.worst, violation)
	fault := f.objective.Fault(lane)
	switch {
	case fault != spd.OK:
		f.fail(lane, fault)
	case violation <= f.allowed(), f.iterations[lane] == f.settings.maxIterations:
		// The cycle after the last iteration only measures the result.
	case !tile.Finite(violation) || !tile.Finite(norm):
		f.fail(lane, spd.NotFinite)
	case norm == 0:
		// A convex constraint is violated at its own minimum.
		f.fail(lane, spd.Diverged)
	default:
		length := min(f.relaxation*(violation+f.slack)/norm, f.maxStep)
		f.moving[lane] = true
		c.longest = max(c.longest, length)
		return length / norm
	}
	return 0
}

// move takes the steps of the lanes that are moving.
func (f *feasibility) move(gradient, lengths tile.Tile) {
	along, moved := f.newRay(gradient), f.Matrix()
	for lane, moving := range f.moving {
		if moving {
			lengths.Data[lane] = along.shorten(lane, lengths.Data[lane])
		}
	}
	factorFrom(f.Workspace, moved, f.current.Factor, along.exp(lengths, 1))
	for lane, condition := range conditions(f.Workspace, moved)[:f.Count] {
		if f.moving[lane] && math.IsInf(condition, 1) {
			f.fail(lane, spd.Diverged)
		}
	}
	f.copyWhere(f.moving, assignment{&f.current.Factor, &moved})
}

// endCycle ends a lane that has been through every constraint, or starts its next cycle.
func (f *feasibility) endCycle(lane int) {
	c, stretch := f.cycles[lane], f.structure.Field.Stretch()
	// The total is reported as F. On a real form, F is stretch² times the caller's, and a violation only
	// stretch times.
	c.total *= stretch
	switch {
	case c.worst <= f.allowed():
		f.end(lane, spd.OK, c.total, c.worst, 0)
	case f.iterations[lane] == f.settings.maxIterations:
		f.end(lane, spd.MaxIter, c.total, c.worst, 0)
	default:
		f.record(lane, c.total, c.worst, c.longest/stretch)
		f.iterations[lane]++
		f.enter(lane)
	}
}
