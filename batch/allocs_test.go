//go:build !race

package batch_test

import (
	"runtime"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/batch"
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
			return testing.AllocsPerRun(5, func() {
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

// Setting up a solve takes some small allocations. Choosing λ adds none for an item, a trial or a sample.
func TestAutoLambdaAllocatesOnlyToSetUp(t *testing.T) {
	const n, mostExtra, mostBytes = 6, 25, 16 << 10
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // A collection would empty the pools.
	opts := &batch.Options{Options: spd.Options{Workers: 1, Warn: func(spd.Warning) {}}}
	measure := func(input spd.Array, p problems.Problem) (count float64, bytes uint64) {
		var result batch.Result
		run := func() {
			if err := batch.Solve(t.Context(), &result, input, p, opts); err != nil {
				t.Fatal(err)
			}
		}
		var before, after runtime.MemStats
		count = testing.AllocsPerRun(5, func() {
			runtime.ReadMemStats(&before)
			run()
			runtime.ReadMemStats(&after)
		})
		return count, after.TotalAlloc - before.TotalAlloc
	}
	for _, size := range [][2]int{{1, 100}, {1, 5000}, {8, 2000}} {
		// Copies of one signal agree on λ, and so end in one solve.
		items, samples := size[0], size[1]
		input := spd.NewArray(slices.Repeat(mixed(1, 1, n, samples).Data, items), items, n, samples)
		plain, plainBytes := measure(input, problems.Problem{Center: problems.JointCenter, Target: problems.MAD})
		count, bytes := measure(input, problems.Problem{AutoLambda: true})
		t.Log(plain, plainBytes, count, bytes)
		if count > plain+mostExtra || bytes > plainBytes+mostBytes {
			t.Errorf("%d×%d samples: %v allocations of %d bytes, and %v of %d with a given λ",
				items, samples, count, bytes, plain, plainBytes)
		}
	}
}
