package spd_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/spdopt/spdopt/internal/fault"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

var channelsFirst = spd.Sampling{Layout: spd.ChannelsFirst}

func signalsOf(signals ...*mat.Dense) spd.Array {
	n, samples := signals[0].Dims()
	return spd.NewArray(kit.Flatten(signals...), len(signals), n, samples)
}

// estimated returns one signal's estimate, which must be positive definite to the library.
func estimated(t *testing.T, x *mat.Dense, e spd.Estimator, how spd.Sampling, opts *spd.Options) *mat.Dense {
	t.Helper()
	var s, logDet spd.Array
	n, samples := x.Dims()
	err := spd.Covariance(t.Context(), &s, signalsOf(x), e, how, opts)
	err = errors.Join(err, spd.LogDet(t.Context(), &logDet, s, nil))
	if err != nil {
		t.Fatalf("%s of %d×%d: %v", e, n, samples, err)
	}
	return mat.NewDense(n, n, s.Data)
}

func autoOf(t *testing.T, x *mat.Dense) *mat.Dense {
	t.Helper()
	return estimated(t, x, spd.Auto, channelsFirst, nil)
}

func below(t *testing.T, what string, got, limit float64) {
	t.Helper()
	if !(got < limit) {
		t.Errorf("%s is %g, not below %g", what, got, limit)
	}
}

// smoothed gives white noise the autocorrelation memory^lag, and keeps its variance.
func smoothed(x *mat.Dense, memory float64) *mat.Dense {
	for i := range x.RawMatrix().Rows {
		for t, row := 1, x.RawRowView(i); t < len(row); t++ {
			row[t] = memory*row[t-1] + math.Sqrt(1-memory*memory)*row[t]
		}
	}
	return x
}

func TestAutoFollowsItsDescription(t *testing.T) {
	rng := kit.Seeded(1)
	spiked := kit.Normal(rng, 4, 62)
	spiked.Set(1, 7, 20)
	spiked.Set(3, 40, -30)
	for name, noise := range map[string]*mat.Dense{
		"short": kit.Normal(rng, 2, 9), "heavy": kit.HeavyTailed(rng, 9, 70), "spiked": spiked,
		"smooth": smoothed(kit.Normal(rng, 5, 60), 0.6), "wide": kit.HeavyTailed(rng, 25, 150),
	} {
		n, _ := noise.Dims()
		x := kit.Product(kit.Diagonal(kit.Geometric(n, 1, 5)...), kit.Covariance(kit.Seeded(n), n), noise)
		want := plainAuto(x)
		for _, backend := range kernel.Available() {
			got := estimated(t, x, spd.Auto, channelsFirst, &spd.Options{Backend: backend})
			kit.Close(t, fmt.Sprint(name, " on ", backend), got, want, 1e-8)
		}
	}
}

// A short signal gives little evidence about its tails, so the prior chooses among the laws.
func TestAutoFollowsItsPriorOnShortSignals(t *testing.T) {
	rng := kit.Seeded(10)
	for k := range 40 {
		x := kit.HeavyTailed(rng, 3, 21)
		kit.Close(t, fmt.Sprint("signal ", k), autoOf(t, x), plainAuto(x), 1e-8)
	}
}

func TestAutoAgreesAcrossLayouts(t *testing.T) {
	for _, n := range []int{1, 3, 17, 70, 101} {
		x := kit.HeavyTailed(kit.Seeded(n), n, 83)
		want := autoOf(t, x)
		for _, backend := range kernel.Available() {
			got := estimated(t, x, spd.Auto, channelsFirst, &spd.Options{Backend: backend})
			kit.Close(t, fmt.Sprint(n, " on ", backend), got, want, 1e-8)
		}
	}
}

func TestAutoIsPositiveDefinite(t *testing.T) {
	rng := kit.Seeded(2)
	for name, spoil := range map[string]func(i, s int, v float64) float64{
		"plain":     func(_, _ int, v float64) float64 { return v },
		"rank one":  func(i, s int, _ float64) float64 { return float64(i+1) * math.Sin(float64(s)) },
		"copies":    func(_, s int, _ float64) float64 { return float64(s % 2) },
		"ramps":     func(i, s int, _ float64) float64 { return float64(s + i) },
		"impulses":  func(i, s int, _ float64) float64 { return float64(max(1-(i-s)*(i-s), 0)) },
		"padded":    func(_, s int, v float64) float64 { return v * float64(max(3-s, 0)) },
		"fill":      func(i, s int, v float64) float64 { return v + 1e37*float64(max(1-i-s, 0)) },
		"units":     func(i, _ int, v float64) float64 { return v * math.Pow10(60*(i%3-1)) },
		"some flat": func(i, _ int, v float64) float64 { return 4187.3 + v*float64(1-i%2) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, n := range []int{1, 2, 5, 16, 100} {
				for _, samples := range []int{2, 3, 4, 8, 33, 300} {
					x := kit.Normal(rng, n, samples)
					x.Apply(spoil, x)
					autoOf(t, x)
					estimated(t, x, spd.Auto, spd.Sampling{Layout: spd.ChannelsFirst, NoCenter: true}, nil)
				}
			}
		})
	}
}

func TestAutoConverges(t *testing.T) {
	rng := kit.Seeded(3)
	for _, n := range []int{1, 6} {
		root := kit.Covariance(rng, n)
		x, truth := kit.Product(root, kit.Normal(rng, n, 40000)), kit.Product(root, root)
		below(t, "the error", kit.Distance(autoOf(t, x), truth), 0.05)
		x.Apply(func(_, _ int, v float64) float64 { return v + 1 }, x)
		uncentred := estimated(t, x, spd.Auto, spd.Sampling{NoCenter: true}, nil)
		below(t, "the uncentred error", kit.Distance(uncentred, kit.Scatter(x)), 0.1)
	}
}

func TestAutoIsNotMisled(t *testing.T) {
	rng := kit.Seeded(4)
	for _, jump := range []float64{50, 1e30} {
		burst := kit.Normal(rng, 5, 500)
		for i := range 5 {
			floats.AddConst(jump, burst.RawRowView(i)[:25])
		}
		below(t, "the error after a burst", kit.Distance(autoOf(t, burst), kit.Identity(5)), 0.3)
	}
	below(t, "the error from few samples", kit.Distance(autoOf(t, kit.Normal(rng, 100, 60)), kit.Identity(100)), 1)
	slow := smoothed(kit.Normal(rng, 24, 200), 0.95)
	plainError := kit.Distance(kit.Scatter(slow), kit.Identity(24))
	below(t, "the error of a slow signal", kit.Distance(autoOf(t, slow), kit.Identity(24)), plainError/2)
}

func TestAutoKeepsEachChannelsScale(t *testing.T) {
	noise, x := kit.Normal(kit.Seeded(5), 10, 400), new(mat.Dense)
	x.Apply(func(i, s int, v float64) float64 {
		if i < 5 {
			return 1e-13 * v
		}
		return 1e-5 * (v - stat.Mean(mat.Col(nil, s, noise)[5:], nil))
	}, noise)
	lowRank := kit.Product(kit.Normal(kit.Seeded(6), 16, 2), kit.Normal(kit.Seeded(7), 2, 2000))
	for _, x := range []*mat.Dense{x, lowRank} {
		got, want := autoOf(t, x), kit.Scatter(kit.Centered(x))
		for i := range x.RawMatrix().Rows {
			below(t, "a variance's log error", math.Abs(math.Log(got.At(i, i)/want.At(i, i))), 0.2)
		}
	}
}

func TestAutoLeavesOutFlatChannels(t *testing.T) {
	live := kit.HeavyTailed(kit.Seeded(6), 3, 50)
	var x mat.Dense
	x.Stack(mat.NewDense(1, 50, slices.Repeat([]float64{4187.3}, 50)), live)
	got, want := autoOf(t, &x), autoOf(t, live)
	kit.Close(t, "the live channels", got.Slice(1, 4, 1, 4), want, 0)
	row := []float64{min(want.At(0, 0), want.At(1, 1), want.At(2, 2)) / 50, 0, 0, 0}
	if !slices.Equal(got.RawRowView(0), row) {
		t.Errorf("the flat channel has %v, not %v", got.RawRowView(0), row)
	}
}

func TestUnbiasedAndCorrelation(t *testing.T) {
	x := kit.HeavyTailed(kit.Seeded(7), 6, 41)
	var unbiased, correlation mat.SymDense
	stat.CovarianceMatrix(&unbiased, x.T(), nil)
	stat.CorrelationMatrix(&correlation, x.T(), nil)
	kit.Close(t, "cov", estimated(t, x, spd.Unbiased, channelsFirst, nil), &unbiased, 1e-14)
	kit.Close(t, "corr", estimated(t, x, spd.Correlation, channelsFirst, nil), &correlation, 1e-14)
}

func TestBadSignalsChangeNoOthers(t *testing.T) {
	rng := kit.Seeded(8)
	signals := kit.Many(40, func() *mat.Dense { return kit.HeavyTailed(rng, 7, 45) })
	signals[1].Set(2, 3, math.NaN())
	signals[2].Set(0, 0, math.Inf(1))
	signals[3].Scale(1e200, signals[3])
	signals[4].Zero()
	want := make([]spd.Status, len(signals))
	copy(want, []spd.Status{spd.OK, spd.NotFinite, spd.NotFinite, spd.NotFinite, spd.NotPositive})
	for _, e := range []spd.Estimator{spd.Auto, spd.Correlation} {
		var all spd.Array
		var bad *spd.ItemError
		err := spd.Covariance(t.Context(), &all, signalsOf(signals...), e, channelsFirst, &spd.Options{Workers: 3})
		if !errors.As(err, &bad) || !slices.Equal(bad.Status, want) {
			t.Fatalf("%s: %v", e, err)
		}
		for k, x := range signals {
			if want[k] == spd.OK && !kit.SameBits(all.Index(k).Data, kit.Flatten(estimated(t, x, e, channelsFirst, nil))) {
				t.Errorf("%s: item %d depends on its batch", e, k)
			}
		}
	}
}

func TestEstimatorsRefuseWhatTheyCannotUse(t *testing.T) {
	var s spd.Array
	x, weights := signalsOf(kit.Normal(kit.Seeded(9), 2, 3)), spd.NewArray([]float64{1, 2, 3}, 3)
	for _, e := range []spd.Estimator{spd.Auto, spd.Unbiased, spd.Correlation} {
		if err := spd.Covariance(t.Context(), &s, x, e, spd.Sampling{Window: 1}, nil); !errors.Is(err, fault.Shape) {
			t.Errorf("%s of one sample: %v", e, err)
		}
	}
	for _, e := range []spd.Estimator{spd.Unbiased, spd.Correlation, spd.LedoitWolf, spd.OAS} {
		for _, how := range []spd.Sampling{{HalfLife: 2}, {Weights: &weights}} {
			if err := spd.Covariance(t.Context(), &s, x, e, how, nil); !errors.Is(err, fault.Setting) {
				t.Errorf("%s with weights: %v", e, err)
			}
		}
	}
}

func TestFewSamplesAreWarnedOfWhenSingular(t *testing.T) {
	for _, e := range everyEstimator {
		for samples := 2; samples <= 5; samples++ {
			for _, noCenter := range []bool{false, true} {
				var s, logDet spd.Array
				warnings := func(x spd.Array, floor float64) (heard []spd.Warning) {
					opts := spd.Options{Floor: floor, Warn: func(w spd.Warning) { heard = append(heard, w) }}
					how := spd.Sampling{Layout: spd.ChannelsFirst, NoCenter: noCenter}
					if err := spd.Covariance(t.Context(), &s, x, e, how, &opts); err != nil {
						t.Fatal(err)
					}
					return heard
				}
				x := signalsOf(kit.Normal(kit.Seeded(samples), 4, samples))
				floored, planned, heard := warnings(x, 1e-6), warnings(spd.NewArray(nil, 0, 4, samples), 0), warnings(x, 0)
				var want []spd.Warning
				if spd.LogDet(t.Context(), &logDet, s, nil) != nil {
					want = []spd.Warning{{Cause: spd.FewSamples, Item: -1, Index: -1}}
				}
				if floored != nil || !slices.Equal(heard, want) || !slices.Equal(planned, want) {
					t.Errorf("%s of %d samples, NoCenter %t: %v, %v with no items, %v with a floor",
						e, samples, noCenter, heard, planned, floored)
				}
			}
		}
	}
}
