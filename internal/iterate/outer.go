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
	// residuals measures the steps that led to the current points, over the given
	// distances. NaN means that the problem has no solution.
	residuals(dst, distances []float64, lanes []bool, lengths []float64)
}

// stride is the state of one lane's outer iteration.
type stride struct {
	progress
	// posed is false until the start has been evaluated; solved, until descent
	// has finished the subproblem, as inner says.
	posed, solved bool
	inner         spd.Status
	objective     float64 // at the previous point
}

// outer runs a method whose every step is a minimisation.
type outer struct {
	d *descent
	subproblem
	// linearizes says that the term stands in for h. keepsSolution makes the last
	// subproblem's solution the result, and not the point where it was posed.
	linearizes, keepsSolution bool

	strides            []stride
	previous           tile.Tile
	distances          tile.Tile
	lengths, residuals []float64
	due                []bool
}

// start returns the descent that solves the subproblems, by pg.
func (o outer) start(e *engine) method {
	lanes, d := len(e.live), newDescent(e, pgDefaults.rule())
	d.outer, d.tolerance, d.maxSteps = &o, d.tolerance/innerTightening, innerSteps
	o.d, o.strides, o.previous, o.due = d, make([]stride, lanes), d.Matrix(), make([]bool, lanes)
	o.distances, o.lengths, o.residuals = d.Scalars(), make([]float64, lanes), make([]float64, lanes)
	return d
}

func (o *outer) enter(lane int) {
	o.strides[lane] = stride{progress: newProgress()}
	o.subproblem.enter(lane)
}

// evaluate is the objective's Evaluate at descent's trials. A subproblem starts at a point where
// that is already known.
func (o *outer) evaluate() {
	d := o.d
	c, t, some := &d.current, &d.trial, false
	for lane, selected := range d.selected {
		o.due[lane] = selected && (!o.strides[lane].posed || d.walkers[lane].phase != starting)
	}
	if d.only(o.due) {
		d.objective.Evaluate(t, o.due)
	}
	for lane, selected := range d.selected {
		o.due[lane] = selected && !o.due[lane]
		if o.due[lane] {
			t.takeValues(c, lane)
			some = true
		}
	}
	if some {
		d.copyWhere(o.due, [2]*tile.Tile{&t.Gradient, &c.Gradient}, [2]*tile.Tile{&t.Subgradient, &c.Subgradient})
	}
}

func (o *outer) addTo(p *Point, lanes []bool) {
	for lane, wanted := range lanes {
		o.due[lane] = wanted && o.strides[lane].posed
	}
	if o.d.only(o.due) {
		o.subproblem.addTo(p, o.due)
	}
}

// solved hears that descent has stopped in a lane.
func (o *outer) solved(lane int, status spd.Status) {
	o.strides[lane].solved, o.strides[lane].inner = true, status
}

// advance judges the subproblems that have been solved, and poses the next.
func (o *outer) advance() {
	d := o.d
	for lane, live := range d.live {
		o.due[lane] = live && o.strides[lane].solved
	}
	if d.only(o.due) {
		d.RelativeFunction(tile.LogNorm, o.distances, o.previous, d.current.Factor)
		o.subproblem.residuals(o.residuals, o.distances.Data, o.due, o.lengths)
	}
	for lane, live := range d.live {
		s := &o.strides[lane]
		o.due[lane] = live && (!s.posed || s.solved && o.goesOn(lane))
		if o.due[lane] {
			planned := d.walkers[lane].planned
			// One subproblem curves much as the last did.
			d.restart(lane)
			if s.posed && s.inner == spd.OK {
				d.walkers[lane].planned = min(planned, pgDefaults.step)
			}
			s.posed, s.solved, s.objective = true, false, d.current.objective(lane)
		}
	}
	if d.only(o.due) {
		d.copyWhere(o.due, [2]*tile.Tile{&o.previous, &d.current.Factor})
		o.pose(o.due, o.lengths)
	}
}

// goesOn counts a lane's outer step, or ends the lane.
func (o *outer) goesOn(lane int) bool {
	d, s, inner := o.d, &o.strides[lane], &o.d.walkers[lane]
	if math.IsNaN(o.residuals[lane]) {
		d.fail(lane, spd.Diverged)
		return false
	}
	// A short step proves nothing if its subproblem was not solved.
	residual, value := max(o.residuals[lane], inner.residual), d.current.objective(lane)
	floor := min(highestFloor, inner.floor*max(1, 1/o.lengths[lane]))
	if o.keepsSolution {
		s.objective = value
	}
	var status spd.Status
	switch {
	case residual <= d.settings.tolerance && (o.keepsSolution || o.distances.Data[lane] <= d.settings.tolerance || inner.steps == 0):
	case s.observe(residual, floor, value, inner.slack), s.inner == spd.Stalled && inner.steps == 0:
		status = d.stuckStatus(residual, floor)
	case d.iterations[lane] == d.settings.maxIterations:
		status = spd.MaxIter
	default:
		d.record(lane, s.objective, residual, o.lengths[lane])
		d.iterations[lane]++
		return true
	}
	if !o.keepsSolution {
		d.current.Factor.CopyLane(lane, &o.previous, lane)
	}
	d.end(lane, status, s.objective, residual, o.lengths[lane])
	return false
}
