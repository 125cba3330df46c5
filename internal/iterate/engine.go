package iterate

import (
	"context"
	"math"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Output is where the results go, indexed by item.
type Output struct {
	X                   []float64
	Status              []spd.Status
	Iterations          []int
	Objective, Residual []float64
	// Trace, if not nil, is called for every iterate.
	Trace func(item, iteration int, objective, residual, step float64)
}

// method is one family of solvers.
type method interface {
	// enter starts a lane at its current factor.
	enter(lane int)
	// round advances every live lane, and ends those that are done.
	round()
}

// engine keeps the lanes of one workspace supplied with problems.
type engine struct {
	*geom.Workspace
	objective Objective
	structure Structure
	settings  *Settings
	out       *Output
	context   context.Context
	// write, if not nil, puts the results of the lanes that have ended into x. Otherwise they are the iterates.
	write func(x tile.Tile)

	current    Point
	live       []bool
	ended      []bool // done, with a result still to be written
	item       []int
	iterations []int

	// Problems are prepared a tile at a time, and wait here for a lane.
	start, startPenalty tile.Tile
	stagedStatus        []spd.Status
	// The staged items begin with item firstStaged. nextStaged counts those that have left.
	firstStaged, stagedCount, nextStaged int
}

// Run solves items from the queue, at most lanes at once, until it is empty.
func Run(w *geom.Workspace, objective Objective, settings *Settings, lanes int, queue *fanout.Queue, out *Output) {
	e := reuse.New(w.Store, engine{
		Workspace:    w,
		objective:    objective,
		structure:    objective.Structure(),
		settings:     settings,
		out:          out,
		context:      queue.Context,
		live:         reuse.Slice[bool](w.Store, lanes),
		ended:        reuse.Slice[bool](w.Store, lanes),
		item:         reuse.Slice[int](w.Store, lanes),
		iterations:   reuse.Slice[int](w.Store, lanes),
		start:        w.Matrix(),
		startPenalty: w.Scalars(),
		stagedStatus: reuse.Slice[spd.Status](w.Store, lanes),
	})
	e.current = newPoint(w, e.structure.Subtracted)
	m := settings.solver.new(e)
	for queue.Context.Err() == nil {
		inUse := 0
		for lane := range e.live {
			if !e.live[lane] {
				e.adoptNext(lane, queue)
				if e.live[lane] {
					m.enter(lane)
				}
			}
			if e.live[lane] {
				inUse = lane + 1
			}
		}
		if inUse == 0 {
			return
		}
		e.Use(inUse)
		m.round()
		queue.Finish(e.deliver())
	}
}

// adoptNext gives a lane the next problem worth iterating, and makes it live. It reports the bad
// items that it passes over. If the queue is empty, the lane stays idle.
func (e *engine) adoptNext(lane int, queue *fanout.Queue) {
	for {
		if e.nextStaged == e.stagedCount {
			from, to := queue.Take(len(e.live))
			if from == to {
				return
			}
			e.firstStaged = from
			e.stagedCount = to - from
			e.nextStaged = 0
			clear(e.Skip)
			e.Use(e.stagedCount)
			e.objective.Stage(from, e.start, e.startPenalty, e.stagedStatus[:e.stagedCount])
		}
		staged := e.nextStaged
		e.nextStaged++
		status := e.stagedStatus[staged]
		if status != spd.OK {
			e.report(e.firstStaged+staged, status, 0, math.NaN(), math.NaN())
			queue.Finish(1)
			continue
		}
		e.objective.Adopt(lane, staged)
		e.current.Factor.CopyLane(lane, &e.start, staged)
		e.current.Penalty.Data[lane] = e.startPenalty.Data[staged]
		e.live[lane] = true
		e.item[lane] = e.firstStaged + staged
		e.iterations[lane] = 0
		return
	}
}

// keepsIterate reports whether an ending comes with a matrix.
func keepsIterate(status spd.Status) bool {
	return status.Good() || status == spd.MaxIter || status == spd.Stalled
}

// report writes how an item ended. If that comes with no matrix, its results are NaN.
func (e *engine) report(item int, status spd.Status, iterations int, objective, residual float64) {
	if !keepsIterate(status) {
		objective, residual = math.NaN(), math.NaN()
		result := e.result(item)
		for i := range result {
			result[i] = math.NaN()
		}
	}
	e.out.Status[item] = status
	e.out.Iterations[item] = iterations
	e.out.Objective[item], e.out.Residual[item] = e.inCallersUnits(objective, residual)
}

// result returns the memory of an item's matrix.
func (e *engine) result(item int) []float64 {
	size := e.structure.Field.Floats(e.N)
	return e.out.X[item*size:][:size]
}

// inCallersUnits converts an objective and a residual from those of a real form, if the field is complex.
func (e *engine) inCallersUnits(objective, residual float64) (float64, float64) {
	return objective / float64(e.structure.Field.Parts()), residual / e.structure.Field.Stretch()
}

// record traces a lane's current iterate.
func (e *engine) record(lane int, objective, residual, step float64) {
	if e.out.Trace != nil {
		objective, residual = e.inCallersUnits(objective, residual)
		e.out.Trace(e.item[lane], e.iterations[lane], objective, residual, step)
	}
}

// end stops a lane at its current factor.
func (e *engine) end(lane int, status spd.Status, objective, residual, step float64) {
	if keepsIterate(status) {
		e.record(lane, objective, residual, step)
	}
	e.report(e.item[lane], status, e.iterations[lane], objective, residual)
	e.live[lane] = false
	e.ended[lane] = true
}

// fail stops a lane without a result.
func (e *engine) fail(lane int, status spd.Status) { e.end(lane, status, 0, 0, 0) }

// deliver writes the matrices of the lanes that have ended, and counts them.
func (e *engine) deliver() (count int) {
	defer e.Rewind(e.Mark())
	x := e.Matrix()
	for lane, ended := range e.ended {
		if !ended {
			continue
		}
		count++
		if count == 1 {
			// One call writes every lane.
			if e.write != nil {
				e.write(x)
			} else {
				e.Gram(x, e.current.Factor, tile.LowerOperand)
			}
			x = e.Stored(e.structure.Field, x)
		}
		e.ended[lane] = false
		item := e.item[lane]
		if keepsIterate(e.out.Status[item]) {
			result := e.result(item)
			x.Get(lane, result)
			e.objective.Finish(result)
		}
	}
	return count
}
