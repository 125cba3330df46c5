package batch

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/estimators"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/screen"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// covarianceWithGaps is Covariance with FitMissing. It first estimates every item as if without it, which
// is quick to fail where there is a gap. So only the items that come out not finite are fitted.
func covarianceWithGaps(
	ctx context.Context, dst *spd.Array, signals spd.Array, estimator spd.Estimator, how spd.Sampling, opts *spd.Options,
) error {
	record := estimators.Find(string(cmp.Or(estimator, spd.SCM)))
	switch {
	case record != nil && !record.FitsMissing:
		return fault.Setting.Errorf("the estimator %s cannot fit gaps: with fit-missing, choose scm, cov, corr or auto",
			estimator)
	case signals.Complex:
		return fault.Setting.Errorf("fit-missing takes no complex signals")
	}
	j := &gapsJob{estimator: record, center: !how.NoCenter}
	if opts != nil {
		j.Options = *opts
	}
	quiet := j.Options
	quiet.Progress, how.FitMissing = nil, false
	err := spd.Covariance(ctx, dst, signals, estimator, how, &quiet)
	var bad *spd.ItemError
	if errors.As(err, &bad) {
		j.status = bad.Status
	} else if err != nil {
		return err
	}
	how.FitMissing = true
	if err := j.source.Locate(signals.Data, signals.Shape, driver.Sampling(how)); err != nil {
		return err
	}
	j.dst = dst.Data
	if err := j.run(ctx); err != nil {
		return err
	}
	return itemError(j.status)
}

// gapsJob estimates the items that have the status NotFinite again, with NaN for a gap.
type gapsJob struct {
	spd.Options
	estimator *estimators.Record
	center    bool
	source    geom.Signals
	intake    geom.Intake
	dst       []float64
	// status is nil if every item is good.
	status []spd.Status

	// failure is the first error that is not an item's.
	failure error
	failed  sync.Once
}

func (j *gapsJob) run(ctx context.Context) (err error) {
	n := j.source.Channels
	j.Backend, err = j.Backend.Resolve(n)
	if err != nil {
		return err
	}
	var items []int
	for item, status := range j.status {
		if status == spd.NotFinite {
			items = append(items, item)
		}
	}
	queue := fanout.Queue{Context: ctx, Total: len(items)}
	if j.Progress != nil {
		total := len(j.dst) / (n * n)
		queue.Progress = func(done, _ int) { j.Progress(total-len(items)+done, total) }
		queue.Progress(0, 0)
	}
	if len(items) == 0 {
		return nil
	}
	j.intake.Floor = j.Floor
	if j.Warn != nil {
		j.Warn = fanout.OneAtATime(j.Warn)
		j.intake.OnDominated = geom.OncePerChannel(n, func(i int) { j.Hear(string(spd.SwampedChannel), -1, i) })
	}
	fanout.Run(min(fanout.Workers(j.Workers), len(items)), func(int) {
		defer tile.Recover(ctx)
		signal := estimators.Signal{
			Source: &j.source, Center: j.center, Screen: new(screen.Screen), Context: ctx, Backend: j.Backend,
		}
		signal.Screen.Reset(&j.source, j.estimator.Robust, j)
		for from, to := queue.Take(1); from < to; from, to = queue.Take(1) {
			signal.Item = items[from]
			j.status[signal.Item] = j.fit(j.dst[signal.Item*n*n:][:n*n], &signal)
			queue.Finish(1)
		}
	})
	return cmp.Or(ctx.Err(), j.failure)
}

// Hear passes a finding of the screen to the caller.
func (j *gapsJob) Hear(cause string, item, index int) {
	j.Warn(spd.Warning{Cause: spd.Cause(cause), Item: item, Index: index})
}

// fit writes an item's estimate over the NaN in dst, in the rows and columns of the channels that are present.
func (j *gapsJob) fit(dst []float64, signal *estimators.Signal) spd.Status {
	observed := signal.Observe(j.estimator.Robust)
	if observed.HasInfinity() {
		return spd.NotFinite
	}
	present := observed.Present()
	if len(present) == 0 {
		return spd.Partial
	}
	observed = observed.Select(present)
	estimate := make([]float64, len(present)*len(present))
	var status spd.Status
	if j.estimator.Robust {
		status = spd.Status(estimators.AutoWithGaps(estimate, observed, signal))
	} else {
		status = j.sampleCovariance(signal.Context, estimate, observed)
	}
	if hasResult(status) {
		j.floor(estimate, present)
		estimators.Embed(dst, j.source.Channels, estimate, present)
	}
	if j.Warn != nil {
		signal.Screen.Examine(signal.Item, dst)
		for _, k := range signal.Unpaired(observed) {
			j.Hear(string(spd.UnpairedChannel), signal.Item, present[k])
		}
	}
	if status == spd.OK && len(present) < j.source.Channels {
		return spd.Partial
	}
	return status
}

func hasResult(status spd.Status) bool {
	return status.Good() || status == spd.MaxIter || status == spd.Stalled
}

// sampleCovariance sets dst, which is zero, to the likeliest Gaussian covariance, scaled as the estimator asks.
// A flat channel keeps its zeros, as it does without gaps.
func (j *gapsJob) sampleCovariance(ctx context.Context, dst []float64, observed *estimators.Observed) spd.Status {
	status, live := spd.OK, observed.Live(j.center)
	samples := float64(observed.Samples)
	if len(live) > 0 {
		var likeliest []float64
		likeliest, status = j.likeliest(ctx, observed.Select(live))
		if !hasResult(status) {
			return status
		}
		estimators.Embed(dst, observed.Channels, likeliest, live)
	}
	switch spd.Estimator(j.estimator.Name) {
	case spd.Unbiased:
		floats.Scale(samples/(samples-1), dst)
		if math.IsInf(floats.Max(dst), 0) {
			return spd.NotFinite
		}
	case spd.Correlation:
		verdict := estimators.Correlate(dst, make([]float64, observed.Channels))
		if verdict != geom.Sound {
			return spd.Status(verdict)
		}
	}
	return status
}

// likeliest solves the problem gauss with no penalty. With no gap left that is the sample covariance, which
// may be singular.
func (j *gapsJob) likeliest(ctx context.Context, observed *estimators.Observed) ([]float64, spd.Status) {
	signal := spd.Array{Data: observed.Data, Shape: []int{observed.Channels, observed.Samples}}
	how := spd.Sampling{Layout: spd.ChannelsFirst, NoCenter: !j.center, FitMissing: observed.HasGaps()}
	if observed.Weights != nil {
		how.Weights = &spd.Array{Data: observed.Weights, Shape: []int{observed.Samples}}
	}
	opts := Options{Options: spd.Options{Workers: 1, Backend: j.Backend}}
	var result Result
	var err error
	if how.FitMissing {
		problem := problems.Problem{Loss: problems.Gauss, Penalty: problems.None, Sampling: how}
		err = Solve(ctx, &result, signal, problem, &opts)
	} else {
		err = spd.Covariance(ctx, &result.X, signal, spd.SCM, how, &opts.Options)
	}
	var bad *spd.ItemError
	switch {
	case errors.As(err, &bad):
		return result.X.Data, bad.Status[0]
	case err != nil:
		j.failed.Do(func() { j.failure = err })
		return nil, spd.NotFinite
	}
	return result.X.Data, spd.OK
}

// floor applies the floor, if there is one, to the estimate of the present channels.
func (j *gapsJob) floor(estimate []float64, present []int) {
	if j.Floor == 0 {
		return
	}
	w := geom.AcquireFor(j.Backend, len(present), tile.Signals)
	defer w.Release()
	w.Use(1)
	intake := j.intake
	if j.Warn != nil {
		intake.OnDominated = func(k int) { j.intake.OnDominated(present[k]) }
	}
	matrix, offsets := w.Matrix(), []int{0}
	w.Load(matrix, estimate, offsets, make([]geom.Verdict, 1), intake)
	w.Unpack(estimate, offsets, matrix)
}
