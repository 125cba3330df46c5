package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// autoCovariance is the estimator auto. Dropouts and flat channels take no part in it: they have no
// spread, so a robust estimator would take them for the signal, and the rest for outliers.
func autoCovariance(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict {
	defer w.Rewind(w.Mark())
	weights := numbers(w, signal.Source.Samples)
	live := make([]int, 0, 128)
	var samples geom.Samples

	signal.weigh(weights)
	if signal.Screen.ClearDropouts(weights, signal.Item) && geom.CountPositive(weights) >= 2 {
		samples = w.LoadWeighted(signal.Tile, weights, signal.Source, signal.Item)
		live = appendLive(live, &samples, signal.Center)
	}
	if len(live) == 0 {
		// There is no dropout, or nothing moves outside them.
		signal.weigh(weights)
		samples = w.LoadWeighted(signal.Tile, weights, signal.Source, signal.Item)
		live = appendLive(live, &samples, signal.Center)
	}
	return autoOfSamples(w, dst, signal, &samples, live, nil)
}

// autoOfSamples is the estimator auto, for a loaded signal whose live channels are known. notes may be nil.
func autoOfSamples(
	w *geom.Workspace, dst []float64, signal *Signal, samples *geom.Samples, live []int, notes *autoNotes,
) geom.Verdict {
	switch {
	case !finiteSamples(samples):
		return geom.NotFinite
	case len(live) == 0 || samples.Count < 2:
		return geom.NotPositive
	case len(live) == w.N:
		return autoOfLive(w, dst, samples, signal.Center, notes)
	}
	return autoWithoutFlat(dst, signal, samples, live, notes)
}

// weigh writes the item's weights. Those below the rounding of the largest become zero, since a
// robust estimate cannot feel them.
func (s *Signal) weigh(weights []float64) {
	s.Source.WeightsOf(weights, s.Item)
	if !s.Source.Weighted() {
		return
	}
	for t, weight := range weights {
		if weight < tile.Epsilon {
			weights[t] = 0
		}
	}
}

// appendLive appends the channels that are not flat. Without centring, only zero is flat.
func appendLive(live []int, samples *geom.Samples, center bool) []int {
	for i := range samples.Signal.Rows {
		channel, flatValue := samples.Channel(i), 0.0
		if center {
			flatValue = channel[0]
		}
		if slices.ContainsFunc(channel, func(x float64) bool { return x != flatValue }) {
			live = append(live, i)
		}
	}
	return live
}

func finiteSamples(samples *geom.Samples) bool {
	for i := range samples.Signal.Rows {
		if !tile.Finite(floats.Sum(samples.Channel(i))) {
			return false
		}
	}
	return true
}

// autoWithoutFlat estimates the live channels as a signal of their own.
func autoWithoutFlat(dst []float64, signal *Signal, samples *geom.Samples, live []int, notes *autoNotes) geom.Verdict {
	m := len(live)
	w := signal.acquire(m)
	defer w.Release()
	part := geom.Samples{Signal: w.New(m, w.PanelsFor(samples.Count), 1), Count: samples.Count, Weights: samples.Weights}
	clear(part.Signal.Data)
	for k, i := range live {
		copy(part.Channel(k), samples.Channel(i))
	}
	result := numbers(w, m*m)
	verdict := autoOfLive(w, result, &part, signal.Center, notes)
	embedAmongFlat(dst, samples.Signal.Rows, result, live, samples.Effective())
	return verdict
}

// acquire returns a workspace for one signal of another order.
func (s *Signal) acquire(n int) *geom.Workspace {
	w := geom.AcquireFor(s.Backend, n, tile.Signals)
	w.Watch(s.Context)
	w.Use(1)
	return w
}

// embedAmongFlat sets a matrix of order n from the estimate of its live channels. Each other channel is
// uncorrelated, with the least live variance divided by the number of samples.
func embedAmongFlat(dst []float64, n int, estimate []float64, live []int, samples float64) {
	least := math.Inf(1)
	for k := range live {
		least = min(least, estimate[k*(len(live)+1)])
	}
	clear(dst)
	for i := range n {
		dst[i*(n+1)] = least / samples
	}
	Embed(dst, n, estimate, live)
}
