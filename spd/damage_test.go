package spd_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

var everyEstimator = []spd.Estimator{spd.SCM, spd.Unbiased, spd.Correlation, spd.LedoitWolf, spd.OAS, spd.Auto}

// damageIn returns the warnings about single items. The items may be bad.
func damageIn(t *testing.T, signals spd.Array, e spd.Estimator, how spd.Sampling) (warnings []spd.Warning) {
	t.Helper()
	opts := spd.Options{Workers: 1, Warn: func(w spd.Warning) {
		if w.Item >= 0 {
			warnings = append(warnings, w)
		}
	}}
	if err := spd.Covariance(t.Context(), new(spd.Array), signals, e, how, &opts); err != nil {
		statuses(t, err)
	}
	return warnings
}

func checkDamage(t *testing.T, signals spd.Array, e spd.Estimator, how spd.Sampling, want ...spd.Warning) {
	t.Helper()
	if got := damageIn(t, signals, e, how); !slices.Equal(got, want) {
		t.Errorf("%s of %v: got %v, want %v", e, signals.Shape, got, want)
	}
}

func TestEveryEstimatorNamesASuspendedAsset(t *testing.T) {
	held := spd.Warning{Cause: spd.HeldChannel, Item: 1, Index: 7}
	for _, days := range []int{10, 60, 1000} {
		for _, moves := range []int{0, 1, days / 8} {
			rng := kit.Seeded(days)
			returns := kit.Normal(rng, 64, days)
			clear(returns.RawRowView(7))
			for _, day := range rng.Perm(days)[:moves] {
				returns.Set(7, day, 1)
			}
			clean := kit.Normal(rng, 64, days)
			byDay := signalsOf(mat.DenseCopyOf(clean.T()), mat.DenseCopyOf(returns.T()))
			for _, e := range everyEstimator {
				checkDamage(t, signalsOf(clean, returns), e, channelsFirst, held)
				checkDamage(t, byDay, e, spd.Sampling{Layout: spd.SamplesFirst}, held)
			}
		}
	}
}

func TestAStretchIsFoundWhereverItLies(t *testing.T) {
	for samples, stretch := range map[int]int{40: 8, 640: 20, 4000: 64} {
		for from := 0; from+stretch <= samples; from += 1 + samples/200 {
			x := kit.Normal(kit.Seeded(1), 2, samples)
			clear(x.RawRowView(1)[from : from+stretch-1])
			checkDamage(t, signalsOf(x), spd.SCM, channelsFirst)
			x.Set(1, from+stretch-1, 0)
			checkDamage(t, signalsOf(x), spd.SCM, channelsFirst, spd.Warning{Cause: spd.HeldChannel, Index: 1})
		}
	}
}

func TestDamageCountsByItsWeight(t *testing.T) {
	x := kit.Normal(kit.Seeded(2), 3, 600)
	weights := spd.NewArray(slices.Repeat([]float64{1}, 600), 600)
	clear(weights.Data[:100])
	for i := range 3 {
		clear(x.RawRowView(i)[:100])
	}
	for _, e := range []spd.Estimator{spd.SCM, spd.Auto} {
		checkDamage(t, signalsOf(x), e, spd.Sampling{}, spd.Warning{Cause: spd.Dropout})
		checkDamage(t, signalsOf(x), e, spd.Sampling{Weights: &weights})
		checkDamage(t, signalsOf(x), e, spd.Sampling{HalfLife: 30})
	}
	clear(x.RawRowView(2)[590:])
	checkDamage(t, signalsOf(x), spd.SCM, spd.Sampling{HalfLife: 30}, spd.Warning{Cause: spd.HeldChannel, Index: 2})
}

func TestAComplexChannelIsHeldOnlyInBothParts(t *testing.T) {
	z := kit.ComplexNormal(kit.Seeded(3), 3*50)
	for k := range 50 {
		z[k], z[100+k] = complex(1, imag(z[k])), 1i
	}
	checkDamage(t, spd.NewComplex(z, 3, 50), spd.SCM, spd.Sampling{}, spd.Warning{Cause: spd.HeldChannel, Index: 2})
}

func TestRecordingsShowNoDamage(t *testing.T) {
	for _, name := range kit.Signals {
		values, dims := kit.Recording(t, name)
		for _, e := range []spd.Estimator{spd.SCM, spd.Auto} {
			checkDamage(t, spd.NewArray(values, dims...), e, spd.Sampling{})
			checkDamage(t, spd.NewArray(values, dims...), e, spd.Sampling{Window: 240})
		}
	}
}

func TestAutoLeavesOutADropout(t *testing.T) {
	x := kit.HeavyTailed(kit.Seeded(4), 5, 500)
	for _, value := range []float64{0, 4187.3} {
		var padded mat.Dense
		padded.Augment(x, mat.NewDense(5, 500, slices.Repeat([]float64{value}, 2500)))
		kit.Close(t, fmt.Sprint("padded with ", value), autoOf(t, &padded), autoOf(t, x), 0)
	}
}

func weightedAuto(t *testing.T, x *mat.Dense, weights []float64) *mat.Dense {
	t.Helper()
	how := spd.Sampling{Layout: spd.ChannelsFirst, Weights: new(spd.NewArray(weights, len(weights)))}
	return estimated(t, x, spd.Auto, how, nil)
}

func TestAutoIgnoresSamplesOfWeightZero(t *testing.T) {
	x := kit.HeavyTailed(kit.Seeded(5), 4, 90)
	weights := slices.Repeat([]float64{3}, 90)
	kit.Close(t, "equal weights", weightedAuto(t, x, weights), autoOf(t, x), 0)
	clear(weights[:30])
	x.Set(1, 4, math.NaN())
	kit.Close(t, "zero weights", weightedAuto(t, x, weights), autoOf(t, mat.DenseCopyOf(x.Slice(0, 4, 30, 90))), 0)

	// Weights that are merely small take the weighted route, and must come to nearly the same.
	long := kit.HeavyTailed(kit.Seeded(6), 6, 1000)
	weights = slices.Repeat([]float64{1}, 1000)
	for k := range 930 {
		weights[k] = 1e-9
		long.Set(k%6, k, 5)
	}
	rest := autoOf(t, mat.DenseCopyOf(long.Slice(0, 6, 930, 1000)))
	below(t, "the effect of tiny weights", kit.Distance(weightedAuto(t, long, weights), rest), 0.1)
}

func TestAutoFollowsItsHalfLife(t *testing.T) {
	rng := kit.Seeded(7)
	then, now := kit.Covariance(rng, 4), kit.Scaled(2, kit.Covariance(rng, 4))
	var x mat.Dense
	x.Augment(kit.Product(then, kit.Normal(rng, 4, 6000)), kit.Product(now, kit.Normal(rng, 4, 6000)))
	for k := 0; k < 12000; k += 50 {
		x.Set(k/50%4, k, 1e3)
	}
	got := estimated(t, &x, spd.Auto, spd.Sampling{HalfLife: 500}, nil)
	below(t, "the error", kit.Distance(got, kit.Product(now, now)), 0.25)

	// A short half-life leaves few samples, which call for as much shrinkage as a short signal does.
	noise := kit.Normal(rng, 30, 2000)
	got = estimated(t, noise, spd.Auto, spd.Sampling{HalfLife: 10}, nil)
	below(t, "the error from 29 effective samples", kit.Distance(got, kit.Identity(30)), 1.5)
}

func TestWeightedAutoIsPositiveDefinite(t *testing.T) {
	rng := kit.Seeded(8)
	for _, n := range []int{1, 3, 20} {
		for _, samples := range []int{2, 3, 9, 200} {
			x := kit.HeavyTailed(rng, n, samples)
			for _, halfLife := range []float64{0.05, 1, 5, 1e6} {
				estimated(t, x, spd.Auto, spd.Sampling{Layout: spd.ChannelsFirst, HalfLife: halfLife}, nil)
			}
			uneven := tabulate(samples, func(int) float64 { return math.Exp(3 * rng.NormFloat64()) })
			floats.Scale(1e-200, uneven)
			weightedAuto(t, x, uneven)
		}
	}
}
