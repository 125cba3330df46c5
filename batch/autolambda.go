package batch

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// A worker tunes at most chunkItems at a time. They hold at most chunkFloats, or the worker's share
// of allChunksFloats, unless one item does. So does what it copies into one call of the solver.
const (
	chunkItems      = 256
	chunkFloats     = 1 << 19
	allChunksFloats = 1 << 21
)

// tuning is one call with AutoLambda. Workers share it.
type tuning struct {
	ctx   context.Context
	dst   *Result
	input spd.Array
	spec  *terms.Spec
	opts  *Options
	grid  *terms.Grid
	// signals is nil for groups.
	signals *geom.Signals
	// An item has count samples or members, and size numbers.
	count, size int
	// perCall is how many items or folds one call of the solver may take.
	perCall int

	// mutex guards the caller's functions and warned, which lists the warnings of the whole batch.
	mutex  sync.Mutex
	warned []spd.Warning
}

// tuner is one worker, with memory that it reuses.
type tuner struct {
	*tuning
	// data has one item's samples in its lanes.
	data *geom.Workspace
	// inner is the options of its own solves.
	inner                           spd.Options
	result                          Result
	paths                           []path
	items, starts, targets, weights []float64
	scratch                         []float64
	numbers                         spd.Array
}

// solveTuned fills dst, whose Problem is resolved. The items of a chunk search for their λ together,
// and then those that agree are solved together.
func solveTuned(ctx context.Context, dst *Result, input spd.Array, spec *terms.Spec, opts *Options) error {
	t := &tuning{ctx: ctx, dst: dst, input: input, spec: spec, opts: opts, grid: spec.Grid(), signals: spec.Signals()}
	switch {
	case t.signals != nil:
		t.count, t.size = t.signals.Samples, spec.N*t.signals.Samples
	case spec.Loss.Item == terms.Group:
		t.count = input.Shape[len(input.Shape)-3]
		t.size = t.count * spec.Floats()
	}
	total := len(dst.Status)
	if err := t.check(); err != nil || total == 0 {
		return err
	}
	queue := fanout.Queue{Context: ctx, Total: total, Progress: opts.Progress}
	workers := min(fanout.Workers(opts.Workers), total)
	room := min(chunkFloats, allChunksFloats/workers)
	t.perCall = max(1, room/(t.size+2*spec.N*spec.N))
	chunk := min((total+workers-1)/workers, chunkItems, max(1, room/(t.size+2*mostFolds*spec.N*spec.N)))
	errs := make([]error, workers)
	fanout.Run(workers, func(worker int) {
		w := tuner{tuning: t, paths: make([]path, chunk), data: geom.AcquireForData(spec.Backend, spec.N, tile.Signals)}
		defer w.data.Release()
		w.data.Use(1)
		w.inner = spd.Options{Backend: spec.Backend, Workers: fanout.Workers(opts.Workers) / workers, Floor: opts.Floor, Float32: opts.Float32}
		for from, to := queue.Take(chunk); from < to; from, to = queue.Take(chunk) {
			errs[worker] = w.tune(from, to)
			if errs[worker] != nil {
				return
			}
			queue.Finish(to - from)
		}
	})
	return cmp.Or(errs...)
}

// check says why the items cannot be cross-validated.
func (t *tuning) check() error {
	p, parts := &t.dst.Problem, "samples"
	switch {
	case p.Smooth != nil || p.Subtracted != nil || len(p.Constraints) > 0:
		return fault.Setting.Errorf("lambda auto cannot cross-validate a problem with terms of your own: give a number")
	case t.spec.Loss.Item == terms.Group:
		parts = "members"
	case t.signals == nil:
		return fault.Setting.Errorf("lambda auto cross-validates over samples, and a covariance has none: give the signals, with a layout if they are square, or a number for lambda")
	}
	if t.count < fewestFolds {
		return fault.Shape.Errorf("lambda auto needs at least %d %s to cross-validate, but an item has %d", fewestFolds, parts, t.count)
	}
	fewest := t.count
	if t.signals != nil {
		fewest = t.signals.FewestSamples()
	}
	for weights := range slices.Chunk(p.Weights.Data, t.count) {
		fewest = min(fewest, geom.CountPositive(weights))
	}
	if fewest < fewestFolds {
		return fault.Setting.Errorf("lambda auto needs at least %d %s to cross-validate, but the weights leave an item %d", fewestFolds, parts, fewest)
	}
	return nil
}

func (w *tuner) tune(from, to int) error {
	paths := make([]*path, to-from)
	for k := range paths {
		paths[k] = &w.paths[k]
		if err := w.begin(paths[k], from+k); err != nil {
			return err
		}
	}
	if err := w.search(slices.Clone(paths)); err != nil {
		return err
	}
	return inRuns(paths, func(a, b *path) int { return a.best - b.best }, w.perCall, w.finish)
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

// solve leaves the results, bad items among them, in w.result.
func (w *tuner) solve(input spd.Array, problem problems.Problem, opts *Options) error {
	return besidesItems(Solve(w.ctx, &w.result, input, problem, opts))
}

func besidesItems(err error) error {
	if _, bad := errors.AsType[*spd.ItemError](err); bad {
		return nil
	}
	return err
}

// finish solves whole items at the λ that they all chose.
func (w *tuner) finish(run []*path) error {
	p := w.dst.Problem
	p.AutoLambda, p.Lambda = false, w.grid.Lambda(run[0].best)
	p.Start, p.TargetMatrix = w.pick(&w.starts, p.Start, 2, run), w.pick(&w.targets, p.TargetMatrix, 2, run)
	p.Weights = w.pick(&w.weights, p.Weights, 1, run)
	if p.Sampling.Weights != nil {
		p.Sampling.Weights = new(w.pick(&w.weights, *p.Sampling.Weights, 1, run))
	}
	var input spd.Array
	if w.signals == nil {
		input = w.pick(&w.items, w.input, 3, run)
	} else {
		input = w.pickSignals(run)
		p.Sampling.Layout, p.Sampling.Window, p.Sampling.Hop = cmp.Or(p.Sampling.Layout, spd.ChannelsFirst), 0, 0
	}
	if err := w.solve(input, p, w.relay(run)); err != nil {
		return err
	}
	dst, r, size := w.dst, &w.result, w.spec.Floats()
	for k, path := range run {
		item, x := path.item, r.X.Data[k*size:][:size]
		if !math.IsNaN(x[0]) && math.IsInf(path.lowest, 1) {
			// No λ gave every fold a solution.
			r.Status[k], r.Objective[k], r.Residual[k] = spd.Diverged, math.NaN(), math.NaN()
			fill(x, math.NaN())
		}
		copy(dst.X.Data[item*size:], x)
		dst.Status[item], dst.Iterations[item] = r.Status[k], r.Iterations[k]
		dst.Objective[item], dst.Residual[item], dst.Lambda[item] = r.Objective[k], r.Residual[k], p.Lambda
		if math.IsNaN(x[0]) {
			dst.Lambda[item] = math.NaN()
		}
	}
	return nil
}

// relay returns options under which the caller hears of a run's items by their own indices.
func (w *tuner) relay(run []*path) *Options {
	opts := &Options{Options: w.inner, Solver: w.opts.Solver}
	if w.opts.Trace != nil {
		opts.Trace = func(line Iterate) {
			w.mutex.Lock()
			defer w.mutex.Unlock()
			line.Item = run[line.Item].item
			w.opts.Trace(line)
		}
	}
	if w.opts.Warn != nil {
		opts.Warn = func(warning spd.Warning) {
			w.mutex.Lock()
			defer w.mutex.Unlock()
			switch {
			case warning.Cause == spd.FewSamples: // The choice of λ allows for that.
				return
			case warning.Item >= 0:
				warning.Item = run[warning.Item].item
			case slices.Contains(w.warned, warning):
				return
			default:
				w.warned = append(w.warned, warning)
			}
			w.opts.Warn(warning)
		}
	}
	return opts
}

// own returns an item's part of an array that broadcasts to the batch.
func (t *tuning) own(a spd.Array, itemAxes, item int) []float64 {
	batch, dims := shape.Split(a.Shape, itemAxes)
	stretch, size := shape.NewStretch(batch, t.spec.Batch), shape.Size(dims)*geom.Field(a.Complex).Parts()
	return a.Data[stretch.Index(item)*size:][:size]
}

// pick copies a run's parts of an array, which may be absent, into memory.
func (t *tuning) pick(memory *[]float64, a spd.Array, itemAxes int, run []*path) spd.Array {
	if a.Shape == nil {
		return a
	}
	*memory = (*memory)[:0]
	for _, p := range run {
		*memory = append(*memory, t.own(a, itemAxes, p.item)...)
	}
	_, dims := shape.Split(a.Shape, itemAxes)
	return spd.Array{Data: *memory, Shape: append([]int{len(run)}, dims...), Complex: a.Complex}
}

// pickSignals copies a run's signals or windows, in the layout that they have.
func (w *tuner) pickSignals(run []*path) spd.Array {
	rows, cols, samplesFirst := w.spec.Order(), w.count, w.dst.Problem.Sampling.Layout == spd.SamplesFirst
	if samplesFirst {
		rows, cols = cols, rows
	}
	w.items = w.items[:0]
	for _, p := range run {
		signal := w.signals.Item(p.item)
		if samplesFirst {
			w.items = append(w.items, signal.Data[:w.size]...)
			continue
		}
		for i := range rows {
			w.items = append(w.items, signal.Data[i*signal.ChannelStep:][:cols*w.spec.Field.Parts()]...)
		}
	}
	return spd.Array{Data: w.items, Shape: []int{len(run), rows, cols}, Complex: w.input.Complex}
}

func fill(x []float64, value float64) {
	for i := range x {
		x[i] = value
	}
}
