package batch_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

var gapEstimators = []spd.Estimator{spd.SCM, spd.Unbiased, spd.Correlation, spd.Auto}

// fitCovariances is batch.Covariance with FitMissing. The statuses are nil if all are good.
func fitCovariances(
	t testing.TB, signals spd.Array, estimator spd.Estimator, how spd.Sampling, opts *spd.Options,
) (estimates spd.Array, status []spd.Status) {
	t.Helper()
	how.Layout, how.FitMissing = spd.ChannelsFirst, true
	err := batch.Covariance(t.Context(), &estimates, signals, estimator, how, opts)
	var bad *spd.ItemError
	if errors.As(err, &bad) {
		return estimates, bad.Status
	}
	if err != nil {
		t.Fatal(err)
	}
	return estimates, nil
}

// fitCovariance returns one signal's estimate, which must be good.
func fitCovariance(t testing.TB, x *mat.Dense, estimator spd.Estimator, how spd.Sampling) *mat.Dense {
	t.Helper()
	estimate, status := fitCovariances(t, one(x), estimator, how, nil)
	if status != nil {
		t.Fatalf("%s: %v", estimator, status)
	}
	n, _ := x.Dims()
	return kit.Item(estimate.Data, 0, n, n)
}

// hidden returns a copy of a signal with NaN where isGap says.
func hidden(x *mat.Dense, isGap func(channel, t int) bool) *mat.Dense {
	var y mat.Dense
	y.Apply(func(i, t int, value float64) float64 {
		if isGap(i, t) {
			return math.NaN()
		}
		return value
	}, x)
	return &y
}

func samplesWithoutGaps(x *mat.Dense) *mat.Dense {
	n, samples := x.Dims()
	var data []float64
	for t := range samples {
		if sample := mat.Col(nil, t, x); !slices.ContainsFunc(sample, math.IsNaN) {
			data = append(data, sample...)
		}
	}
	return mat.DenseCopyOf(mat.NewDense(len(data)/n, n, data).T())
}

// mixedSignal returns a signal about the centre 3, and its covariance. Each sample is multiplied by a draw of size.
func mixedSignal(rng *rand.Rand, n, samples int, size func(*rand.Rand) float64) (x, covariance *mat.Dense) {
	covariance = kit.WithSpectrum(rng, kit.Geometric(n, 1, 100))
	x = kit.Product(kit.Power(covariance, 0.5), kit.Normal(rng, n, samples))
	for t := range samples {
		gain := size(rng)
		for i := range n {
			x.Set(i, t, 3+gain*x.At(i, t))
		}
	}
	return x, covariance
}

func gaussianSize(*rand.Rand) float64 { return 1 }

func TestAutoWithGapsBeatsDroppingSamples(t *testing.T) {
	sizes := map[string]func(*rand.Rand) float64{
		"Gaussian": gaussianSize,
		// Student's law with 4 degrees of freedom, at unit variance.
		"heavy tails": func(rng *rand.Rand) float64 { return 1 / math.Sqrt(rng.ExpFloat64()+rng.ExpFloat64()) },
		"outliers":    func(rng *rand.Rand) float64 { return []float64{6, 1}[min(rng.IntN(10), 1)] },
	}
	const n = 12
	for law, size := range sizes {
		for _, samples := range []int{40, 200} {
			rng := kit.Seeded(samples)
			for _, c := range []struct {
				name  string
				most  float64
				isGap func(i, t int) bool
			}{
				{"scattered", 0.8, func(_, _ int) bool { return rng.IntN(12) == 0 }},
				{"a third are late", 0.9, func(i, t int) bool { return i%3 == 0 && t < samples*(i+4)/16 }},
				{"most are late", 1.05, func(i, t int) bool { return i >= 2 && t < samples/2 }},
			} {
				var fitted, dropped float64
				for range 12 {
					x, truth := mixedSignal(rng, n, samples, size)
					x = hidden(x, c.isGap)
					fitted += kit.Distance(truth, fitCovariance(t, x, spd.Auto, spd.Sampling{}))
					dropped += kit.Distance(truth, fitCovariance(t, samplesWithoutGaps(x), spd.Auto, spd.Sampling{}))
				}
				if !(fitted <= c.most*dropped) {
					t.Errorf("%s, %d samples, %s: %.2f of the error of dropping", law, samples, c.name, fitted/dropped)
				}
			}
		}
	}
}

// Two channels, or a sample that is partly drawn, can make near outliers look like a heavy tail.
func TestGapsDoNotHideOutliersFromAuto(t *testing.T) {
	const n, samples = 4, 200
	for name, isGap := range map[string]func(i, t int) bool{
		"two are late":   func(i, t int) bool { return i >= 2 && t < samples/2 },
		"each drops out": func(i, t int) bool { return t/(samples/8) == 2*i },
	} {
		rng := kit.Seeded(12)
		var fitted, dropped float64
		for range 60 {
			z, truth := kit.Normal(rng, n, samples), kit.WithSpectrum(rng, kit.Geometric(n, 1, 100))
			for t := 0; t < samples; t += 10 {
				for i := range n {
					z.Set(i, t, 5*z.At(i, t)+3)
				}
			}
			x := hidden(kit.Product(kit.Power(truth, 0.5), z), isGap)
			fitted += kit.Distance(truth, fitCovariance(t, x, spd.Auto, spd.Sampling{}))
			dropped += kit.Distance(truth, fitCovariance(t, samplesWithoutGaps(x), spd.Auto, spd.Sampling{}))
		}
		if !(fitted <= 1.05*dropped) {
			t.Errorf("%s: %.2f of the error of dropping", name, fitted/dropped)
		}
	}
}

func TestAutoNeedsNoCompleteSample(t *testing.T) {
	for _, samples := range []int{1000, 16000} {
		for _, center := range []bool{true, false} {
			x, truth := mixedSignal(kit.Seeded(1), 5, samples, gaussianSize)
			if !center {
				x = kit.Centered(x)
			}
			x = hidden(x, func(i, t int) bool { return i == t%5 })
			distance := kit.Distance(truth, fitCovariance(t, x, spd.Auto, spd.Sampling{NoCenter: !center}))
			// Without gaps it is about √(n·(n + 1)/T).
			if !(distance < 2*math.Sqrt(30/float64(samples))) {
				t.Errorf("%d samples, centred %v: %g from the truth", samples, center, distance)
			}
		}
	}
}

func TestAutoWithGapsIsPositiveDefinite(t *testing.T) {
	rng := kit.Seeded(2)
	for range 150 {
		n, samples, share := 1+rng.IntN(9), 2+rng.IntN(30), rng.Float64()
		x := kit.HeavyTailed(rng, n, samples)
		if n > 2 && rng.IntN(3) == 0 {
			x.SetRow(2, x.RawRowView(0))
			x.SetRow(1, make([]float64, samples))
		}
		first := rng.Perm(samples - 1)
		x = hidden(x, func(i, t int) bool {
			kept := first[i%len(first)]
			return t != kept && t != kept+1 && rng.Float64() < share
		})
		how := spd.Sampling{NoCenter: rng.IntN(2) == 0, HalfLife: float64(3 * rng.IntN(2))}
		var factor mat.Cholesky
		if !factor.Factorize(mat.NewSymDense(n, kit.Flatten(fitCovariance(t, x, spd.Auto, how)))) {
			t.Fatalf("not positive definite, for\n%v", mat.Formatted(x))
		}
	}
}

func TestAutoWithGapsFollowsTheUnit(t *testing.T) {
	rng := kit.Seeded(3)
	x, _ := mixedSignal(rng, 6, 80, gaussianSize)
	x = hidden(x, func(i, t int) bool { return rng.IntN(10) == 0 || i == 1 && t < 50 })
	want := fitCovariance(t, x, spd.Auto, spd.Sampling{})
	for _, unit := range []float64{1e-100, 1e100} {
		got := fitCovariance(t, kit.Scaled(unit, x), spd.Auto, spd.Sampling{})
		kit.Close(t, fmt.Sprint(unit), kit.Scaled(1/(unit*unit), got), want, 1e-9)
	}
}

// For two channels of which one starts late, the likeliest covariance is the first one's variance, with the
// regression of the second on it where both are seen.
func TestSampleCovarianceOfALateChannel(t *testing.T) {
	const samples, late = 50, 30
	x, _ := mixedSignal(kit.Seeded(4), 2, samples, gaussianSize)
	whole, both := kit.Scatter(kit.Centered(x)), kit.Scatter(kit.Centered(x.Slice(0, 2, late, samples)))
	first, slope := whole.At(0, 0), both.At(0, 1)/both.At(0, 0)
	second := both.At(1, 1) + slope*slope*(first-both.At(0, 0))
	likeliest := mat.NewDense(2, 2, []float64{first, slope * first, slope * first, second})
	correlation := slope * math.Sqrt(first/second)
	x = hidden(x, func(i, t int) bool { return i == 1 && t < late })
	for estimator, want := range map[spd.Estimator]*mat.Dense{
		spd.SCM:         likeliest,
		spd.Unbiased:    kit.Scaled(samples/(samples-1.0), likeliest),
		spd.Correlation: mat.NewDense(2, 2, []float64{1, correlation, correlation, 1}),
	} {
		kit.Close(t, string(estimator), fitCovariance(t, x, estimator, spd.Sampling{}), want, 1e-6)
	}
}

func TestWeightsOfACovarianceWithGaps(t *testing.T) {
	rng := kit.Seeded(5)
	x, _ := mixedSignal(rng, 3, 60, gaussianSize)
	x = hidden(x, func(_, _ int) bool { return rng.IntN(8) == 0 })
	weights := spd.Array{Data: make([]float64, 60), Shape: []int{60}}
	for t := range 40 {
		weights.Data[t] = 2
	}
	how, head := spd.Sampling{Weights: &weights}, mat.DenseCopyOf(x.Slice(0, 3, 0, 40))
	for _, estimator := range []spd.Estimator{spd.SCM, spd.Auto} {
		want := fitCovariance(t, head, estimator, spd.Sampling{})
		kit.Close(t, "zero weights", fitCovariance(t, x, estimator, how), want, 1e-9)
	}
	for t := range 20 {
		weights.Data[40+t] = 1
	}
	var repeated mat.Dense
	repeated.Augment(x, head)
	want := fitCovariance(t, &repeated, spd.SCM, spd.Sampling{})
	kit.Close(t, "double weights", fitCovariance(t, x, spd.SCM, how), want, 1e-6)
}

func TestAHalfLifeFavoursTheNewSamplesDespiteGaps(t *testing.T) {
	rng := kit.Seeded(6)
	x := kit.Normal(rng, 3, 2000)
	old := x.Slice(0, 3, 0, 1000).(*mat.Dense)
	old.Scale(2, old)
	x = hidden(x, func(_, _ int) bool { return rng.IntN(8) == 0 })
	kit.Close(t, "auto", fitCovariance(t, x, spd.Auto, spd.Sampling{HalfLife: 150}), kit.Identity(3), 0.25)
}

func TestWindowsOverALateChannel(t *testing.T) {
	const n, window = 3, 40
	full, _ := mixedSignal(kit.Seeded(7), n, 3*window, gaussianSize)
	x := hidden(full, func(i, t int) bool { return i == 1 && t < window+15 && t != 5 })
	how := spd.Sampling{Window: window}
	for _, estimator := range gapEstimators {
		got, status := fitCovariances(t, one(x), estimator, how, &spd.Options{Workers: 2})
		if !slices.Equal(status, []spd.Status{spd.Partial, spd.OK, spd.OK}) {
			t.Fatalf("%s: %v", estimator, status)
		}
		others := mat.NewDense(2, window, slices.Concat(x.RawRowView(0)[:window], x.RawRowView(2)[:window]))
		rest := mat.NewDense(2, 2, []float64{got.Data[0], got.Data[2], got.Data[6], got.Data[8]})
		kit.Close(t, "the present channels", rest, fitCovariance(t, others, estimator, spd.Sampling{}), 1e-12)
		for _, k := range []int{1, 3, 4, 5, 7} {
			if !math.IsNaN(got.Data[k]) {
				t.Errorf("%s: the absent channel has %g", estimator, got.Data[k])
			}
		}
		alone := fitCovariance(t, mat.DenseCopyOf(x.Slice(0, n, window, 2*window)), estimator, spd.Sampling{})
		var plain spd.Array
		if err := spd.Covariance(t.Context(), &plain, one(full), estimator, how, nil); err != nil {
			t.Fatal(err)
		}
		if !kit.SameBits(got.Data[n*n:], slices.Concat(kit.Flatten(alone), plain.Data[2*n*n:])) {
			t.Errorf("%s: a window depends on the others", estimator)
		}
	}
}

func TestBadSignalsWithGaps(t *testing.T) {
	x := hidden(kit.Normal(kit.Seeded(8), 3, 30), func(i, t int) bool { return i == t })
	infinite, flat := mat.DenseCopyOf(x), mat.DenseCopyOf(x)
	infinite.Set(1, 9, math.Inf(1))
	flat.SetRow(2, slices.Repeat([]float64{7}, 30))
	blank := hidden(x, func(_, _ int) bool { return true })
	seldom := hidden(x, func(i, t int) bool { return i == 2 && t < 28 })
	signals := spd.FromMatrices(infinite, flat, blank, seldom)
	for estimator, want := range map[spd.Estimator][]spd.Status{
		spd.SCM:         {spd.NotFinite, spd.OK, spd.Partial, spd.Diverged},
		spd.Correlation: {spd.NotFinite, spd.NotPositive, spd.Partial, spd.Diverged},
		spd.Auto:        {spd.NotFinite, spd.OK, spd.Partial, spd.OK},
	} {
		got, status := fitCovariances(t, signals, estimator, spd.Sampling{}, nil)
		if !slices.Equal(status, want) {
			t.Fatalf("%s: %v, want %v", estimator, status, want)
		}
		for item := range status {
			if math.IsNaN(got.Data[9*item]) == status[item].Good() {
				t.Errorf("%s: item %d is %s, with %g", estimator, item, status[item], got.Data[9*item])
			}
		}
	}
}

func TestAFloorOnAPartialCovariance(t *testing.T) {
	x := mat.NewDense(3, 4, []float64{0, 0, 0, 0, 1, -1, 1, -1, 5, 5, 5, 5})
	x = hidden(x, func(i, _ int) bool { return i == 0 })
	got, _ := fitCovariances(t, one(x), spd.SCM, spd.Sampling{}, &spd.Options{Floor: 0.25})
	kit.Near(t, "the largest eigenvalue", got.Data[4], 1, 1e-14)
	kit.Near(t, "the floor", got.Data[8], 0.25, 1e-14)
}

func TestCovarianceWarnsOfChannelsNeverSeenTogether(t *testing.T) {
	x, _ := mixedSignal(kit.Seeded(9), 4, 200, gaussianSize)
	x = hidden(x, func(i, t int) bool { return i == 0 || i == 1 && t < 100 || i == 3 && t >= 100 })
	want := []spd.Warning{{Cause: spd.UnpairedChannel, Index: 1}, {Cause: spd.UnpairedChannel, Index: 3}}
	for _, estimator := range gapEstimators {
		var heard []spd.Warning
		opts := &spd.Options{Warn: func(w spd.Warning) { heard = append(heard, w) }}
		fitCovariances(t, one(x), estimator, spd.Sampling{}, opts)
		if !slices.Equal(heard, want) {
			t.Errorf("%s: %v", estimator, heard)
		}
	}
}

func TestAutoLeavesOutADropoutAmongGaps(t *testing.T) {
	x, _ := mixedSignal(kit.Seeded(10), 3, 200, gaussianSize)
	x.Slice(0, 3, 0, 60).(*mat.Dense).Zero()
	x = hidden(x, func(i, t int) bool { return i == 0 && t < 100 })
	want := fitCovariance(t, mat.DenseCopyOf(x.Slice(0, 3, 60, 200)), spd.Auto, spd.Sampling{})
	kit.Close(t, "auto", fitCovariance(t, x, spd.Auto, spd.Sampling{}), want, 1e-12)
}

func TestCovarianceRefusesGapsByName(t *testing.T) {
	signal, how := one(kit.Normal(kit.Seeded(11), 2, 12)), spd.Sampling{FitMissing: true}
	complexSignal := spd.Array{Data: signal.Data, Shape: []int{2, 6}, Complex: true}
	var dst spd.Array
	for name, err := range map[string]error{
		"lwf":              batch.Covariance(t.Context(), &dst, signal, spd.LedoitWolf, how, nil),
		"unknown":          batch.Covariance(t.Context(), &dst, signal, "best", how, nil),
		"complex":          batch.Covariance(t.Context(), &dst, complexSignal, spd.SCM, how, nil),
		"batch.Covariance": spd.Covariance(t.Context(), &dst, signal, spd.SCM, how, nil),
	} {
		if err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
