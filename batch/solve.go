// Package batch solves many independent problems on SPD matrices at once, and
// streams batches that do not fit in memory.
//
// Package problems says what to minimise, and package solvers how. With the zero
// value of each, [Solve] turns signals or covariances into regularised
// covariances.
package batch

import (
	"context"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/crossval"
	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/gapfit"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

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
	// NaN, like Objective and Residual, unless the status is good, MaxIter, Stalled or Partial.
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
	call := idleCalls.Get()
	defer idleCalls.Put(call)
	plan, out := &call.plan, &call.out
	*plan = driver.Plan{Input: input, Problem: problem, Solver: opts.Solver, Options: opts.Options}
	err := plan.Check(ctx)
	if err != nil {
		return err
	}
	*out = dst.memory()
	if err := plan.Allocate(out); err != nil {
		return err
	}
	out.Trace = tracer(opts.Trace)
	var lambdas []float64
	if problem.AutoLambda {
		lambdas = driver.Resize(dst.Lambda, plan.Items())
	}
	// An empty batch has no gaps, and takes the usual route for its checks.
	hasGaps := plan.Spec.HasGaps() && plan.Items() > 0
	switch {
	case hasGaps:
		err = gapfit.Solve(plan, opts.Solver, out, lambdas)
	case problem.AutoLambda:
		err = crossval.Solve(plan, out, lambdas)
	default:
		err = plan.Solve(out)
	}
	*dst = Result{
		X:          plan.Spec.Solutions(out.X, dst.X.Shape),
		Status:     out.Status,
		Iterations: out.Iterations,
		Objective:  out.Objective,
		Residual:   out.Residual,
		Lambda:     lambdas,
		Problem:    plan.Problem,
		Solver:     plan.Solver,
		Backend:    plan.Spec.Backend,
	}
	if err != nil {
		return err
	}
	if !hasGaps {
		plan.Screen(out.X, lambdas)
	}
	return itemError(dst.Status)
}

// solveCall is what a call of Solve sets up.
type solveCall struct {
	plan driver.Plan
	out  iterate.Output
}

var idleCalls reuse.Pool[solveCall]

// memory returns the result's slices, for the solvers to reuse.
func (r *Result) memory() iterate.Output {
	return iterate.Output{
		X:          r.X.Data,
		Status:     r.Status,
		Iterations: r.Iterations,
		Objective:  r.Objective,
		Residual:   r.Residual,
	}
}

// tracer adapts the caller's trace, which may be nil, to workers that call it at once.
func tracer(trace func(Iterate)) func(item, iteration int, objective, residual, step float64) {
	if trace == nil {
		return nil
	}
	var mutex sync.Mutex
	return func(item, iteration int, objective, residual, step float64) {
		mutex.Lock()
		defer mutex.Unlock()
		trace(Iterate{item, iteration, objective, residual, step})
	}
}

// itemError is nil if every status is good.
func itemError(status []spd.Status) error {
	if slices.ContainsFunc(status, func(s spd.Status) bool { return !s.Good() }) {
		return &spd.ItemError{Status: status}
	}
	return nil
}
