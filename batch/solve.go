// Package batch solves many independent problems on SPD matrices at once, and
// streams batches that do not fit in memory.
//
// Package problems says what to minimise, and package solvers how. With the zero
// value of each, [Solve] turns signals or covariances into regularised
// covariances.
package batch

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// heldFloats bounds the samples or members that one worker's lanes hold at once.
const heldFloats = 1 << 20

// Options says how a batch is solved. A nil pointer means the zero value, which is
// a good default.
type Options struct {
	spd.Options
	Solver solvers.Settings
	// Trace, if not nil, hears of every iterate: in order for each item, and one
	// call at a time.
	Trace func(Iterate)
}

// Iterate is one line of a trace. Iteration 0 is the start. Residual and Step are
// those of the step that leaves the iterate.
type Iterate struct {
	Item, Iteration           int
	Objective, Residual, Step float64
}

// Result holds a solved batch. The slices have an element for each item, in
// row-major order.
type Result struct {
	// X has the input's batch axes, followed by (n, n), and is complex if an input is. It is
	// NaN, like Objective and Residual, unless the status is good, MaxIter or Stalled.
	X                   spd.Array
	Status              []spd.Status
	Iterations          []int
	Objective, Residual []float64
	// Lambda is what AutoLambda chose, and is empty without it. It is NaN where X is.
	Lambda []float64

	// These are what was used, with every default filled in.
	Problem problems.Problem
	Solver  solvers.Settings
	Backend kernel.Backend
}

// Solve minimises the problem for each item of the input, and fills dst, whose
// memory it reuses. That memory must not be an input's.
//
// A bad item never stops the others. If some have no good result, Solve fills dst
// all the same and returns a [*spd.ItemError]. After any other error, including the
// context's, dst's contents are undefined.
func Solve(ctx context.Context, dst *Result, input spd.Array, problem problems.Problem, opts *Options) error {
	if opts == nil {
		opts = &Options{}
	}
	solver := opts.Solver
	promote(&input, &problem.TargetMatrix, &problem.Start, &solver.Center)
	spec, settings, err := plan(ctx, input, &problem, &solver, &opts.Options)
	if err != nil {
		return err
	}
	x := spec.Matrices(nil, spec.Batch...)
	total, size := shape.Size(spec.Batch), shape.Size(x.Shape)*spec.Field.Parts()
	if size < 0 {
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(x.Shape))
	}
	x.Data = resize(dst.X.Data, size)
	lambdas := dst.Lambda
	*dst = Result{
		X:      x,
		Status: resize(dst.Status, total), Iterations: resize(dst.Iterations, total),
		Objective: resize(dst.Objective, total), Residual: resize(dst.Residual, total),
		Problem: problem, Solver: solver, Backend: spec.Backend,
	}
	if problem.AutoLambda {
		dst.Lambda = resize(lambdas, total)
		err = solveTuned(ctx, dst, input, spec, opts)
	} else if total > 0 {
		solveAll(ctx, dst, spec, settings, opts)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	return itemError(dst.Status)
}

// itemError is nil if every status is good.
func itemError(status []spd.Status) error {
	if slices.ContainsFunc(status, func(s spd.Status) bool { return !s.Good() }) {
		return &spd.ItemError{Status: status}
	}
	return nil
}

func solveAll(ctx context.Context, dst *Result, spec *terms.Spec, settings *iterate.Settings, opts *Options) {
	total := len(dst.Status)
	out := dst.output(opts.Trace)
	queue := fanout.Queue{Context: ctx, Total: total, Progress: opts.Progress}
	workers := min(fanout.Workers(opts.Workers), total)
	spec.Helpers = fanout.Workers(opts.Workers) / workers
	held := spec.HeldFloats()
	mostLanes := min((total+workers-1)/workers, max(1, heldFloats/held))
	fanout.Run(workers, func(int) {
		w := geom.Acquire(spec.Backend, spec.N)
		defer w.Release()
		w.Watch(ctx)
		defer tile.Recover(ctx)
		lanes := min(iterate.LanesFor(w, workers, held), mostLanes)
		objective := terms.New(w, spec, lanes)
		defer objective.Close()
		iterate.Run(w, objective, settings, lanes, &queue, out)
	})
}

func resize[T any](s []T, size int) []T {
	if cap(s) < size {
		return make([]T, size)
	}
	return s[:size]
}

func (r *Result) output(trace func(Iterate)) *iterate.Output {
	out := &iterate.Output{X: r.X.Data, Status: r.Status, Iterations: r.Iterations, Objective: r.Objective, Residual: r.Residual}
	if trace != nil {
		var mutex sync.Mutex
		out.Trace = func(item, iteration int, objective, residual, step float64) {
			mutex.Lock()
			defer mutex.Unlock()
			trace(Iterate{item, iteration, objective, residual, step})
		}
	}
	return out
}
