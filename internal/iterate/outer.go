package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// A subproblem is solved this many times more tightly than the problem, in at
// most so many steps.
const (
	innerTightening = 10
	innerSteps      = 500
)

// subproblem is the term that an outer method adds to the objective at each of
// its iterations.
type subproblem interface {
	// enter prepares a lane for a new problem.
	enter(lane int)
	// pose sets the term up at the current point of the given lanes, and writes
	// their step lengths.
	pose(lanes []bool, lengths []float64)
	// addTo adds the term to p's model and direction.
	addTo(p *Point, lanes []bool)
	// residuals writes the residual of the step that led to each lane's current point, given the
	// distance that it covered. NaN means that the problem has no solution.
	residuals(dst, distances []float64, lanes []bool, lengths []float64)
}

// outerLane is the state of one lane's outer iteration.
type outerLane struct {
	progress
	// posed is false until the first subproblem is set up, which follows the evaluation of the start.
	posed bool
	// solved says that the descent has stopped on the latest subproblem, with the status innerStatus.
	solved      bool
	innerStatus spd.Status
	objective   float64 // at the previous point
}

// outer runs a method whose every step is a minimisation. Its descent calls it.
type outer struct {
	d *descent
	subproblem
	// linearizes says that the term stands in for h. keepsSolution makes the last
	// subproblem's solution the result, and not the point where it was posed.
	linearizes, keepsSolution bool

	lanes []outerLane
	// previous is the factor of the point where the subproblem was posed, and distances is how far its
	// solution lies from there.
	previous, distances tile.Tile
	lengths, residuals  []float64
	// selected is scratch that marks the lanes which a stage works on.
	selected []bool
}

// start returns the descent that solves the subproblems, by pg.
func (o outer) start(e *engine) method {
	d := newDescent(e, pgDefaults.rule())
	d.outer = &o
	d.tolerance /= innerTightening
	d.maxSteps = innerSteps

	lanes := len(e.live)
	o.d = d
	o.lanes = make([]outerLane, lanes)
	o.previous, o.distances = d.Matrix(), d.Scalars()
	o.lengths, o.residuals = make([]float64, lanes), make([]float64, lanes)
	o.selected = make([]bool, lanes)
	return d
}

func (o *outer) enter(lane int) {
	o.lanes[lane] = outerLane{progress: newProgress()}
	o.subproblem.enter(lane)
}

// evaluate is the objective's Evaluate at the descent's trials. A subproblem starts at the current point,
// so there the values and gradients are copied and not found again.
func (o *outer) evaluate() {
	d := o.d
	c, t := &d.current, &d.trial
	for lane, selected := range d.selected {
		known := o.lanes[lane].posed && d.descents[lane].phase == starting
		o.selected[lane] = selected && !known
	}
	d.restrictTo(o.selected)
	if anyLane(o.selected) {
		d.objective.Evaluate(t, o.selected)
	}
	for lane, selected := range d.selected {
		evaluated := o.selected[lane]
		o.selected[lane] = selected && !evaluated
		if o.selected[lane] {
			t.takeValues(c, lane)
		}
	}
	if anyLane(o.selected) {
		d.copyWhere(o.selected, assignment{&t.Gradient, &c.Gradient}, assignment{&t.Subgradient, &c.Subgradient})
	}
}

// addTo adds the subproblem's term to p, in those of the lanes that have one.
func (o *outer) addTo(p *Point, lanes []bool) {
	for lane, wanted := range lanes {
		o.selected[lane] = wanted && o.lanes[lane].posed
	}
	o.d.restrictTo(o.selected)
	if anyLane(o.selected) {
		o.subproblem.addTo(p, o.selected)
	}
}

// solved notes that the descent has stopped in a lane.
func (o *outer) solved(lane int, status spd.Status) {
	o.lanes[lane].solved = true
	o.lanes[lane].innerStatus = status
}

// advance judges the subproblems that have been solved, and poses the next.
func (o *outer) advance() {
	d := o.d
	for lane, live := range d.live {
		o.selected[lane] = live && o.lanes[lane].solved
	}
	d.restrictTo(o.selected)
	if anyLane(o.selected) {
		d.RelativeFunction(tile.LogNorm, o.distances, o.previous, d.current.Factor)
		o.subproblem.residuals(o.residuals, o.distances.Data, o.selected, o.lengths)
	}
	for lane := range d.live {
		if o.selected[lane] {
			o.judge(lane)
		}
		s := &o.lanes[lane]
		o.selected[lane] = d.live[lane] && (!s.posed || s.solved)
		if o.selected[lane] {
			o.restartDescent(lane)
		}
	}
	d.restrictTo(o.selected)
	if anyLane(o.selected) {
		d.copyWhere(o.selected, assignment{&o.previous, &d.current.Factor})
		o.pose(o.selected, o.lengths)
	}
}

// restartDescent prepares a lane for its next subproblem.
func (o *outer) restartDescent(lane int) {
	d, s := o.d, &o.lanes[lane]
	planned := d.descents[lane].planned
	d.restart(lane)
	if s.posed && s.innerStatus == spd.OK {
		// Successive subproblems have much the same curvature, so the last step length is a good first one.
		d.descents[lane].planned = min(planned, pgDefaults.step)
	}
	s.posed = true
	s.solved = false
	s.objective = d.current.objective(lane)
}

// judge counts the outer step of a lane whose subproblem is solved, or ends the lane.
func (o *outer) judge(lane int) {
	d, s, inner := o.d, &o.lanes[lane], &o.d.descents[lane]
	if math.IsNaN(o.residuals[lane]) {
		d.fail(lane, spd.Diverged)
		return
	}
	// A short step proves nothing if its subproblem was not solved.
	residual := max(o.residuals[lane], inner.residual)
	floor := min(highestFloor, inner.floor*max(1, 1/o.lengths[lane]))
	value := d.current.objective(lane)
	if o.keepsSolution {
		s.objective = value
	}
	s.observe(residual, value, inner.slack)

	tolerance := d.settings.tolerance
	unmoved := inner.steps == 0
	var status spd.Status
	switch {
	case residual <= tolerance && (o.keepsSolution || o.distances.Data[lane] <= tolerance || unmoved):
		status = spd.OK
	case s.stuck(residual, floor), s.innerStatus == spd.Stalled && unmoved:
		status = d.stuckStatus(residual, floor)
	case d.iterations[lane] == d.settings.maxIterations:
		status = spd.MaxIter
	default:
		d.record(lane, s.objective, residual, o.lengths[lane])
		d.iterations[lane]++
		return
	}
	if !o.keepsSolution {
		d.current.Factor.CopyLane(lane, &o.previous, lane)
	}
	d.end(lane, status, s.objective, residual, o.lengths[lane])
}
