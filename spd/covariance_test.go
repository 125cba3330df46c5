package spd_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// shrunk follows the papers' definitions, sample by sample.
func shrunk(signal mat.Matrix, estimator spd.Estimator) *mat.Dense {
	x := kit.Centered(signal)
	channels, samples := x.Dims()
	s, n, count := kit.Scatter(x), float64(channels), float64(samples)
	target := kit.Scaled(mat.Trace(s)/n, kit.Identity(channels))
	spread, weight := math.Pow(gap(s, target), 2), 0.0
	switch estimator {
	case spd.LedoitWolf:
		for t := range samples {
			weight += math.Pow(gap(kit.Scatter(x.ColView(t)), s), 2) / (count * count * spread)
		}
	case spd.OAS:
		weight = (math.Pow(kit.Norm(s), 2) + math.Pow(mat.Trace(s), 2)) / ((count + 1) * spread)
	}
	return kit.Sum(1-min(weight, 1), s, min(weight, 1), target)
}

func TestCovariance(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, size := range [][2]int{{2, 9}, {5, 64}, {19, 1301}} {
			signal := kit.HeavyTailed(kit.Seeded(1), size[0], size[1])
			for _, estimator := range []spd.Estimator{spd.SCM, spd.LedoitWolf, spd.OAS} {
				var got, turned, tiny spd.Array
				must(t, spd.Covariance(t.Context(), &got, spd.FromMatrices(signal), estimator, spd.Sampling{}, opts))
				kit.Close(t, string(estimator), got.Sym(0), shrunk(signal, estimator), 1e-13)
				must(t, spd.Covariance(t.Context(), &turned, spd.FromMatrices(signal.T()), estimator, spd.Sampling{Layout: spd.SamplesFirst}, opts))
				if !kit.SameBits(got.Data, turned.Data) {
					t.Error("the layout changes the result")
				}
				must(t, spd.Covariance(t.Context(), &tiny, spd.FromMatrices(kit.Scaled(1e-100, signal)), estimator, spd.Sampling{}, opts))
				kit.Close(t, "at a small scale", kit.Scaled(1e200, tiny.Sym(0)), got.Sym(0), 1e-13)
			}
		}
	})
}

func TestWindows(t *testing.T) {
	signal := kit.HeavyTailed(kit.Seeded(1), 3, 100)
	signal.Set(1, 99, math.NaN())
	var got spd.Array
	err := spd.Covariance(t.Context(), &got, spd.FromMatrices(signal), "", spd.Sampling{Window: 30, Hop: 7, NoCenter: true}, nil)
	if !slices.Equal(got.Shape, []int{1, 11, 3, 3}) || !slices.Equal(statuses(t, err), []spd.Status{10: spd.NotFinite}) {
		t.Fatalf("shape %v, error %v", got.Shape, err)
	}
	for k := range 10 {
		kit.Close(t, "window", got.Sym(k), kit.Scatter(signal.Slice(0, 3, 7*k, 7*k+30)), 1e-14)
	}
}
