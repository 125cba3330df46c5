package batch

import (
	"context"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Mean sets dst to the mean of each (K, n, n) group, as pyRiemann 0.12 defines it. The metric is
// any but [spd.Thompson], or [spd.Harmonic]. Members need only be symmetric for [spd.Euclid], and
// semidefinite for [spd.Wasserstein]. dst's memory is reused, and must not be an input's.
//
// The weights are as in [problems.Problem]: the zero Array makes them equal, and a weight of zero
// leaves a member out. Any other bad member gives its status to the group, whose mean is NaN, and
// opts.Warn hears of it. Bad groups are a [*spd.ItemError].
//
// For members that lack channels, call [Solve] with [problems.Mean] and [spd.Sampling.FitMissing].
func Mean(
	ctx context.Context, dst *spd.Array, groups spd.Array, metric spd.Metric, weights spd.Array, opts *spd.Options,
) error {
	var options Options
	if opts != nil {
		options.Options = *opts
	}
	problem := problems.Problem{Loss: problems.Mean, Weights: weights}
	if metric == spd.Riemann || metric == "" {
		result := Result{X: *dst}
		err := Solve(ctx, &result, groups, problem, &options)
		*dst = result.X
		return err
	}
	average := terms.Averages[metric]
	if average == nil {
		return fault.Setting.Errorf("there is no mean for the metric %q: choose one of %v", metric, terms.MeanMetrics())
	}
	plan := &driver.Plan{Input: groups, Problem: problem, Options: options.Options}
	if err := plan.Check(ctx); err != nil {
		return err
	}
	*dst = plan.Spec.Matrices(driver.Resize(dst.Data, plan.Items()*plan.Spec.Floats()), plan.Spec.Batch...)
	status := make([]spd.Status, plan.Items())
	if len(status) > 0 {
		averageAll(ctx, dst.Data, status, plan, average)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return itemError(status)
}

// averageAll takes the means that need no solver of package iterate, a group at a time.
func averageAll(ctx context.Context, dst []float64, status []spd.Status, plan *driver.Plan, average *terms.Average) {
	queue := fanout.Queue{Context: ctx, Total: len(status), Progress: plan.Options.Progress}
	spec, size := plan.Spec, plan.Spec.Floats()
	fanout.Run(plan.ShareWorkers(), func(int) {
		w := geom.Acquire(spec.Backend, spec.N)
		defer w.Release()
		w.Watch(ctx)
		w.Enlist(spec.Helpers, 1)
		defer tile.Recover(ctx)
		averager := terms.NewAverager(w, spec, average)
		defer averager.Close()
		for item, end := queue.Take(1); item < end; item, end = queue.Take(1) {
			status[item] = averager.Mean(dst[item*size:][:size], item)
			queue.Finish(1)
		}
	})
}
