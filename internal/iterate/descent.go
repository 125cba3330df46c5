package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// A descent is the proximal gradient method with backtracking. From X, it tries
//
//	X⁺ = prox_αg(exp_X(−α·D)),
//
// where D is the gradient of the model, which is f − h or a subproblem's smooth part. Newton's method
// puts its own direction in D's place. A rule chooses α, and accepts or rejects X⁺. The residual is
// d(X, X⁺)/α.
//
// A round gives each lane one trial, in three stages: makeSteps or placeTrial sets it, evaluate finds F
// and the gradient there, and judge moves the lane to it or not. A lane whose trial is rejected tries
// a shorter step in the next round, while its neighbours go on.

// phase is what a lane's next evaluation is for.
type phase uint8

const (
	starting  phase = iota // the current point itself
	stepping               // a proximal gradient step
	proposing              // a point that the objective proposed, which does not count as an iteration
	suspended              // another method has the lane
)

// nearOverflow is the size of a model's value beyond which a trial that is not finite is put down to
// the range of float64.
const nearOverflow = 1e290

// descentLane is the state of one lane's descent.
type descentLane struct {
	trialStep
	progress
	phase   phase
	steps   int     // accepted so far
	planned float64 // the length that the rule asks for, or zero before it has
	// ceiling bounds the length for the rest of an iteration in which a trial has overflowed.
	ceiling float64
	// residual is that of the latest trial, and floor is how much of it could be rounding.
	residual, floor float64
	// firstResidual and firstFloor belong to this iteration's longest trial. The first is zero until
	// there is one.
	firstResidual, firstFloor float64
	// collapsed says that the step is too short to tell from rounding.
	collapsed bool
	// atEdge says that a trial of this iteration left the range of float64. edgeIterations counts such
	// iterations in a row that also lowered F.
	atEdge         bool
	edgeIterations int
	// extrapolation is the fraction of the Anderson extrapolation to try next, or zero for an ordinary
	// step. lastRecorded is the number of the latest step in the lane's valleyHistory.
	extrapolation float64
	lastRecorded  int
}

// wantedLength returns the next trial's α, before any shortening against overflow.
func (s *descentLane) wantedLength() float64 {
	if s.extrapolating() {
		return extrapolationLength * s.shortLength
	}
	return min(s.planned, s.ceiling)
}

// descent is the loop that every minimising method shares. With an outer method,
// it solves that method's subproblems.
type descent struct {
	*engine
	rule      rule
	tolerance float64
	maxSteps  int
	outer     *outer

	descents  []descentLane
	histories []*valleyHistory
	trial     Point
	// transported is the step's velocity on arrival, in the trial's frame.
	transported tile.Tile
	// step is the argument of Prox, kept here so that a round allocates nothing.
	step Step
	// selected marks the lanes that the round is still working on.
	selected []bool
}

func newDescent(e *engine, r rule) *descent {
	lanes := len(e.live)
	return reuse.New(e.Store, descent{
		engine:      e,
		rule:        r,
		tolerance:   e.settings.tolerance,
		maxSteps:    e.settings.maxIterations,
		descents:    reuse.Slice[descentLane](e.Store, lanes),
		histories:   reuse.Slice[*valleyHistory](e.Store, lanes),
		trial:       newPoint(e.Workspace, e.structure.Subtracted),
		transported: e.Matrix(),
		selected:    reuse.Slice[bool](e.Store, lanes),
	})
}

func (d *descent) enter(lane int) {
	d.restart(lane)
	if d.outer != nil {
		d.outer.enter(lane)
	}
}

// restart begins a new descent from a lane's current point.
func (d *descent) restart(lane int) {
	d.descents[lane] = descentLane{progress: newProgress(), ceiling: math.Inf(1)}
}

// resume is restart for an item whose iterations so far still count toward the limit.
func (d *descent) resume(lane int) {
	d.restart(lane)
	d.descents[lane].steps = d.iterations[lane]
}

func (d *descent) round() {
	defer d.Rewind(d.Mark())
	for lane, live := range d.live {
		d.selected[lane] = live && d.descents[lane].phase == stepping
	}
	d.restrictTo(d.selected)
	if anyLane(d.selected) {
		d.makeSteps()
	}
	for lane, live := range d.live {
		phase := d.descents[lane].phase
		if live && (phase == starting || phase == proposing) {
			d.selected[lane] = true
			d.placeTrial(lane)
		}
	}
	d.restrictTo(d.selected)
	if anyLane(d.selected) {
		d.evaluate()
		d.judge()
	}
	if d.outer != nil {
		d.outer.advance()
	}
}

// placeTrial sets the trial of a lane that is not stepping: the objective's proposal, or the current point.
func (d *descent) placeTrial(lane int) {
	if d.descents[lane].phase == proposing {
		d.objective.Propose(&d.trial, lane)
		return
	}
	d.trial.Factor.CopyLane(lane, &d.current.Factor, lane)
	d.trial.Penalty.Data[lane] = d.current.Penalty.Data[lane]
}

// makeSteps sets the trials of the selected lanes, and measures their steps. It unselects the lanes that
// stop here, and those whose step overflows.
func (d *descent) makeSteps() {
	defer d.Rewind(d.Mark())
	direction := d.current.direction
	isNewton := d.current.Newton.Data != nil
	var gradientNorms []float64
	if isNewton {
		gradientNorms = d.norms(direction)
		direction = d.current.Newton
	}
	along := d.newRay(d.withExtrapolations(direction))
	lengths, velocity := zeros(d.Workspace), d.Matrix()
	for lane, selected := range d.selected {
		if selected {
			s := &d.descents[lane]
			s.length = along.shorten(lane, s.wantedLength())
			lengths.Data[lane] = s.length
		}
	}
	change := d.proximalStep(velocity, &along, lengths)
	growth := factorFrom(d.Workspace, d.trial.Factor, d.current.Factor, change)
	distances := d.norms(velocity)
	slopes := d.Scalars()
	d.Inner(slopes, d.current.direction, velocity)

	// With C the change of factor, the velocity V arrives as C⁻¹·V·C, which is symmetric.
	d.Mul(d.transported, change.T(), velocity, tile.UpperOperand|tile.LowerResult)
	d.Solve(change, d.transported.T(), tile.UpperResult)
	d.Mirror(d.transported)

	perEigenvalue := 1 / math.Sqrt(float64(d.N))
	for lane, selected := range d.selected {
		if !selected {
			continue
		}
		s := &d.descents[lane]
		s.distance = distances[lane]
		s.slope = slopes.Data[lane]
		s.residual = s.distance / s.length
		if isNewton {
			s.residual = gradientNorms[lane]
		}
		d.estimateRounding(lane, along.norms[lane]*perEigenvalue)
		d.selected[lane] = d.screenStep(lane, growth.Data[lane] < maxStepGrowth)
	}
}

// proximalStep returns, in a new tile, the lower triangle of X⁺ in the current frame. It sets velocity
// to that point's logarithm.
func (d *descent) proximalStep(velocity tile.Tile, along *ray, lengths tile.Tile) tile.Tile {
	clear(d.trial.Penalty.Data)
	clear(d.trial.Noise.Data)
	if !d.structure.Proximal {
		negated := d.Scalars()
		d.Scale(negated, -1, lengths)
		d.Map(tile.Times, velocity, along.direction, negated)
		return along.exp(lengths, 1)
	}
	d.step = Step{
		From:      d.current.Factor,
		Frame:     along.exp(lengths, 0.5),
		Direction: along.direction,
		Length:    lengths,
		Penalty:   d.trial.Penalty,
		Noise:     d.trial.Noise,
	}
	frame, point := d.step.Frame, d.Matrix()
	d.objective.Prox(&d.step, d.selected)
	d.GramLogarithm(velocity, point, frame)
	return point
}

// estimateRounding finds how much of a lane's residual could be rounding, and whether its step has
// collapsed. gradientSize is the root mean square of the direction's eigenvalues.
func (d *descent) estimateRounding(lane int, gradientSize float64) {
	s := &d.descents[lane]
	scale := max(1, d.current.Steepness.Data[lane]) + gradientSize
	if d.structure.Proximal {
		// A distance is known only to rounding, so a collapsed step must not pass for convergence.
		s.residual += 2 * tile.Epsilon / s.length
		scale += 1 / s.length
	}
	s.floor = residualFloor(d.N, d.current.Noise.Data[lane], scale)
	if !(s.firstResidual > 0) {
		s.firstResidual, s.firstFloor = s.residual, s.floor
	}
	s.collapsed = !(s.length*(1+gradientSize) > tile.Epsilon/16)
}

// screenStep deals with a step whose outcome is known without F, and otherwise reports that the trial
// must be evaluated. representable says that the trial's factor can be trusted.
func (d *descent) screenStep(lane int, representable bool) (evaluate bool) {
	s := &d.descents[lane]
	fault := d.objective.Fault(lane)
	switch {
	case fault != spd.OK:
		d.fail(lane, fault)
	case s.extrapolating():
		if !representable {
			s.extrapolation = 0
		}
		return representable
	case !representable:
		d.overflow(lane)
	case s.residual <= d.tolerance && s.distance <= d.tolerance:
		d.stop(lane, spd.OK)
	case s.steps == d.maxSteps:
		d.stop(lane, spd.MaxIter)
	default:
		return true
	}
	return false
}

// overflow shortens a lane's step for this iteration only.
func (d *descent) overflow(lane int) {
	s := &d.descents[lane]
	s.ceiling = s.length * d.rule.shrink
	d.giveUpIfCollapsed(lane)
}

// giveUpIfCollapsed stops a lane whose failed step is too short to be worth shortening.
func (d *descent) giveUpIfCollapsed(lane int) {
	s := &d.descents[lane]
	if !s.collapsed {
		return
	}
	if s.atEdge && s.edgeIterations > 0 {
		d.fail(lane, spd.Diverged)
		return
	}
	// The residual of a collapsed step is all rounding, so report that of the longest.
	s.residual, s.floor = s.firstResidual, s.firstFloor
	d.stop(lane, d.stuckStatus(s.residual, s.floor))
}

// stop ends a lane's descent at its current point. If auto chose the solver and the objective knows of
// a lower point, the descent goes on from there instead.
func (d *descent) stop(lane int, status spd.Status) {
	if status.Good() && d.settings.automatic {
		improved := d.objective.Improve(&d.current, lane)
		if improved {
			d.resume(lane)
			return
		}
	}
	if d.outer != nil {
		d.outer.solved(lane, status)
		return
	}
	s := &d.descents[lane]
	d.end(lane, status, d.current.objective(lane), s.residual, s.length)
}

// evaluate fills in the trials of the selected lanes. It unselects those whose trial float64 cannot
// represent, and those that must restart because the loss has changed.
func (d *descent) evaluate() {
	t := &d.trial
	d.checkConditions()
	t.Tolerance = d.tolerance
	if d.outer != nil {
		d.outer.evaluate()
	} else {
		d.restrictTo(d.selected)
		d.objective.Evaluate(t, d.selected)
	}

	linearized := d.outer != nil && d.outer.linearizes
	if d.structure.Subtracted && !linearized {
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
		if selected && t.CenterReset.Data[lane] != 0 && d.descents[lane].phase != suspended {
			d.resume(lane)
			d.selected[lane] = false
		}
	}
}

// checkConditions sets the Noise of the selected trials from their condition numbers. It unselects the
// steps that have reached the edge of float64.
func (d *descent) checkConditions() {
	noise := d.trial.Noise.Data
	for lane, condition := range conditions(d.Workspace, d.trial.Factor)[:d.Count] {
		if !d.selected[lane] {
			continue
		}
		s := &d.descents[lane]
		switch {
		case s.phase != stepping:
			noise[lane] = startNoise(condition)
		case !math.IsInf(condition, 1):
			noise[lane] = max(noise[lane], math.Sqrt(condition))
		case s.extrapolating():
			d.selected[lane] = false
			s.extrapolation = 0
		default:
			d.selected[lane] = false
			s.atEdge = true
			d.overflow(lane)
		}
	}
}

// startNoise returns the Noise of a trial that is evaluated whatever its condition number.
func startNoise(condition float64) float64 { return math.Sqrt(min(condition, 1/tile.Epsilon)) }

// judge accepts or rejects each selected lane's trial.
func (d *descent) judge() {
	t := &d.trial
	arrivalSlopes := d.Scalars()
	d.Inner(arrivalSlopes, t.direction, d.transported)
	var timesZero tile.Tile
	for lane, selected := range d.selected {
		if !selected {
			continue
		}
		// A finite slope proves that the gradient is finite. Otherwise the velocity may be to blame, so
		// test the gradient's product with zero, which is NaN unless every entry is finite.
		finiteGradient := tile.Finite(arrivalSlopes.Data[lane])
		if !finiteGradient {
			if timesZero.Data == nil {
				timesZero = d.Scalars()
				d.Inner(timesZero, t.direction, d.Constant(0))
			}
			finiteGradient = timesZero.Data[lane] == 0
		}
		d.measureChange(lane, arrivalSlopes.Data[lane])
		d.selected[lane] = d.judgeLane(lane, finiteGradient)
	}
	d.keepTrials()
}

// measureChange completes a lane's trialStep, given the model's slope along the step at the trial.
func (d *descent) measureChange(lane int, arrivalSlope float64) {
	s, c, t := &d.descents[lane], &d.current, &d.trial
	s.change = t.merit(lane) - c.merit(lane)
	s.smoothChange = t.model.Data[lane] - c.model.Data[lane]
	s.curvature = arrivalSlope - s.slope
	size := math.Abs(t.Smooth.Data[lane]) + math.Abs(t.Penalty.Data[lane]) +
		math.Abs(t.Subtracted.Data[lane]) + math.Abs(t.model.Data[lane])
	s.slack = valueSlack(d.N, t.Noise.Data[lane], size)
}

// judgeLane reports whether a lane moves to its trial. If not, it ends the lane or plans another trial.
func (d *descent) judgeLane(lane int, finiteGradient bool) (moves bool) {
	s := &d.descents[lane]
	value := d.trial.merit(lane)
	finite := finiteGradient && tile.Finite(value)
	fault := d.objective.Fault(lane)
	switch {
	case fault != spd.OK:
		d.fail(lane, fault)
	case math.IsInf(value, -1):
		d.fail(lane, spd.Diverged)
	case s.phase == starting && !finite:
		d.fail(lane, spd.NotFinite)
	case s.phase == starting:
		s.phase = stepping
		if s.planned == 0 {
			s.planned = d.rule.first(value)
		}
		return true
	case s.phase == proposing:
		s.phase = stepping
		return finite && s.change <= s.slack
	case s.extrapolating():
		return s.judgeExtrapolation(finite)
	case !finite:
		if s.edgeIterations > 0 || math.Abs(d.current.model.Data[lane]) > nearOverflow {
			s.atEdge = true
		}
		d.overflow(lane)
	case d.rule.accept == nil || d.rule.accept(&s.trialStep):
		return d.accept(lane)
	default:
		s.planned = s.length * d.rule.shrink
		d.giveUpIfCollapsed(lane)
	}
	return false
}

// keepTrials moves the selected lanes to their trials.
func (d *descent) keepTrials() {
	c, t := &d.current, &d.trial
	d.copyWhere(d.selected,
		assignment{&c.Factor, &t.Factor},
		assignment{&c.direction, &t.direction},
		assignment{&c.Subgradient, &t.Subgradient},
		assignment{&c.Newton, &t.Newton})
	if d.outer != nil {
		d.copyWhere(d.selected, assignment{&c.Gradient, &t.Gradient})
	}
	for lane, selected := range d.selected {
		if !selected {
			continue
		}
		c.takeValues(t, lane)
		if d.objective.HasProposal(lane) {
			d.descents[lane].phase = proposing
			d.descents[lane].extrapolation = 0
		}
	}
}

// accept takes a step that has passed the rule's test, and reports whether the lane moves by it. A lane
// that is done stays at the point whose residual the step has measured.
func (d *descent) accept(lane int) (moves bool) {
	s := &d.descents[lane]
	s.edgeIterations++
	if !s.atEdge || s.change >= 0 {
		s.edgeIterations = 0
	}
	s.observe(s.residual, d.trial.merit(lane), s.slack)
	switch {
	case s.edgeIterations == maxEdgeIterations:
		d.fail(lane, spd.Diverged)
	case s.residual <= d.tolerance && s.change <= s.slack && (!d.structure.Proximal || s.isLevel(d.tolerance)):
		d.stop(lane, spd.OK)
	case s.stuck(s.residual, s.floor):
		d.stop(lane, d.stuckStatus(s.residual, s.floor))
	default:
		d.nextIteration(lane)
		return true
	}
	return false
}

// nextIteration counts a lane's step, and plans the next.
func (d *descent) nextIteration(lane int) {
	s := &d.descents[lane]
	if d.outer == nil {
		d.record(lane, d.current.objective(lane), s.residual, s.length)
		d.iterations[lane]++
	}
	s.steps++
	s.planned = d.rule.next(&s.trialStep, s.planned, s.steps)
	s.ceiling = math.Inf(1)
	s.atEdge = false
	s.firstResidual = 0
	d.recordValleyStep(lane)
}
