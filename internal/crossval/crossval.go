// Package crossval chooses a penalty's λ for each item by cross-validation, and then solves the
// item at that λ.
//
// An item's samples, or a group's members, are cut into four contiguous folds (folds.go). For a trial
// λ, each fold is fitted loosely to the samples outside it, and scored on its own (score.go). The
// trial walks along a geometric grid from a guess until the score turns, and each fit starts from
// its neighbour's (search.go).
//
// The default problem's fits go only as far as the choice needs (race.go). Those of the others, and any
// that fail there, go to the solver (fit.go). All items share the grid, so those that are at the same
// point go together and fill its lanes. No item's result depends on that grouping.
package crossval

import (
	"cmp"
	"errors"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// A worker takes at most chunkItems at a time. They hold at most chunkFloats, or the worker's share
// of allChunksFloats, unless one item does. So does what it copies into one call of the solver.
const (
	chunkItems      = 256
	chunkFloats     = 1 << 19
	allChunksFloats = 1 << 21
)

// call is one batch whose λ are to be chosen. Workers share it.
type call struct {
	*driver.Plan
	out     *iterate.Output
	lambdas []float64

	grid *terms.Grid
	// signals is nil for groups.
	signals *geom.Signals
	// An item has count samples or members, and size numbers.
	count, size int
	// perSolve is how many items or folds one call of the solver may take.
	perSolve int

	// A worker takes chunk items at a time from the queue.
	queue fanout.Queue
	chunk int

	// mutex guards the caller's Warn, the first error, and warned, which lists the warnings of the whole batch.
	mutex  sync.Mutex
	err    error
	warned []spd.Warning
}

// worker is one goroutine's part in a call, with memory that it reuses.
type worker struct {
	*call
	// data has one item's samples in its lanes.
	data *geom.Workspace
	// noted is the call's signals, with notes on the chunk's. runNotes has those of one solve.
	noted           geom.Signals
	notes, runNotes []geom.Note
	// options are those of its own solves. plan is the latest, and solved its output.
	plan    driver.Plan
	options spd.Options
	solved  iterate.Output
	// searches are those that the solver serves, of which active have not ended, and fits are their folds.
	searches []search
	active   []*search
	fits     []fit
	choices  []choice
	// whole is the run that solveWhole is at, and warn relays the warnings about it.
	whole []choice
	warn  func(spd.Warning)
	// These hold the operands of one solve.
	inputs, starts, targets, weights []float64
	scratch                          []float64
	inputShape                       [3]int
	numbers                          spd.Array
}

// These keep their memory from one call to the next.
var (
	idleCalls   reuse.Pool[call]
	idleWorkers = sync.Pool{New: func() any {
		w := new(worker)
		w.warn = func(warning spd.Warning) { w.relay(warning, w.whole) }
		return w
	}}
)

// Solve fills an allocated output for a checked plan with AutoLambda, and lambdas with each item's
// choice. Bad items are in out.Status, and are no error.
func Solve(plan *driver.Plan, out *iterate.Output, lambdas []float64) error {
	c := newCall(plan)
	defer idleCalls.Put(c)
	c.out, c.lambdas = out, lambdas
	err := c.check()
	if err == nil && plan.Items() > 0 {
		err = c.run()
	}
	return cmp.Or(plan.Spec.Context.Err(), err)
}

func newCall(plan *driver.Plan) *call {
	spec, c := plan.Spec, idleCalls.Get()
	*c = call{Plan: plan, grid: spec.Grid(), signals: spec.Signals()}
	switch {
	case c.signals != nil:
		c.count = c.signals.Samples
		c.size = c.count * spec.N
	case spec.Loss.Item == terms.Group:
		c.count = plan.Input.Shape[len(plan.Input.Shape)-3]
		c.size = c.count * spec.Floats()
	}
	return c
}

// check says why the items cannot be cross-validated.
func (c *call) check() error {
	const needs = "lambda auto needs at least %d %s to cross-validate, but %s %d"
	p, noun := &c.Problem, "samples"
	switch {
	case p.Smooth != nil || p.Subtracted != nil || len(p.Constraints) > 0:
		return fault.Setting.Errorf("lambda auto cannot cross-validate a problem with terms of your own: give a number")
	case c.Spec.Loss.Item == terms.Group:
		noun = "members"
	case c.signals == nil:
		return fault.Setting.Errorf("lambda auto cross-validates over samples, and a covariance has none: " +
			"give the signals, with a layout if they are square, or a number for lambda")
	}
	if c.count < fewestFolds {
		return fault.Shape.Errorf(needs, fewestFolds, noun, "an item has", c.count)
	}
	fewest := c.count
	if c.signals != nil {
		fewest = c.signals.FewestSamples()
	}
	for weights := range slices.Chunk(p.Weights.Data, c.count) {
		fewest = min(fewest, geom.CountPositive(weights))
	}
	if fewest < fewestFolds {
		return fault.Setting.Errorf(needs, fewestFolds, noun, "the weights leave an item", fewest)
	}
	return nil
}

// run shares the items among the workers, in chunks that keep to the memory cap.
func (c *call) run() error {
	items, workers := c.Items(), c.ShareWorkers()
	room := min(chunkFloats, allChunksFloats/workers)
	// A fold holds two solutions: that of the best λ so far, and the trial's.
	solutions := 2 * c.Spec.N * c.Spec.N
	c.perSolve = max(1, room/(c.size+solutions))
	c.chunk = min((items+workers-1)/workers, chunkItems, max(1, room/(c.size+mostFolds*solutions)))

	c.queue = fanout.Queue{Context: c.Spec.Context, Total: items, Progress: c.Options.Progress}
	fanout.RunOn(workers, c, (*call).work)
	return c.err
}

// work is one worker's part.
func (c *call) work() {
	err := c.solveChunks()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.err = cmp.Or(c.err, err)
}

func (c *call) solveChunks() error {
	spec := c.Spec
	w := idleWorkers.Get().(*worker)
	w.call = c
	w.data = geom.AcquireForData(spec.Backend, spec.N, tile.Signals)
	w.options = spd.Options{
		Backend: spec.Backend,
		Workers: spec.Helpers,
		Floor:   c.Options.Floor,
		Float32: c.Options.Float32,
	}
	defer w.release()
	defer tile.Recover(spec.Context)
	w.data.Watch(spec.Context)
	w.data.Enlist(spec.Helpers, 1)
	w.data.Use(1)
	for from, to := c.queue.Take(c.chunk); from < to; from, to = c.queue.Take(c.chunk) {
		if err := w.solveChunk(from, to); err != nil {
			return err
		}
		c.queue.Finish(to - from)
	}
	return nil
}

// release makes the worker idle, with no hold on the caller's memory.
func (w *worker) release() {
	w.data.Release()
	w.call, w.data, w.plan, w.noted = nil, nil, driver.Plan{}, geom.Signals{}
	idleWorkers.Put(w)
}

// solveChunk finds each item's λ, and then solves together those that agree. An item that races is
// done with at once, while its samples are in the cache, and leaves its memory to the next.
func (w *worker) solveChunk(from, to int) error {
	w.beginNotes(from, to)
	w.choices = w.choices[:0]
	waiting := 0
	for index := from; index < to; index++ {
		if waiting == len(w.searches) {
			w.searches = append(w.searches, search{})
		}
		s := &w.searches[waiting]
		if err := cmp.Or(w.Spec.Context.Err(), w.begin(s, index)); err != nil {
			return err
		}
		if len(s.folds) == 0 || w.canRace() && w.race(s) {
			w.choices = append(w.choices, s.choice())
		} else {
			waiting++
		}
	}
	if err := w.searchAll(w.searches[:waiting]); err != nil {
		return err
	}
	for k := range waiting {
		w.choices = append(w.choices, w.searches[k].choice())
	}
	byPoint := func(a, b choice) int { return a.point - b.point }
	return inRuns(w.choices, byPoint, w.perSolve, w.solveWhole)
}

// beginNotes lets the medians that the searches find serve the solves of whole items too.
func (w *worker) beginNotes(from, to int) {
	if w.signals == nil {
		return
	}
	w.notes = driver.Resize(w.notes, (to-from)*w.Spec.N)
	clear(w.notes)
	w.noted = *w.signals
	w.noted.KeepNotes(w.notes, from)
}

// inRuns sorts the jobs, and passes on those that compare equal, at most so many at a time.
func inRuns[T any](jobs []T, compare func(a, b T) int, most int, do func(run []T) error) error {
	slices.SortStableFunc(jobs, compare)
	for len(jobs) > 0 {
		count := 1
		for count < min(most, len(jobs)) && compare(jobs[0], jobs[count]) == 0 {
			count++
		}
		if err := do(jobs[:count]); err != nil {
			return err
		}
		jobs = jobs[count:]
	}
	return nil
}

// solve leaves a checked plan's results, bad items among them, in w.solved.
func (w *worker) solve(plan *driver.Plan) error {
	if err := plan.Allocate(&w.solved); err != nil {
		return err
	}
	return plan.Solve(&w.solved)
}

// ignoreBadItems returns nil for an error that only reports bad items.
func ignoreBadItems(err error) error {
	if _, bad := errors.AsType[*spd.ItemError](err); bad {
		return nil
	}
	return err
}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}
