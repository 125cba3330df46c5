package geom

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// inBothLayouts runs a test on each backend, with a matrix in each lane and with one across them.
func inBothLayouts(t *testing.T, test func(t *testing.T, w *Workspace)) {
	for _, backend := range kernel.Available() {
		for _, n := range []int{3, 100} {
			t.Run(fmt.Sprintf("%s/n=%d", backend, n), func(t *testing.T) {
				w := AcquireFor(backend, n, tile.Signals)
				defer w.Release()
				test(t, w)
			})
		}
	}
}

func TestMedianIsTheMiddleOfTheSortedValues(t *testing.T) {
	inBothLayouts(t, func(t *testing.T, w *Workspace) {
		rng := kit.Seeded(1)
		laws := map[string]func() float64{
			"normal":     rng.NormFloat64,
			"cauchy":     func() float64 { return rng.NormFloat64() / rng.NormFloat64() },
			"ties":       func() float64 { return float64(rng.IntN(4)) },
			"flat":       func() float64 { return 3 },
			"neighbours": func() float64 { return 1 + tile.Epsilon*float64(rng.IntN(3)) },
			"magnitudes": func() float64 { return math.Ldexp(1, rng.IntN(2000)-1000) },
			"huge":       func() float64 { return math.MaxFloat64 * (2*rng.Float64() - 1) },
			"infinite":   func() float64 { return []float64{math.Inf(-1), -1, 0, 1, 2, 3, math.Inf(1)}[rng.IntN(7)] },
		}
		for _, name := range slices.Sorted(maps.Keys(laws)) {
			for count := searchedFrom - 2; count < 300; count++ {
				values := make([]float64, count)
				for k := range values {
					values[k] = laws[name]()
				}
				sorted := slices.Sorted(slices.Values(values))
				got, want := w.Median(values, nil), sorted[(count-1)/2]/2+sorted[count/2]/2
				if got != want {
					t.Fatalf("%d values, %s: got %g, want %g", count, name, got, want)
				}
			}
		}
	})
}

// A series with x[t] = φ·x[t−1] + noise has ρ = φ^lag, so 2·Σ ρ² is 2φ²/(1 − φ²).
func TestExcessCorrelationOfAutoregressions(t *testing.T) {
	inBothLayouts(t, func(t *testing.T, w *Workspace) {
		const channels, samples = 4, 50001
		rng := kit.Seeded(2)
		x := make([]float64, channels*samples)
		channel := func(i int) []float64 { return x[i*samples:][:samples] }
		for _, phi := range []float64{0, 0.3, 0.6} {
			for k := 1; k < len(x); k++ {
				x[k] = phi*x[k-1] + rng.NormFloat64()
			}
			got, want := w.ExcessCorrelation(channels, channel, samples, math.Inf(1)), 2*phi*phi/(1-phi*phi)
			if math.Abs(got-want) > 0.001+0.1*want {
				t.Errorf("φ = %g: got %g, want %g", phi, got, want)
			}
		}
	})
}

// A constant has ρ = 1 − lag/T, so 2·Σ ρ² up to T/4 is nearly 37T/96. Most of those lags are only sampled.
func TestExcessCorrelationOfAConstant(t *testing.T) {
	inBothLayouts(t, func(t *testing.T, w *Workspace) {
		const samples = 9600
		ones := slices.Repeat([]float64{1}, samples)
		channel := func(int) []float64 { return ones }
		got := w.ExcessCorrelation(2, channel, samples, math.Inf(1))
		if math.Abs(got/3700-1) > 1./16 {
			t.Errorf("got %g, want 3700 to within the last stride", got)
		}
		stopped := w.ExcessCorrelation(2, channel, samples, 3)
		if stopped < 3.99 || stopped > 4 {
			t.Errorf("two lags are enough for 3, but the sum is %g", stopped)
		}
	})
}
