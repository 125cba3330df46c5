package spd

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/estimators"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/screen"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
)

// The layouts of a signal's two axes.
const (
	ChannelsFirst = "channels-first" // (channels, samples)
	SamplesFirst  = "samples-first"  // (samples, channels)
)

// Sampling says how to read an array of signals. The zero value takes the last
// two axes as (channels, samples), and subtracts each channel's mean.
type Sampling struct {
	// Layout is [ChannelsFirst] or [SamplesFirst]. It must be set if the first
	// of the two axes is the longer.
	Layout string
	// NoCenter leaves the means in.
	NoCenter bool
	// Window, if positive, makes an item of every run of that many samples, and
	// adds an axis of windows to the batch. Hop is the distance between their
	// starts, by default Window. The recording is read in place.
	Window, Hop int
	// Weights, if not nil, weighs an item's samples, in the mean too. Its last axis has one
	// for each, and it broadcasts to the batch. HalfLife, if positive, halves the weight
	// of a sample for every so many that follow it. Together they multiply, and they are
	// scaled to sum to 1. Of the estimators, only SCM and Auto take them.
	Weights  *Array
	HalfLife float64
	// FitMissing takes NaN for a gap, and uses every observed number, by maximum likelihood. A channel
	// with under two observations makes its item [Partial]. Infinity is not a gap.
	FitMissing bool
}

// Estimator names an estimator of covariance, as scikit-learn defines it. The
// zero value means SCM. Package batch has the robust and penalised estimators.
type Estimator string

// The estimators. The last two shrink S toward tr(S)/n·I.
const (
	SCM        Estimator = "scm" // the sample covariance S = Σ x·xᵀ / T
	LedoitWolf Estimator = "lwf"
	OAS        Estimator = "oas" // oracle approximating shrinkage
)

// Estimators that scikit-learn does not have. They need two samples.
const (
	// Auto has nothing to tune. It resists outliers, shrinks as far as the data ask, and
	// is positive definite from two samples on. A flat channel is uncorrelated, with the least
	// of the other variances over T. An item whose channels are all flat is [NotPositive]. The
	// samples of a [Dropout] do not count.
	Auto        Estimator = "auto"
	Unbiased    Estimator = "cov"  // Σ x·xᵀ / (T − 1)
	Correlation Estimator = "corr" // S at unit diagonal; [NotPositive] if a channel is flat
)

// Estimators that do not depend on the channels' units.
const (
	// SchaferStrimmer is pyRiemann's "sch": the variances of [Unbiased], with the correlations shrunk
	// toward zero as far as their noise asks. It needs two samples.
	SchaferStrimmer Estimator = "sch"
	// MCD is the minimum covariance determinant, corrected and reweighted as by scikit-learn's MinCovDet.
	// It needs a solver, so only batch.Covariance takes it.
	MCD Estimator = "mcd"
)

// record returns the estimator's record, if it exists and takes the weights and the field.
func (e Estimator) record(how *Sampling, field geom.Field) (*estimators.Record, error) {
	record := estimators.Find(string(cmp.Or(e, SCM)))
	switch {
	case record == nil:
		return nil, fault.Setting.Errorf("unknown estimator %q: choose %s", e, estimators.Choices())
	case how.FitMissing:
		return nil, fault.Setting.Errorf("fit-missing needs a solver: call batch.Covariance")
	}
	return record, record.Check(field == geom.Complex, how.Weights != nil || how.HalfLife != 0)
}

// Covariance sets dst to the covariance of each signal. The result may be
// singular; here opts.Floor applies to it. Without a floor, opts.Warn hears of
// [FewSamples] if it must be singular. It also hears of [SwampedChannel], and of damage such as
// a [Dropout] or a [HeldChannel].
//
// Complex signals give Σ z·zᴴ / T. As in pyRiemann, [LedoitWolf] and [OAS] take their weight
// from the real and imaginary parts as twice as many channels. [Auto] refuses them.
func Covariance(
	ctx context.Context, dst *Array, signals Array, estimator Estimator, how Sampling, opts *Options,
) (err error) {
	j := covarianceJobs.Get().(*covarianceJob)
	defer func() {
		*j = covarianceJob{}
		covarianceJobs.Put(j)
	}()
	j.estimator, err = estimator.record(&how, signals.field())
	if err != nil {
		return err
	}
	if j.estimator.NeedsSolver {
		return fault.Setting.Errorf("the estimator %s needs a solver: call batch.Covariance", estimator)
	}
	if err := signals.Check(); err != nil {
		return err
	}
	j.center = !how.NoCenter
	// A robust estimator finds its own centre, since an outlier in the mean could round the other samples away.
	how.NoCenter = how.NoCenter || j.estimator.Robust
	if err := j.source.Locate(signals.Data, signals.Shape, how.inner(signals.field())); err != nil {
		return err
	}
	n, total := j.source.Channels, shape.Size(j.source.Batch)
	if j.source.Samples < j.estimator.LeastSamples {
		return fault.Shape.Errorf("the estimator %s needs at least %d samples, but an item has %d",
			estimator, j.estimator.LeastSamples, j.source.Samples)
	}
	j.Options, err = opts.resolve(j.source.Order())
	if err != nil {
		return err
	}
	if err := dst.reshape(signals.field(), j.source.Batch, []int{n, n}, signals); err != nil {
		return err
	}
	rank := j.source.Samples
	if j.center {
		rank--
	}
	if j.Warn != nil && j.Floor == 0 && j.estimator.Singular(n, rank) {
		j.Warn(Warning{Cause: FewSamples, Item: -1, Index: -1})
	}
	if total == 0 {
		return nil
	}
	workers := workersFor(j.Workers, total, j.cost())
	if workers > 1 {
		j.Warn = fanout.OneAtATime(j.Warn)
	}
	j.how = j.intake(signals.field(), j.source.Order(), j.estimator.Shrinks)
	j.dst, j.faults.total = dst.Data, total
	j.queue.Context, j.queue.Total, j.queue.Progress = ctx, total, j.Progress
	if workers == 1 {
		j.work(1)
	} else {
		fanout.Run(workers, func(int) { j.work(workers) })
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return j.faults.err()
}

// covarianceJob is one call of Covariance.
type covarianceJob struct {
	Options
	how       geom.Intake
	source    geom.Signals
	estimator *estimators.Record
	center    bool
	dst       []float64
	queue     fanout.Queue
	faults    faults
}

var covarianceJobs = sync.Pool{New: func() any { return new(covarianceJob) }}

// covarianceWorker is what one worker of a job keeps on the heap.
type covarianceWorker struct {
	signal   estimators.Signal
	screen   screen.Screen
	overlap  geom.Overlap
	verdicts []geom.Verdict
}

var covarianceWorkers = sync.Pool{New: func() any { return new(covarianceWorker) }}

func (c *covarianceWorker) release() {
	c.signal = estimators.Signal{}
	c.overlap.Close()
	c.screen.Reset(nil, false, nil)
	covarianceWorkers.Put(c)
}

// Hear passes a finding of the screen to the caller.
func (j *covarianceJob) Hear(cause string, item, index int) {
	j.Warn(Warning{Cause: Cause(cause), Item: item, Index: index})
}

// cost is the work in an item, as a count of float64s to read.
func (j *covarianceJob) cost() int {
	n, samples := j.source.Order(), j.source.Samples
	if j.estimator.Robust {
		return 32 * n * (samples + 8*n)
	}
	return n * samples
}

// work claims no more than one worker's share of the items at a time.
func (j *covarianceJob) work(workers int) {
	share := (j.queue.Total + workers - 1) / workers
	n := j.source.Order()
	w := geom.AcquireFor(j.Backend, n, tile.Signals)
	defer w.Release()
	w.Watch(j.queue.Context)
	w.Enlist(j.Workers, workers)
	defer tile.Recover(j.queue.Context)
	state := covarianceWorkers.Get().(*covarianceWorker)
	defer state.release()
	state.screen.Reset(&j.source, j.estimator.Robust, j)
	state.signal = estimators.Signal{
		Source: &j.source, Center: j.center,
		Intake: &j.how, Screen: &state.screen, Context: j.queue.Context, Backend: j.Backend,
	}
	claim := min(w.Lanes, share, max(1, 64*claimFloats/j.cost()))
	if j.estimator.FromScatter && state.overlap.Reset(w, &j.source, share) {
		state.signal.Overlap = &state.overlap
		claim = state.overlap.Capacity
	} else {
		state.signal.Tile = w.NewSignal(&j.source)
	}
	state.verdicts = slices.Grow(state.verdicts[:0], claim)
	size := j.source.Field.Floats(n)
	for from, to := j.queue.Take(claim); from < to; from, to = j.queue.Take(claim) {
		verdicts := state.verdicts[:to-from]
		j.estimate(w, &state.signal, from, verdicts)
		for first := 0; j.Floor > 0 && first < len(verdicts); first += w.Lanes {
			j.floor(w, from+first, verdicts[first:min(first+w.Lanes, len(verdicts))])
		}
		j.faults.spoil(j.dst, size, from, verdicts)
		j.queue.Finish(to - from)
	}
}

// result returns an item's part of the destination.
func (j *covarianceJob) result(item int) []float64 {
	size := j.source.Field.Floats(j.source.Order())
	return j.dst[item*size:][:size]
}

// estimate computes a result and a verdict for each item from the given one on, and warns of their damage in order.
func (j *covarianceJob) estimate(w *geom.Workspace, signal *estimators.Signal, from int, verdicts []geom.Verdict) {
	w.Use(1)
	estimate := func(item int) {
		signal.Item = item
		verdicts[item-from] = j.estimator.Estimate(w, j.result(item), signal)
	}
	to := from + len(verdicts)
	if signal.Overlap != nil {
		signal.Overlap.Each(j.queue.Context, from, to, estimate)
	}
	for item, surveyed := from, from; item < to; item++ {
		// A separate item is examined at once, while its samples are in the cache.
		if signal.Overlap == nil {
			estimate(item)
		}
		if j.Warn == nil {
			continue
		}
		if item == surveyed {
			surveyed = signal.Screen.Survey(item, to)
		}
		if verdicts[item-from] != geom.NotFinite {
			signal.Screen.Examine(item, j.result(item))
		}
	}
}

// floor applies the floor to the results that have the given verdicts.
func (j *covarianceJob) floor(w *geom.Workspace, from int, verdicts []geom.Verdict) {
	defer w.Rewind(w.Mark())
	w.Use(len(verdicts))
	results, offsets := w.Matrix(), consecutive(make([]int, w.Count), from, j.source.Field.Floats(w.N))
	w.Load(results, j.dst, offsets, verdicts, j.how)
	w.Unpack(j.dst, offsets, w.Stored(j.source.Field, results))
}
