package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// autoCovariance is the estimator auto. A flat channel takes no part in it.
func autoCovariance(w *geom.Workspace, dst []float64, signal Signal) geom.Verdict {
	live := make([]int, 0, 128)
	for i := range w.N {
		x := signal.channel(i)
		if !tile.Finite(floats.Sum(x)) {
			return geom.NotFinite
		}
		flatValue := 0.0
		if signal.Center {
			flatValue = x[0]
		}
		if slices.ContainsFunc(x, func(v float64) bool { return v != flatValue }) {
			live = append(live, i)
		}
	}
	switch len(live) {
	case 0:
		return geom.NotPositive
	case w.N:
		return autoOfLive(w, dst, signal)
	}
	return autoWithoutFlat(dst, w.N, signal, live)
}

// channel returns the samples of a channel.
func (s *Signal) channel(i int) []float64 { return s.Tile.Data[i*s.Tile.RowStep:][:s.Samples] }

// autoWithoutFlat estimates the live channels, of the signal's n, as a signal of their own. Each
// other channel is uncorrelated, with the least live variance divided by the number of samples.
func autoWithoutFlat(dst []float64, n int, signal Signal, live []int) geom.Verdict {
	m := len(live)
	w := geom.AcquireFor(signal.Backend, m, tile.Signals)
	defer w.Release()
	w.Watch(signal.Context)
	w.Use(1)
	for k, i := range live {
		copy(signal.channel(k), signal.channel(i))
	}
	rows := tile.Signal{Data: signal.Tile.Data, Samples: signal.Samples, ChannelStep: signal.Tile.RowStep, SampleStep: 1}
	signal.Tile = w.New(m, w.PanelsFor(signal.Samples), 1)
	w.PackSignal(signal.Tile, rows, false)
	result := numbers(w, m*m)
	verdict := autoOfLive(w, result, signal)

	least := math.Inf(1)
	for k := range m {
		least = min(least, result[k*(m+1)])
	}
	clear(dst)
	for i := range n {
		dst[i*(n+1)] = least / float64(signal.Samples)
	}
	for k, i := range live {
		for l, j := range live {
			dst[i*n+j] = result[k*m+l]
		}
	}
	return verdict
}
