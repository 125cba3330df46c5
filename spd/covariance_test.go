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
				samplesFirst := spd.Sampling{Layout: spd.SamplesFirst}
				must(t, spd.Covariance(t.Context(), &turned, spd.FromMatrices(signal.T()), estimator, samplesFirst, opts))
				if !kit.SameBits(got.Data, turned.Data) {
					t.Error("the layout changes the result")
				}
				scaled := spd.FromMatrices(kit.Scaled(1e-100, signal))
				must(t, spd.Covariance(t.Context(), &tiny, scaled, estimator, spd.Sampling{}, opts))
				kit.Close(t, "at a small scale", kit.Scaled(1e200, tiny.Sym(0)), got.Sym(0), 1e-13)
			}
		}
	})
}

func TestWindows(t *testing.T) {
	signal := kit.HeavyTailed(kit.Seeded(1), 3, 100)
	signal.Set(1, 99, math.NaN())
	var got spd.Array
	how := spd.Sampling{Window: 30, Hop: 7, NoCenter: true}
	err := spd.Covariance(t.Context(), &got, spd.FromMatrices(signal), "", how, nil)
	if !slices.Equal(got.Shape, []int{1, 11, 3, 3}) || !slices.Equal(statuses(t, err), []spd.Status{10: spd.NotFinite}) {
		t.Fatalf("shape %v, error %v", got.Shape, err)
	}
	for k := range 10 {
		kit.Close(t, "window", got.Sym(k), kit.Scatter(signal.Slice(0, 3, 7*k, 7*k+30)), 1e-14)
	}
}

// The samples are whole numbers, so that the offset is added exactly.
func TestCovarianceIgnoresOffsets(t *testing.T) {
	const n, samples, flat = 6, 203, 2
	signal, shifted := kit.Normal(kit.Seeded(1), n, samples), mat.NewDense(n, samples, nil)
	signal.Apply(func(_, _ int, x float64) float64 { return math.Round(100 * x) }, signal)
	signal.SetRow(flat, make([]float64, samples))
	shifted.Apply(func(_, _ int, x float64) float64 { return x + 1e13 + 0.1 }, signal)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		var got spd.Array
		must(t, spd.Covariance(t.Context(), &got, spd.FromMatrices(shifted), spd.SCM, spd.Sampling{}, opts))
		kit.Close(t, "covariance", got.Sym(0), kit.Scatter(kit.Centered(signal)), 1e-14)
		if row := got.Data[flat*n:][:n]; !slices.Equal(row, make([]float64, n)) {
			t.Errorf("a flat channel has the covariances %v", row)
		}
	})
}

func TestBadSamplesSpoilOnlyTheirItem(t *testing.T) {
	const n, samples = 5, 21
	good := kit.Normal(kit.Seeded(1), n, samples)
	eachBackend(t, func(t *testing.T, shared *spd.Options) {
		for k, estimator := range []spd.Estimator{spd.SCM, spd.SCM, spd.SCM, spd.LedoitWolf, spd.OAS} {
			how, opts := spd.Sampling{NoCenter: k == 1}, *shared
			if k == 2 {
				opts.Floor = 0.5
			}
			var alone, got spd.Array
			must(t, spd.Covariance(t.Context(), &alone, spd.FromMatrices(good), estimator, how, &opts))
			for _, sample := range []float64{math.NaN(), math.Inf(-1), 1e200} {
				for _, at := range []int{0, 9, samples - 1} {
					bad := mat.DenseCopyOf(good)
					bad.Set(at%n, at, sample)
					err := spd.Covariance(t.Context(), &got, spd.FromMatrices(bad, good), estimator, how, &opts)
					firstIsBad := slices.Equal(statuses(t, err), []spd.Status{spd.NotFinite, 0}) && math.IsNaN(got.Data[1])
					if !firstIsBad || !kit.SameBits(got.Data[n*n:], alone.Data) {
						t.Fatalf("case %d with %g at %d: error %v, results %v", k, sample, at, err, got.Data)
					}
				}
			}
		}
	})
}

func TestCovarianceDoesNotAllocate(t *testing.T) {
	signal := spd.FromMatrices(kit.Normal(kit.Seeded(1), 8, 100))
	for _, how := range []spd.Sampling{{}, {Window: 50}} {
		var got spd.Array
		// The race detector makes pools forget, which AllocsPerRun's average rounds away.
		if count := kit.Allocations(50, func() {
			must(t, spd.Covariance(t.Context(), &got, signal, spd.LedoitWolf, how, nil))
		}); count > 0 {
			t.Errorf("%+v: %g allocations", how, count)
		}
	}
}
