//go:build !race

package batch_test

import (
	"runtime/debug"
	"testing"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// The race detector makes pools drop what they hold, so this test is left out.
func TestNoAllocationPerItem(t *testing.T) {
	opts := &batch.Options{Options: spd.Options{Workers: 1}}
	all := []problems.Problem{{Loss: problems.Mean}}
	for _, loss := range combinable {
		all = append(all, problems.Problem{Loss: loss, Penalty: problems.L1})
	}
	for _, p := range all {
		var result batch.Result
		var distances spd.Array
		count := func(items int) float64 {
			input := inputFor(p.Loss, 1, items, 3)
			return kit.Allocations(5, func() {
				if err := batch.Solve(t.Context(), &result, input, p, opts); err != nil {
					t.Fatalf("%s: %v", p.Loss, err)
				}
				if err := spd.Distance(t.Context(), &distances, result.X, result.X.Index(0), "", &opts.Options); err != nil {
					t.Fatalf("distances after %s: %v", p.Loss, err)
				}
			})
		}
		if few, many := count(300), count(1300); many > few+5 {
			t.Errorf("%s: %v allocations for 300 items, and %v for 1300", p.Loss, few, many)
		}
	}
}

// Services call these on every window.
func TestWarmSolvesOfSignalsDoNotAllocate(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // A collection would empty the pools.
	for _, size := range []struct{ items, n, samples, workers int }{
		{1, 6, 100, 4}, {1, 6, 5000, 1}, {8, 6, 2000, 1}, {1, 24, 300, 1}, {1, 64, 240, 1},
	} {
		opts := &batch.Options{Options: spd.Options{Workers: size.workers, Warn: func(spd.Warning) {}}}
		input := mixed(1, size.items, size.n, size.samples)
		for _, p := range []problems.Problem{{}, {AutoLambda: true}} {
			var result batch.Result
			count := kit.Allocations(5, func() {
				if err := batch.Solve(t.Context(), &result, input, p, opts); err != nil {
					t.Fatal(err)
				}
			})
			if count != 0 {
				t.Errorf("%+v, with AutoLambda %t: %v allocations", size, p.AutoLambda, count)
			}
		}
	}
}
