package spd

import (
	"context"
	"sync"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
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
	// scaled to sum to 1. Of the estimators, only SCM takes them.
	Weights  *Array
	HalfLife float64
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

// Estimators that scikit-learn does not have.
const (
	// Auto has nothing to tune. It resists outliers, shrinks as far as the data ask, and
	// is positive definite from two samples on.
	Auto        Estimator = "auto"
	Unbiased    Estimator = "cov"  // Σ x·xᵀ / (T − 1)
	Correlation Estimator = "corr" // S at unit diagonal
)

var shrinkages = map[Estimator]*geom.Shrinkage{"": nil, SCM: nil, LedoitWolf: geom.LedoitWolf, OAS: geom.OAS}

// Covariance sets dst to the covariance of each signal. The result may be
// singular; here opts.Floor applies to it.
func Covariance(ctx context.Context, dst *Array, signals Array, estimator Estimator, how Sampling, opts *Options) (err error) {
	j := covarianceJobs.Get().(*covarianceJob)
	defer func() {
		*j = covarianceJob{}
		covarianceJobs.Put(j)
	}()
	var known bool
	if j.shrinkage, known = shrinkages[estimator]; !known {
		return fault.Setting.Errorf("unknown estimator %q: choose scm, lwf or oas", estimator)
	}
	if err := signals.Check(); err != nil {
		return err
	}
	if err := j.source.Locate(signals.Data, signals.Shape, geom.Sampling{Layout: how.Layout, NoCenter: how.NoCenter, Window: how.Window, Hop: how.Hop}); err != nil {
		return err
	}
	n, total := j.source.Channels, shape.Size(j.source.Batch)
	if j.Options, err = opts.resolve(n); err != nil {
		return err
	}
	if err := dst.reshape(j.source.Batch, []int{n, n}, signals); err != nil {
		return err
	}
	if total == 0 {
		return nil
	}
	j.dst, j.faults.total = dst.Data, total
	j.queue.Context, j.queue.Total, j.queue.Progress = ctx, total, j.Progress
	if workers := workersFor(j.Workers, total, n*j.source.Samples); workers == 1 {
		j.work(total)
	} else {
		fanout.Run(workers, func(int) { j.work((total + workers - 1) / workers) })
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return j.faults.err()
}

// covarianceJob is one call of Covariance.
type covarianceJob struct {
	Options
	source    geom.Signals
	shrinkage *geom.Shrinkage
	dst       []float64
	queue     fanout.Queue
	faults    faults
}

var covarianceJobs = sync.Pool{New: func() any { return new(covarianceJob) }}

// work claims no more than a share of the items at a time.
func (j *covarianceJob) work(share int) {
	n, samples := j.source.Channels, j.source.Samples
	w := geom.AcquireFor(j.Backend, n, tile.Signals)
	defer w.Release()
	w.Watch(j.queue.Context)
	defer tile.Recover(j.queue.Context)
	signal, size := w.NewSignal(&j.source), n*n
	claim := min(w.Lanes, share, max(1, 64*claimFloats/(n*samples)))
	for from, to := j.queue.Take(claim); from < to; from, to = j.queue.Take(claim) {
		var lanes [maxLanes]geom.Verdict
		verdicts := lanes[:to-from]
		w.Use(1)
		for item := from; item < to; item++ {
			w.LoadSignal(signal, &j.source, item)
			if !w.Covariance(j.dst[item*size:][:size], signal, samples, j.shrinkage) {
				verdicts[item-from] = geom.NotFinite
			}
		}
		if j.Floor > 0 {
			j.floor(w, from, verdicts)
		}
		j.faults.spoil(j.dst, size, from, verdicts)
		j.queue.Finish(to - from)
	}
}

// floor applies the floor to the results that have the given verdicts.
func (j *covarianceJob) floor(w *geom.Workspace, from int, verdicts []geom.Verdict) {
	defer w.Rewind(w.Mark())
	w.Use(len(verdicts))
	results, offsets := w.Matrix(), consecutive(make([]int, w.Count), from, w.N*w.N)
	w.Load(results, j.dst, offsets, verdicts)
	w.Floor(results, j.Floor)
	w.Unpack(j.dst, offsets, results)
}
