//go:build !race

package spd_test

import (
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// The race detector makes pools drop what they hold, so this test is left out.
func TestShortCallsAllocateNothing(t *testing.T) {
	for _, n := range []int{2, 8, 100} {
		rng, opts := kit.Seeded(n), &spd.Options{Workers: 1}
		x, y := spd.FromMatrices(kit.Covariance(rng, n)), spd.FromMatrices(kit.Covariance(rng, n))
		for _, name := range []string{"Log", "Distance", "LogMap", "Tangent"} {
			var dst spd.Array
			count := kit.Allocations(5, func() { must(t, functions[name].call(t.Context(), &dst, x, y, y, opts)) })
			if count != 0 {
				t.Errorf("%s at n=%d: %v allocations", name, n, count)
			}
		}
	}
}

func TestSetDistancesDoesNotAllocate(t *testing.T) {
	for _, n := range []int{3, 8, 64, 100} {
		rng := kit.Seeded(n)
		members := spd.FromMatrices(kit.Covariance(rng, n), kit.Covariance(rng, n))
		one := spd.FromMatrices(kit.Covariance(rng, n))
		three := spd.FromMatrices(kit.Covariance(rng, n), kit.Covariance(rng, n), kit.Covariance(rng, n))
		for _, metric := range spd.Metrics() {
			set, err := spd.NewSet(t.Context(), members, metric, &spd.Options{Workers: 1, Warn: func(spd.Warning) {}})
			must(t, err)
			for _, rows := range []spd.Array{one, three} {
				var dst spd.Array
				count := kit.Allocations(20, func() { must(t, set.Distances(t.Context(), &dst, rows)) })
				if count > 0 {
					t.Errorf("%s at n=%d, %d rows: %g allocations", metric, n, rows.Shape[0], count)
				}
			}
		}
	}
}
