package memo

import (
	"context"
	"math"
	"testing"
)

func TestLookup(t *testing.T) {
	ctx, prepared := With(t.Context()), 0
	expect := func(ctx context.Context, key string, x float64, found bool, preparations int) {
		t.Helper()
		got := Lookup(ctx, key, []float64{x}, func(data []float64) *float64 {
			prepared++
			return &data[0]
		})
		if (got != nil) != found || prepared != preparations || found && *got != x {
			t.Fatalf("%s at %g gave %v after %d preparations", key, x, got, prepared)
		}
	}
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	expect(t.Context(), "a", 0, false, 0)
	expect(t.Context(), "a", 0, false, 0)
	expect(ctx, "a", 0, false, 0)
	expect(cancelled, "a", 0, true, 1)
	expect(ctx, "a", 0, true, 2)
	expect(ctx, "b", 0, false, 2)
	expect(ctx, "a", math.Copysign(0, -1), false, 2)
	expect(ctx, "a", 0, true, 2)
	for k := range maxEntries {
		expect(ctx, "c", float64(k), false, 2)
	}
	expect(ctx, "a", 0, false, 2)
}
