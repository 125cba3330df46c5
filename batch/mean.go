package batch

import (
	"context"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// Mean sets dst to the mean of each (K, n, n) group, as pyRiemann 0.12 defines it. The metric is
// any but [spd.Thompson], or [spd.Harmonic]. Members need only be symmetric for [spd.Euclid], and
// semidefinite for [spd.Wasserstein]. dst's memory is reused, and must not be an input's.
//
// The weights are as in [problems.Problem]: the zero Array makes them equal, and a weight of zero
// leaves a member out. Any other bad member gives its status to the group, whose mean is NaN, and
// opts.Warn hears of it. Bad groups are a [*spd.ItemError].
func Mean(ctx context.Context, dst *spd.Array, groups spd.Array, metric spd.Metric, weights spd.Array, opts *spd.Options) error {
	var options Options
	if opts != nil {
		options.Options = *opts
	}
	problem, average := problems.Problem{Loss: problems.Mean, Weights: weights}, terms.Averages[metric]
	if metric == spd.Riemann || metric == "" {
		result := Result{X: *dst}
		err := Solve(ctx, &result, groups, problem, &options)
		*dst = result.X
		return err
	}
	if average == nil {
		return fault.Setting.Errorf("there is no mean for the metric %q: choose one of %v", metric, terms.MeanMetrics())
	}
	spec, _, err := plan(ctx, groups, &problem, new(solvers.Settings), &options.Options)
	if err != nil {
		return err
	}
	total := shape.Size(spec.Batch)
	*dst = spec.Matrices(resize(dst.Data, total*spec.Floats()), spec.Batch...)
	status := make([]spd.Status, total)
	if total > 0 {
		averageAll(ctx, dst.Data, status, spec, average, &options)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return itemError(status)
}

func averageAll(ctx context.Context, dst []float64, status []spd.Status, spec *terms.Spec, average *terms.Average, opts *Options) {
	queue := fanout.Queue{Context: ctx, Total: len(status), Progress: opts.Progress}
	workers, size := min(fanout.Workers(opts.Workers), len(status)), spec.Floats()
	spec.Helpers = fanout.Workers(opts.Workers) / workers
	fanout.Run(workers, func(int) {
		w := geom.Acquire(spec.Backend, spec.N)
		defer w.Release()
		w.Watch(ctx)
		defer tile.Recover(ctx)
		averager := terms.NewAverager(w, spec, average)
		defer averager.Close()
		for item, end := queue.Take(1); item < end; item, end = queue.Take(1) {
			status[item] = averager.Mean(dst[item*size:][:size], item)
			queue.Finish(1)
		}
	})
}
