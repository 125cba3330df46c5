package bench

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// BenchmarkLargeGroup reports the memory for one group of a million, over the group's own size.
// It counts the input and all that a solve allocates. The mean's target is 1.5.
func BenchmarkLargeGroup(b *testing.B) {
	const distinct, members, target = 1000, 1_000_000, 1.5
	for _, n := range []int{3, 8} {
		for _, loss := range []problems.Loss{problems.Mean, problems.Median, problems.TrimmedMean} {
			b.Run(fmt.Sprintf("problem=%s/n=%d", loss, n), func(b *testing.B) {
				input := spd.NewArray(slices.Repeat(workload.Covariances(1, distinct, n).Data, members/distinct), members, n, n)
				run, _ := workload.Solver(input, problems.Problem{Loss: loss}, batch.Options{})
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				run()
				runtime.ReadMemStats(&after)
				for b.Loop() {
					run()
				}
				ratio := 1 + float64(after.TotalAlloc-before.TotalAlloc)/float64(8*len(input.Data))
				b.ReportMetric(ratio, "memory/input")
				if ratio > target {
					b.Errorf("the memory is %.2f times the input", ratio)
				}
			})
		}
	}
}
