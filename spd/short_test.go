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
			count := testing.AllocsPerRun(5, func() { must(t, functions[name].call(t.Context(), &dst, x, y, y, opts)) })
			if count != 0 {
				t.Errorf("%s at n=%d: %v allocations", name, n, count)
			}
		}
	}
}
