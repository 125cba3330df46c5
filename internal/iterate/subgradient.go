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
	total, worst float64 // violations met
	longest      float64 // step taken
}

// feasibility is the cyclic subgradient method. A lane is done after a whole
// cycle without a step, so its result has been checked against every constraint.
type feasibility struct {
	*engine
	cycles []cycle
	which  []int
	moving []bool

	slack, relaxation, maxStep float64
}

func newFeasibility(e *engine) method {
	lanes, s, stretch := len(e.live), e.settings, e.structure.Field.Stretch()
	return &feasibility{e, make([]cycle, lanes), make([]int, lanes), make([]bool, lanes), stretch * s.Number(Slack), s.Number(relaxation), stretch * s.Number(maxStep)}
}

func (f *feasibility) enter(lane int) { f.cycles[lane], f.which[lane] = cycle{}, 0 }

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
	f.only(f.live)
	f.objective.Constrain(violations, gradient, f.current.Factor, f.which, f.live)
	norms := f.norms(gradient)
	clear(f.moving)
	for lane, live := range f.live {
		if live {
			lengths.Data[lane] = f.polyak(lane, violations.Data[lane], norms[lane])
		}
	}
	if f.only(f.moving) {
		f.move(gradient, lengths)
	}
	for lane, live := range f.live {
		f.which[lane]++
		if live && f.which[lane] == f.structure.Constraints {
			f.endCycle(lane)
		}
	}
}

// polyak marks a lane that must move, and returns the multiple of the gradient by
// which. The last cycle only measures.
func (f *feasibility) polyak(lane int, violation, norm float64) float64 {
	c := &f.cycles[lane]
	c.total, c.worst = c.total+max(violation, 0), max(c.worst, violation)
	switch fault := f.objective.Fault(lane); {
	case fault != spd.OK:
		f.fail(lane, fault)
	case violation <= f.allowed(), f.iterations[lane] == f.settings.maxIterations:
	case violation*0+norm*0 != 0:
		f.fail(lane, spd.NotFinite)
	case norm == 0:
		// A convex constraint is violated at its own minimum.
		f.fail(lane, spd.Diverged)
	default:
		length := min(f.relaxation*(violation+f.slack)/norm, f.maxStep)
		f.moving[lane], c.longest = true, max(c.longest, length)
		return length / norm
	}
	return 0
}

func (f *feasibility) move(gradient, lengths tile.Tile) {
	along, moved := f.newRay(gradient), f.Matrix()
	for lane, moving := range f.moving {
		if moving {
			lengths.Data[lane] = along.shorten(lane, lengths.Data[lane])
		}
	}
	land(f.Workspace, moved, f.current.Factor, along.walk(lengths, 1))
	for lane, condition := range conditions(f.Workspace, moved)[:f.Count] {
		if f.moving[lane] && math.IsInf(condition, 1) {
			f.fail(lane, spd.Diverged)
		}
	}
	f.copyWhere(f.moving, [2]*tile.Tile{&f.current.Factor, &moved})
}

func (f *feasibility) endCycle(lane int) {
	// The total stands for F, which is stretched twice.
	c, stretch := f.cycles[lane], f.structure.Field.Stretch()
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
