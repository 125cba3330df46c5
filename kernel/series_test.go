package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func (r *rig) checkLaggedProducts(t *testing.T, rng *rand.Rand) {
	samples := 1 + rng.IntN(90)
	lags := tile.Lags{Count: min(1+rng.IntN(tile.LagsAtOnce), samples)}
	copy(lags.At[:lags.Count], rng.Perm(samples))
	slices.Sort(lags.At[:lags.Count])
	x := r.allocate(samples + lags.At[lags.Count-1] + tile.LagPadding)
	for k := range samples {
		x[k] = rng.NormFloat64()
	}
	got := r.LaggedProducts(x, samples, lags)
	for k, lag := range lags.At[:lags.Count] {
		want := 0.0
		for at := lag; at < samples; at++ {
			want += x[at] * x[at-lag]
		}
		kit.Near(t, fmt.Sprintf("%d samples: the product at lag %d", samples, lag), got[k], want, 1e-12)
	}
}

func (r *rig) checkRank(t *testing.T, rng *rand.Rand) {
	ranker, canRank := r.Kernels.(tile.Ranker)
	if !canRank {
		return
	}
	values := r.allocate(tile.LeastRanked + rng.IntN(50))
	for k := range values {
		values[k] = float64(rng.IntN(41) - 20)
	}
	values[rng.IntN(len(values))] = math.NaN()
	for _, pivot := range []float64{math.Inf(-1), -7, 0.5, 12, math.Inf(1)} {
		wantBelow, wantUnder, wantOver := 0, math.Inf(-1), math.Inf(1)
		for _, x := range values {
			if x < pivot {
				wantBelow, wantUnder = wantBelow+1, max(wantUnder, x)
			} else if x >= pivot {
				wantOver = min(wantOver, x)
			}
		}
		below, under, over := ranker.Rank(values, pivot)
		if below != wantBelow || under != wantUnder || over != wantOver {
			t.Fatalf("Rank(%v, %g) = %d, %g, %g", values, pivot, below, under, over)
		}
	}
}
