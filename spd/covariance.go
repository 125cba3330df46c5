package spd

import (
	"context"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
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

// Covariance sets dst to the covariance of each signal. The result may be
// singular; here opts.Floor applies to it.
func Covariance(ctx context.Context, dst *Array, signals Array, estimator Estimator, how Sampling, opts *Options) error {
	shrinkage, known := map[Estimator]geom.Shrinkage{"": nil, SCM: nil, LedoitWolf: geom.LedoitWolf, OAS: geom.OAS}[estimator]
	if !known {
		return fault.Setting.Errorf("unknown estimator %q: choose scm, lwf or oas", estimator)
	}
	if err := signals.Check(); err != nil {
		return err
	}
	source, err := geom.NewSignals(signals.Data, signals.Shape, geom.Sampling(how))
	if err != nil {
		return err
	}
	n, total := source.Channels, shape.Size(source.Batch)
	options, err := opts.resolve(n)
	if err != nil {
		return err
	}
	if err := dst.reshape(source.Batch, []int{n, n}, signals); err != nil {
		return err
	}
	if total == 0 {
		return nil
	}

	queue, bad := fanout.Queue{Context: ctx, Total: total, Progress: options.Progress}, faults{total: total}
	workers := workersFor(options.Workers, total, n*source.Samples)
	fanout.Run(workers, func(int) {
		w := geom.Acquire(options.Backend, n)
		defer w.Release()
		signal, out, offsets := w.NewSignal(source), w.Matrix(), make([]int, w.Lanes)
		claim := min(w.Lanes, (total+workers-1)/workers, max(1, 64*claimFloats/(n*source.Samples)))
		for from, to := queue.Take(claim); from < to; from, to = queue.Take(claim) {
			w.Use(1)
			for item := from; item < to; item++ {
				w.LoadSignal(signal, source, item)
				w.Covariance(&out, item-from, signal, source.Samples, shrinkage)
			}
			var verdicts [maxLanes]geom.Verdict
			w.Use(to - from)
			w.Screen(out, verdicts[:])
			w.Floor(out, options.Floor)
			w.Unpack(dst.Data, consecutive(offsets[:w.Count], from, n*n), out)
			bad.spoil(dst.Data, n*n, from, verdicts[:w.Count])
			queue.Finish(to - from)
		}
	})
	if err := ctx.Err(); err != nil {
		return err
	}
	return bad.err()
}
