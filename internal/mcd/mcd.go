// Package mcd is the estimator of that name. It solves the problem mcd, whose solution is the raw
// estimate, and then corrects and reweights that as scikit-learn's MinCovDet does.
package mcd

import (
	"context"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/estimators"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Covariance is batch.Covariance for the estimator mcd.
func Covariance(ctx context.Context, dst *spd.Array, signals spd.Array, how spd.Sampling, opts *spd.Options) error {
	plan, err := newPlan(ctx, signals, how, opts)
	if err != nil {
		return err
	}
	n := plan.Spec.N
	return estimate(dst, plan, []int{n, n}, func(dst []float64, f *fit) { copy(dst, f.covariance) })
}

// Details is Covariance with all that the estimator finds. Each item of dst is one vector, which has the
// covariance, the raw covariance, the location, the raw location, and then a 0 or 1 for each sample in the
// support and in the raw support. kept is the size of the raw support, or 0 for the default.
func Details(
	ctx context.Context, dst *spd.Array, signals spd.Array, kept int, how spd.Sampling, opts *spd.Options,
) error {
	plan, err := newPlan(ctx, signals, how, opts)
	if err != nil {
		return err
	}
	n, samples := plan.Spec.N, plan.Spec.Signals().Samples
	if kept < 0 || kept > samples {
		return fault.Setting.Errorf("the support must have 1 to %d samples, but has %d", samples, kept)
	}
	if kept > 0 {
		plan.Spec.Kept = kept
	}
	return estimate(dst, plan, []int{2 * (n*n + n + samples)}, func(dst []float64, f *fit) {
		for _, part := range [][]float64{f.covariance, f.raw, f.location, f.rawLocation, f.support, f.rawSupport} {
			dst = dst[copy(dst, part):]
		}
	})
}

// newPlan checks the call, and returns the plan of its problem.
func newPlan(ctx context.Context, signals spd.Array, how spd.Sampling, opts *spd.Options) (*driver.Plan, error) {
	plan := &driver.Plan{Input: signals, Problem: problems.Problem{Loss: problems.MCD, Sampling: how}}
	if opts != nil {
		plan.Options = *opts
	}
	weighted := how.Weights != nil || how.HalfLife != 0
	if err := estimators.Find(string(spd.MCD)).Check(signals.Complex, weighted); err != nil {
		return nil, err
	}
	switch {
	case how.FitMissing:
		return nil, fault.Setting.Errorf("fit-missing is not used by the estimator mcd")
	case plan.Options.Floor != 0:
		return nil, fault.Setting.Errorf("floor is not used by the estimator mcd")
	}
	return plan, plan.Check(ctx)
}

// estimate solves a plan, reweights each solution, and has write turn that into an item of dst.
func estimate(dst *spd.Array, plan *driver.Plan, item []int, write func(dst []float64, f *fit)) error {
	spec, items, size := plan.Spec, plan.Items(), shape.Size(item)
	dims := slices.Concat(spec.Batch, item)
	if shape.Size(dims) < 0 {
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	var raw iterate.Output
	if err := plan.Allocate(&raw); err != nil {
		return err
	}
	spec.Centers = make([]float64, items*spec.N)
	if err := plan.Solve(&raw); err != nil {
		return err
	}
	plan.Screen(raw.X, nil)

	// The results go to dst only at the end, since its memory may be the input's.
	results := raw.X
	if size != spec.Floats() {
		results = make([]float64, items*size)
	}
	err := reweightAll(plan, &raw, func(k int, f *fit) {
		result := results[k*size:][:size]
		if f != nil {
			write(result, f)
			return
		}
		for i := range result {
			result[i] = math.NaN()
		}
	})
	if err != nil {
		return err
	}
	*dst = spd.Array{Data: append(dst.Data[:0], results...), Shape: dims}
	if slices.ContainsFunc(raw.Status, func(s spd.Status) bool { return !s.Good() }) {
		return &spd.ItemError{Status: raw.Status}
	}
	return nil
}

// reweightAll delivers each item's fit, or nil if it has none. An item whose raw or final support lies in
// a subspace becomes NotPositive.
func reweightAll(plan *driver.Plan, raw *iterate.Output, deliver func(item int, f *fit)) error {
	spec, n := plan.Spec, plan.Spec.N
	if plan.Items() == 0 {
		return nil
	}
	how := *spec.Sampling
	how.NoCenter = true
	source, err := geom.NewSignals(plan.Input.Data, plan.Input.Shape, how)
	if err != nil {
		return err
	}
	queue := fanout.Queue{Context: spec.Context, Total: plan.Items()}
	fanout.Run(plan.ShareWorkers(), func(int) {
		w := geom.AcquireForData(spec.Backend, n, tile.Signals)
		defer w.Release()
		w.Watch(spec.Context)
		defer tile.Recover(spec.Context)
		r := newReweighter(w, source, spec.Kept, !spec.Sampling.NoCenter)
		for item, end := queue.Take(1); item < end; item, end = queue.Take(1) {
			solution := raw.X[item*n*n:][:n*n]
			solved := !math.IsNaN(solution[0])
			if solved && r.reweight(item, solution, spec.Centers[item*n:][:n]) {
				deliver(item, &r.fit)
				continue
			}
			if solved || raw.Status[item] == spd.Diverged {
				raw.Status[item] = spd.NotPositive
			}
			deliver(item, nil)
		}
	})
	return spec.Context.Err()
}
