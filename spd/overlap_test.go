package spd_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// The windows in this file overlap enough, and have channels enough, to share their sums.

// cutWindows returns a copy of each window of a signal, as a batch.
func cutWindows(signal *mat.Dense, window, hop int) spd.Array {
	n, samples := signal.Dims()
	var data []float64
	for first := 0; first+window <= samples; first += hop {
		data = append(data, kit.Flatten(mat.DenseCopyOf(signal.Slice(0, n, first, first+window)))...)
	}
	return spd.NewArray(data, len(data)/(n*window), n, window)
}

func TestOverlappingWindowsMatchSeparateOnes(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, c := range []struct{ n, window, hop int }{{16, 250, 1}, {19, 301, 20}, {50, 256, 32}, {97, 400, 25}} {
			signal := kit.HeavyTailed(kit.Seeded(c.n), c.n, c.window+70+2*c.hop)
			for k, estimator := range []spd.Estimator{spd.SCM, spd.Unbiased, spd.Correlation, spd.OAS, spd.LedoitWolf} {
				var got, want spd.Array
				how := spd.Sampling{NoCenter: (k+c.n)%3 == 0}
				must(t, spd.Covariance(t.Context(), &want, cutWindows(signal, c.window, c.hop), estimator, how, opts))
				how.Window, how.Hop = c.window, c.hop
				must(t, spd.Covariance(t.Context(), &got, spd.FromMatrices(signal), estimator, how, opts))
				for item := range want.Shape[0] {
					kit.Close(t, fmt.Sprint(c, estimator, item), got.Sym(item), want.Sym(item), 1e-14)
				}
			}
		}
	})
}

func TestOverlappingComplexWindows(t *testing.T) {
	const n, window, hop, samples = 9, 240, 10, 300
	data := kit.Flatten(kit.Normal(kit.Seeded(1), n, 2*samples))
	var got, want spd.Array
	how := spd.Sampling{Window: window, Hop: hop}
	signal := spd.Array{Data: data, Shape: []int{n, samples}, Complex: true}
	must(t, spd.Covariance(t.Context(), &got, signal, "", how, nil))
	separate := spd.Array{Data: cutWindows(mat.NewDense(n, 2*samples, data), 2*window, 2*hop).Data, Complex: true}
	separate.Shape = []int{got.Shape[0], n, window}
	must(t, spd.Covariance(t.Context(), &want, separate, "", spd.Sampling{}, nil))
	kit.Close(t, "windows", mat.NewDense(1, len(got.Data), got.Data), mat.NewDense(1, len(want.Data), want.Data), 1e-14)
}

// So the bits do not depend on the chunks of a stream either.
func TestAWindowsBitsDependOnItsSamplesAlone(t *testing.T) {
	const n, window, hop, windows = 17, 250, 3, 120
	const samples = window + (windows-1)*hop
	signal := kit.HeavyTailed(kit.Seeded(1), n, samples)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		estimate := func(signals spd.Array, layout string, workers int) []float64 {
			var got spd.Array
			how, options := spd.Sampling{Layout: layout, Window: window, Hop: hop}, *opts
			options.Workers = workers
			must(t, spd.Covariance(t.Context(), &got, signals, spd.SCM, how, &options))
			return got.Data
		}
		want := estimate(spd.FromMatrices(signal), spd.ChannelsFirst, 1)
		same := func(what string, got, want []float64) {
			if !kit.SameBits(got, want) {
				t.Errorf("the bits depend on %s", what)
			}
		}
		same("the layout", estimate(spd.FromMatrices(signal.T()), spd.SamplesFirst, 1), want)
		same("the batch or the workers", estimate(spd.FromMatrices(signal, signal), "", 3), slices.Concat(want, want))
		for _, part := range [][2]int{{1, windows}, {37, 38}, {50, 99}} {
			cut := signal.Slice(0, n, part[0]*hop, (part[1]-1)*hop+window)
			same("where the signal starts", estimate(spd.FromMatrices(cut), "", 1), want[part[0]*n*n:part[1]*n*n])
		}
	})
}

func TestDamageSpoilsOnlyItsOwnWindows(t *testing.T) {
	const n, window, hop, samples, at = 16, 250, 2, 700, 333
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		signal, how := kit.Normal(kit.Seeded(1), n, samples), spd.Sampling{Window: window, Hop: hop}
		var clean, got spd.Array
		must(t, spd.Covariance(t.Context(), &clean, spd.FromMatrices(signal), "", how, opts))
		for _, damage := range []float64{math.NaN(), math.Inf(1), 1e100} {
			signal.Set(3, at, damage)
			err := spd.Covariance(t.Context(), &got, spd.FromMatrices(signal), "", how, opts)
			for k := range got.Shape[1] {
				holds := k*hop <= at && at < k*hop+window
				if holds == kit.SameBits(got.Data[k*n*n:][:n*n], clean.Data[k*n*n:][:n*n]) {
					t.Fatalf("%g: window %d holds it: %t", damage, k, holds)
				}
				if damage != 1e100 && holds != (statuses(t, err)[k] == spd.NotFinite) {
					t.Fatalf("%g: window %d has the status %v", damage, k, statuses(t, err)[k])
				}
			}
		}
	})
}

// The samples are whole numbers, so that the offset is added exactly.
func TestOverlappingWindowsIgnoreOffsets(t *testing.T) {
	const n, window, hop, samples, flat = 18, 253, 5, 400, 2
	signal, shifted := kit.Normal(kit.Seeded(1), n, samples), mat.NewDense(n, samples, nil)
	signal.Apply(func(_, _ int, x float64) float64 { return math.Round(100 * x) }, signal)
	signal.SetRow(flat, make([]float64, samples))
	shifted.Apply(func(_, _ int, x float64) float64 { return x + 1e13 + 0.1 }, signal)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		var got spd.Array
		how := spd.Sampling{Window: window, Hop: hop}
		must(t, spd.Covariance(t.Context(), &got, spd.FromMatrices(shifted), spd.SCM, how, opts))
		for k := range got.Shape[1] {
			own := mat.DenseCopyOf(signal.Slice(0, n, k*hop, k*hop+window))
			kit.Close(t, "covariance", got.Sym(k), kit.Scatter(kit.Centered(own)), 1e-14)
			if row := got.Data[(k*n+flat)*n:][:n]; !slices.Equal(row, make([]float64, n)) {
				t.Fatalf("a flat channel has the covariances %v", row)
			}
		}
	})
}

func TestOverlappingWindowsWarnAsSeparateOnesDo(t *testing.T) {
	const n, window, samples = 16, 256, 900
	for seed := range 20 {
		rng := kit.Seeded(seed)
		signal := kit.Normal(rng, n, samples)
		hold := func(channel, from, length int) {
			for k := range length {
				signal.Set(channel, from+k, signal.At(channel, from))
			}
		}
		// The stretches and the shares of repeats lie on both sides of what is warned of.
		for channel := range 4 {
			hold(channel, rng.IntN(samples-10), 6+channel)
			for from, end := rng.IntN(300), 400+rng.IntN(400); from < end; from += 2 + channel {
				hold(4+channel, from, 2+channel)
			}
		}
		for channel := range n * (seed % 2) {
			hold(channel, 500, 7+seed%3)
		}
		warnings := func(signals spd.Array, how spd.Sampling) (heard []spd.Warning) {
			opts := &spd.Options{Workers: 1, Warn: func(w spd.Warning) { heard = append(heard, w) }}
			must(t, spd.Covariance(t.Context(), new(spd.Array), signals, spd.SCM, how, opts))
			return heard
		}
		hop := 1 + seed%7
		got := warnings(spd.FromMatrices(signal), spd.Sampling{Window: window, Hop: hop})
		want := warnings(cutWindows(signal, window, hop), spd.Sampling{})
		turned := warnings(spd.FromMatrices(signal.T()), spd.Sampling{Layout: spd.SamplesFirst, Window: window, Hop: hop})
		if !slices.Equal(turned, got) {
			t.Errorf("seed %d: the warnings depend on the layout", seed)
		}
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("seed %d: %d warnings, want the %d of separate windows", seed, len(got), len(want))
		}
	}
}

func TestTheScreenReadsToTheLastSampleOfEitherLayout(t *testing.T) {
	const n, samples = 4, 58
	signal := kit.Normal(kit.Seeded(1), n, samples)
	for k := range 8 {
		signal.Set(n-1, samples-1-k, 1)
	}
	for layout, x := range map[string]mat.Matrix{spd.ChannelsFirst: signal, spd.SamplesFirst: signal.T()} {
		var heard []spd.Warning
		opts := &spd.Options{Warn: func(w spd.Warning) { heard = append(heard, w) }}
		must(t, spd.Covariance(t.Context(), new(spd.Array), spd.FromMatrices(x), "", spd.Sampling{Layout: layout}, opts))
		if !slices.Equal(heard, []spd.Warning{{Cause: spd.HeldChannel, Index: n - 1}}) {
			t.Errorf("%s: warnings %v", layout, heard)
		}
	}
}

func TestFloorOfOverlappingWindows(t *testing.T) {
	const n, window, hop = 16, 250, 1
	signal, opts := kit.Normal(kit.Seeded(1), n, 500), &spd.Options{Floor: 0.9}
	var got, want spd.Array
	must(t, spd.Covariance(t.Context(), &want, cutWindows(signal, window, hop), "", spd.Sampling{}, opts))
	must(t, spd.Covariance(t.Context(), &got, spd.FromMatrices(signal), "", spd.Sampling{Window: window, Hop: hop}, opts))
	for item := range want.Shape[0] {
		kit.Close(t, "window", got.Sym(item), want.Sym(item), 1e-13)
	}
}

func BenchmarkOverlappingWindows(b *testing.B) {
	for _, c := range []struct{ n, window, hop, samples int }{{64, 1000, 20, 20000}, {50, 250, 1, 2500}} {
		b.Run(fmt.Sprint(c.n), func(b *testing.B) {
			signal := spd.FromMatrices(kit.Normal(kit.Seeded(1), c.n, c.samples))
			how, opts := spd.Sampling{Window: c.window, Hop: c.hop}, &spd.Options{Workers: 1, Warn: func(spd.Warning) {}}
			var got spd.Array
			for b.Loop() {
				if err := spd.Covariance(b.Context(), &got, signal, spd.SCM, how, opts); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
