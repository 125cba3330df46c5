package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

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
}

func newFeasibility(e *engine) *feasibility {
	lanes := len(e.live)
	return &feasibility{e, make([]cycle, lanes), make([]int, lanes), make([]bool, lanes)}
}

func (f *feasibility) enter(lane int) { f.cycles[lane], f.which[lane] = cycle{}, 0 }

// allowed returns the violation that counts as none.
func (f *feasibility) allowed() float64 {
	if f.settings.Slack > 0 {
		return 0
	}
	return f.settings.Tolerance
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
		if f.which[lane]++; live && f.which[lane] == f.structure.Constraints {
			f.endCycle(lane)
		}
	}
}

// polyak marks a lane that must move, and returns the multiple of the gradient by
// which. The last cycle only measures.
func (f *feasibility) polyak(lane int, violation, norm float64) float64 {
	c, s := &f.cycles[lane], f.settings
	c.total, c.worst = c.total+max(violation, 0), max(c.worst, violation)
	switch fault := f.objective.Fault(lane); {
	case fault != spd.OK:
		f.fail(lane, fault)
	case violation <= f.allowed(), f.iterations[lane] == s.MaxIterations:
	case violation*0+norm*0 != 0:
		f.fail(lane, spd.NotFinite)
	case norm == 0:
		// A convex constraint is violated at its own minimum.
		f.fail(lane, spd.Diverged)
	default:
		length := min(s.Relaxation*(violation+s.Slack)/norm, s.MaxStep)
		f.moving[lane], c.longest = true, max(c.longest, length)
		return length / norm
	}
	return 0
}

func (f *feasibility) move(gradient, lengths tile.Tile) {
	along, moved := newRay(f.Workspace, gradient), f.Matrix()
	for lane, moving := range f.moving {
		if moving {
			lengths.Data[lane] = along.shorten(lane, lengths.Data[lane])
		}
	}
	frame, _ := along.walk(lengths)
	land(f.Workspace, moved, f.current.Factor, frame)
	for lane, condition := range conditions(f.Workspace, moved)[:f.Count] {
		if f.moving[lane] && math.IsInf(condition, 1) {
			f.fail(lane, spd.Diverged)
		}
	}
	f.copyWhere(f.moving, [2]*tile.Tile{&f.current.Factor, &moved})
}

func (f *feasibility) endCycle(lane int) {
	switch c := f.cycles[lane]; {
	case c.worst <= f.allowed():
		f.end(lane, spd.OK, c.total, c.worst, 0)
	case f.iterations[lane] == f.settings.MaxIterations:
		f.end(lane, spd.MaxIter, c.total, c.worst, 0)
	default:
		f.record(lane, c.total, c.worst, c.longest)
		f.iterations[lane]++
		f.enter(lane)
	}
}
