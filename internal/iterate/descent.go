package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// phase is what a lane's next evaluation is for.
type phase uint8

const (
	starting  phase = iota // the current point itself
	stepping               // a proximal gradient step
	leaping                // a point that the objective proposed
	elsewhere              // another method has the lane
)

// walker is the state of one lane's descent.
type walker struct {
	trialStep
	progress
	phase   phase
	steps   int     // accepted so far
	planned float64 // the length that the rule asks for, or zero before it has
	// ceiling holds the length down, for one iteration, after an overflow.
	ceiling         float64
	residual, floor float64
	// firstResidual and firstFloor belong to this iteration's longest trial.
	firstResidual, firstFloor float64
	// collapsed says that the step is too short to tell from rounding.
	collapsed bool
	// atEdge says that a trial of this iteration left the range of float64, and
	// blocked counts such iterations in a row.
	atEdge  bool
	blocked int
	// jump is the share of its course's jump that the next trial takes, and followed the last step
	// that the course took in.
	jump     float64
	followed int
}

// descent is the loop that every minimising method shares. With an outer method,
// it solves that method's subproblems.
type descent struct {
	*engine
	rule      rule
	tolerance float64
	maxSteps  int
	outer     *outer

	walkers []walker
	courses []*course
	trial   Point
	// carried is the step's velocity on arrival, in the trial's frame.
	carried tile.Tile
	step    Step
	// selected marks the lanes that the round is still working on.
	selected []bool
}

func newDescent(e *engine, r rule) *descent {
	lanes := len(e.live)
	return &descent{
		engine: e, rule: r, tolerance: e.settings.tolerance, maxSteps: e.settings.maxIterations,
		walkers: make([]walker, lanes), courses: make([]*course, lanes), selected: make([]bool, lanes),
		trial: newPoint(e.Workspace, e.structure.Subtracted), carried: e.Matrix(),
	}
}

func (d *descent) enter(lane int) {
	d.restart(lane)
	if d.outer != nil {
		d.outer.enter(lane)
	}
}

// restart begins a new descent from a lane's current point.
func (d *descent) restart(lane int) {
	d.walkers[lane] = walker{progress: newProgress(), ceiling: math.Inf(1)}
}

func (d *descent) round() {
	defer d.Rewind(d.Mark())
	for lane, live := range d.live {
		d.selected[lane] = live && d.walkers[lane].phase == stepping
	}
	if d.only(d.selected) {
		d.propose()
	}
	for lane, live := range d.live {
		if phase := d.walkers[lane].phase; live && phase != stepping && phase != elsewhere {
			d.selected[lane] = true
			d.placeTrial(lane)
		}
	}
	if d.only(d.selected) {
		d.evaluate()
		d.judge()
	}
	if d.outer != nil {
		d.outer.advance()
	}
}

// placeTrial sets the trial of a lane that is not stepping.
func (d *descent) placeTrial(lane int) {
	if d.walkers[lane].phase == leaping {
		d.objective.Propose(&d.trial, lane)
		return
	}
	d.trial.Factor.CopyLane(lane, &d.current.Factor, lane)
	d.trial.Penalty.Data[lane] = d.current.Penalty.Data[lane]
}

// propose makes a trial step in the selected lanes. It unselects those that stop
// here, and those whose step overflows.
func (d *descent) propose() {
	defer d.Rewind(d.Mark())
	heading, newton := d.current.direction, d.current.Newton.Data != nil
	var gradients []float64
	if newton {
		heading, gradients = d.current.Newton, d.norms(heading)
	}
	along, lengths, velocity := d.newRay(d.withJumps(heading)), d.Scalars(), d.Matrix()
	clear(lengths.Data)
	for lane, selected := range d.selected {
		if w := &d.walkers[lane]; selected {
			w.length = along.shorten(lane, w.wantedLength())
			lengths.Data[lane] = w.length
		}
	}
	change := d.reach(velocity, &along, lengths)
	growth := land(d.Workspace, d.trial.Factor, d.current.Factor, change)
	distances, slopes := d.norms(velocity), d.Scalars()
	d.Inner(slopes, d.current.direction, velocity)

	// With C the change of factor, the velocity V arrives as C⁻¹·V·C, which is symmetric.
	d.Mul(d.carried, change.T(), velocity, tile.UpperOperand|tile.LowerResult)
	d.Solve(change, d.carried.T(), tile.UpperResult)
	d.Mirror(d.carried)

	perEigenvalue := 1 / math.Sqrt(float64(d.N))
	for lane, selected := range d.selected {
		if w := &d.walkers[lane]; selected {
			w.distance, w.slope = distances[lane], slopes.Data[lane]
			w.residual = w.distance / w.length
			if newton {
				w.residual = gradients[lane]
			}
			d.measure(lane, along.norms[lane]*perEigenvalue)
			d.selected[lane] = d.worthEvaluating(lane, growth.Data[lane] < maxStepGrowth)
		}
	}
}

// reach returns, in a new tile, the lower triangle of the trial point in the current frame.
// It sets velocity to that point's logarithm.
func (d *descent) reach(velocity tile.Tile, along *ray, lengths tile.Tile) tile.Tile {
	clear(d.trial.Penalty.Data)
	clear(d.trial.Noise.Data)
	if !d.structure.Proximal {
		back := d.Scalars()
		d.Scale(back, -1, lengths)
		d.Map(tile.Times, velocity, along.direction, back)
		return along.walk(lengths, 1)
	}
	frame, point := along.walk(lengths, 0.5), d.Matrix()
	d.step = Step{From: d.current.Factor, Frame: frame, Direction: along.direction, Length: lengths, Penalty: d.trial.Penalty, Noise: d.trial.Noise}
	d.objective.Prox(&d.step, d.selected)
	d.GramLogarithm(velocity, point, frame)
	return point
}

// measure finds how much of a lane's residual could be rounding.
func (d *descent) measure(lane int, gradientSize float64) {
	w := &d.walkers[lane]
	scale := max(1, d.current.Steepness.Data[lane]) + gradientSize
	if d.structure.Proximal {
		// A distance is known only to rounding, so a collapsed step proves nothing.
		w.residual += 2 * tile.Epsilon / w.length
		scale += 1 / w.length
	}
	w.floor = residualFloor(d.N, d.current.Noise.Data[lane], scale)
	if !(w.firstResidual > 0) {
		w.firstResidual, w.firstFloor = w.residual, w.floor
	}
	w.collapsed = !(w.length*(1+gradientSize) > tile.Epsilon/16)
}

func (d *descent) worthEvaluating(lane int, representable bool) bool {
	w := &d.walkers[lane]
	switch fault := d.objective.Fault(lane); {
	case fault != spd.OK:
		d.fail(lane, fault)
	case w.jump > 0:
		if !representable {
			w.jump = 0
		}
		return representable
	case !representable:
		d.overflow(lane)
	case w.residual <= d.tolerance && w.distance <= d.tolerance:
		d.stop(lane, spd.OK)
	case w.steps == d.maxSteps:
		d.stop(lane, spd.MaxIter)
	default:
		return true
	}
	return false
}

// overflow shortens a lane's step for this iteration only.
func (d *descent) overflow(lane int) {
	w := &d.walkers[lane]
	w.ceiling = w.length * d.rule.shrink
	d.giveUpIfCollapsed(lane)
}

func (d *descent) giveUpIfCollapsed(lane int) {
	switch w := &d.walkers[lane]; {
	case !w.collapsed:
	case w.atEdge && w.blocked > 0:
		d.fail(lane, spd.Diverged)
	default:
		w.residual, w.floor = w.firstResidual, w.firstFloor
		d.stop(lane, d.stuckStatus(w.residual, w.floor))
	}
}

// stop ends a lane's descent at its current point, unless auto may go on from a better one.
func (d *descent) stop(lane int, status spd.Status) {
	if w := &d.walkers[lane]; status.Good() && d.settings.chosen && d.objective.Improve(&d.current, lane) {
		d.restart(lane)
		w.steps = d.iterations[lane]
	} else if d.outer == nil {
		d.end(lane, status, d.current.objective(lane), w.residual, w.length)
	} else {
		d.outer.solved(lane, status)
	}
}

// evaluate fills in the trials of the selected lanes that float64 can hold.
func (d *descent) evaluate() {
	t := &d.trial
	for lane, condition := range conditions(d.Workspace, t.Factor)[:d.Count] {
		w := &d.walkers[lane]
		switch {
		case !d.selected[lane]:
		case w.phase != stepping:
			t.Noise.Data[lane] = math.Sqrt(min(condition, 1/tile.Epsilon))
		case math.IsInf(condition, 1) && w.jump > 0:
			d.selected[lane], w.jump = false, 0
		case math.IsInf(condition, 1):
			d.selected[lane], w.atEdge = false, true
			d.overflow(lane)
		default:
			t.Noise.Data[lane] = max(t.Noise.Data[lane], math.Sqrt(condition))
		}
	}
	t.Tolerance = d.tolerance
	if d.outer != nil {
		d.outer.evaluate()
	} else {
		d.only(d.selected)
		d.objective.Evaluate(t, d.selected)
	}
	if d.structure.Subtracted && (d.outer == nil || !d.outer.linearizes) {
		d.Map(tile.Sub, t.model, t.Smooth, t.Subtracted)
		d.Map(tile.Sub, t.direction, t.Gradient, t.Subgradient)
	} else {
		d.Apply(tile.Copy, t.model, t.Smooth)
		d.Apply(tile.Copy, t.direction, t.Gradient)
	}
	if d.outer != nil {
		d.outer.addTo(t, d.selected)
	}
	for lane, selected := range d.selected {
		if w := &d.walkers[lane]; selected && t.CenterReset.Data[lane] != 0 && w.phase != elsewhere {
			d.restart(lane)
			d.selected[lane], w.steps = false, d.iterations[lane]
		}
	}
}

// judge accepts or rejects each selected lane's trial.
func (d *descent) judge() {
	c, t := &d.current, &d.trial
	arrival, tainted := d.Scalars(), tile.Tile{}
	d.Inner(arrival, t.direction, d.carried)
	for lane, selected := range d.selected {
		if !selected {
			continue
		}
		w := &d.walkers[lane]
		value := t.model.Data[lane] + t.Penalty.Data[lane]
		// A finite product vouches for the direction.
		finite := value*0+arrival.Data[lane]*0 == 0
		if !finite {
			if tainted.Data == nil {
				tainted = d.Scalars()
				d.Inner(tainted, t.direction, d.Constant(0))
			}
			finite = value*0+tainted.Data[lane] == 0
		}
		w.change = value - (c.model.Data[lane] + c.Penalty.Data[lane])
		w.smoothChange, w.curvature = t.model.Data[lane]-c.model.Data[lane], arrival.Data[lane]-w.slope
		size := math.Abs(t.Smooth.Data[lane]) + math.Abs(t.Penalty.Data[lane]) + math.Abs(t.Subtracted.Data[lane]) + math.Abs(t.model.Data[lane])
		w.slack = valueSlack(d.N, t.Noise.Data[lane], size)

		d.selected[lane] = false
		switch fault := d.objective.Fault(lane); {
		case fault != spd.OK:
			d.fail(lane, fault)
		case math.IsInf(value, -1):
			d.fail(lane, spd.Diverged)
		case w.phase == starting && !finite:
			d.fail(lane, spd.NotFinite)
		case w.phase == starting:
			d.selected[lane], w.phase = true, stepping
			if w.planned == 0 {
				w.planned = d.rule.first(value)
			}
		case w.phase == leaping:
			d.selected[lane], w.phase = finite && w.change <= w.slack, stepping
		case w.jump > 0:
			d.selected[lane] = w.land(finite)
		case !finite:
			w.atEdge = w.atEdge || w.blocked > 0 || math.Abs(c.model.Data[lane]) > 1e290
			d.overflow(lane)
		case d.rule.accept == nil || d.rule.accept(&w.trialStep):
			d.selected[lane] = d.accept(lane)
		default:
			w.planned = w.length * d.rule.shrink
			d.giveUpIfCollapsed(lane)
		}
	}
	d.keepTrials()
}

// keepTrials moves the selected lanes to their trials.
func (d *descent) keepTrials() {
	c, t := &d.current, &d.trial
	d.copyWhere(d.selected,
		[2]*tile.Tile{&c.Factor, &t.Factor}, [2]*tile.Tile{&c.direction, &t.direction},
		[2]*tile.Tile{&c.Subgradient, &t.Subgradient}, [2]*tile.Tile{&c.Newton, &t.Newton})
	if d.outer != nil {
		d.copyWhere(d.selected, [2]*tile.Tile{&c.Gradient, &t.Gradient})
	}
	for lane, selected := range d.selected {
		if selected {
			c.takeValues(t, lane)
			if d.objective.HasProposal(lane) {
				d.walkers[lane].phase, d.walkers[lane].jump = leaping, 0
			}
		}
	}
}

// accept counts a good step, and reports whether the lane moves on by it.
func (d *descent) accept(lane int) bool {
	w := &d.walkers[lane]
	w.blocked++
	if !w.atEdge || w.change >= 0 {
		w.blocked = 0
	}
	switch {
	case w.blocked == blockedIterations:
		d.fail(lane, spd.Diverged)
	case w.residual <= d.tolerance && w.change <= w.slack && (!d.structure.Proximal || w.isLevel(d.tolerance)):
		d.stop(lane, spd.OK)
	case w.observe(w.residual, w.floor, d.trial.model.Data[lane]+d.trial.Penalty.Data[lane], w.slack):
		d.stop(lane, d.stuckStatus(w.residual, w.floor))
	default:
		if d.outer == nil {
			d.record(lane, d.current.objective(lane), w.residual, w.length)
			d.iterations[lane]++
		}
		w.steps++
		w.planned = d.rule.next(&w.trialStep, w.planned, w.steps)
		w.ceiling, w.atEdge, w.firstResidual = math.Inf(1), false, 0
		w.jump = d.follow(lane)
		return true
	}
	return false
}
