package estimators

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// Auto estimates covariances of signals that have at least two samples.
type Auto struct {
	Backend kernel.Backend
	Samples int
	Center  bool
}

// Estimate sets the row-major dst to the estimate for a signal that was loaded without centring,
// and overwrites the signal. It needs Use(1). A flat channel takes no part: it is uncorrelated,
// with the least of the other variances divided by the number of samples.
func (e Auto) Estimate(ctx context.Context, w *geom.Workspace, dst []float64, signal tile.Tile) geom.Verdict {
	n := w.N
	live := make([]int, 0, 128)
	for i := range n {
		x, rest := signal.Data[i*signal.RowStep:][:e.Samples], 0.0
		if e.Center {
			rest = x[0]
		}
		if !tile.Finite(floats.Sum(x)) {
			return geom.NotFinite
		}
		if slices.ContainsFunc(x, func(v float64) bool { return v != rest }) {
			live = append(live, i)
		}
	}
	switch len(live) {
	case 0:
		return geom.NotPositive
	case n:
		return estimate(w, dst, signal, e.Samples, e.Center)
	}

	m := len(live)
	smaller := geom.AcquireFor(e.Backend, m, tile.Signals)
	defer smaller.Release()
	smaller.Watch(ctx)
	smaller.Use(1)
	for k, i := range live {
		copy(signal.Data[k*signal.RowStep:][:e.Samples], signal.Data[i*signal.RowStep:])
	}
	part, result := smaller.New(m, smaller.PanelsFor(e.Samples), 1), smaller.New(1, smaller.PanelsFor(m*m), 1).Data[:m*m]
	smaller.PackSignal(part, tile.Signal{Data: signal.Data, Samples: e.Samples, ChannelStep: signal.RowStep, SampleStep: 1}, false)
	verdict := estimate(smaller, result, part, e.Samples, e.Center)
	least := math.Inf(1)
	for k := range m {
		least = min(least, result[k*(m+1)])
	}
	clear(dst)
	for i := range n {
		dst[i*(n+1)] = least / float64(e.Samples)
	}
	for k, i := range live {
		for l, j := range live {
			dst[i*n+j] = result[k*m+l]
		}
	}
	return verdict
}
