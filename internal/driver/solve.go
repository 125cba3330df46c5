package driver

import (
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// laneDataFloats bounds the samples or members that one worker's lanes hold at once.
const laneDataFloats = 1 << 20

// Items returns the size of a checked plan's batch.
func (p *Plan) Items() int { return shape.Size(p.Spec.Batch) }

// Allocate gives each slice of out the batch's length, in the memory that it has if that is enough.
func (p *Plan) Allocate(out *iterate.Output) error {
	items, n := p.Items(), p.Spec.Order()
	size := shape.Size([]int{items, n, n}) * p.Spec.Field.Parts()
	if size < 0 {
		dims := p.Spec.Matrices(nil, p.Spec.Batch...).Shape
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	out.X = Resize(out.X, size)
	out.Status = Resize(out.Status, items)
	out.Iterations = Resize(out.Iterations, items)
	out.Objective = Resize(out.Objective, items)
	out.Residual = Resize(out.Residual, items)
	return nil
}

// Solve fills an allocated output. Its only error is the context's: bad items are in out.Status.
func (p *Plan) Solve(out *iterate.Output) error {
	ctx := p.Spec.Context
	if p.Items() == 0 {
		return ctx.Err()
	}
	job := idleSolves.Get()
	defer idleSolves.Put(job)
	*job = solving{plan: p, out: out, workers: p.ShareWorkers()}
	job.queue = fanout.Queue{Context: ctx, Total: p.Items(), Progress: p.Options.Progress}
	fanout.RunOn(job.workers, job, (*solving).work)
	return ctx.Err()
}

// solving is what the workers of Solve share.
type solving struct {
	plan    *Plan
	out     *iterate.Output
	workers int
	queue   fanout.Queue
}

var idleSolves reuse.Pool[solving]

func (job *solving) work() {
	spec, items, workers := job.plan.Spec, job.queue.Total, job.workers
	w := geom.Acquire(spec.Backend, spec.N)
	defer w.Release()
	w.Watch(spec.Context)
	w.Enlist(spec.Helpers, 1)
	defer tile.Recover(spec.Context)
	itemFloats := spec.ItemFloats()
	mostLanes := min((items+workers-1)/workers, max(1, laneDataFloats/itemFloats))
	lanes := min(iterate.LanesFor(w, workers, itemFloats), mostLanes)
	objective := terms.New(w, spec, lanes)
	defer objective.Close()
	iterate.Run(w, objective, &job.plan.settings, lanes, &job.queue, job.out)
	objective.BlankUnseen(job.out)
}

// ShareWorkers returns how many workers take items of a batch that is not empty. It makes any
// others their helpers.
func (p *Plan) ShareWorkers() int {
	available := fanout.Workers(p.Options.Workers)
	workers := min(available, p.Items())
	p.Spec.Helpers = available / workers
	return workers
}

// PartOf returns an item's part of an array that broadcasts to the batch.
func (p *Plan) PartOf(a spd.Array, itemAxes, item int) []float64 {
	batch, dims := shape.Split(a.Shape, itemAxes)
	stretch := shape.NewStretch(batch, p.Spec.Batch)
	size := shape.Size(dims) * geom.Field(a.Complex).Parts()
	return a.Data[stretch.Index(item)*size:][:size]
}

// Resize returns a slice of the given length and undefined contents, in s's memory if that is enough.
func Resize[T any](s []T, length int) []T {
	if cap(s) < length {
		return make([]T, length)
	}
	return s[:length]
}
