package bench

import (
	"fmt"
	"testing"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

func TestPeersAgree(t *testing.T) {
	for _, n := range []int{3, 19} {
		in := workload.Random(9, n)
		for _, op := range workload.Operations {
			run, want := workload.Runner(job.Job{Operation: op}, in)
			run()
			for _, implementation := range kernel.Available() {
				run, got := workload.Runner(job.Job{Operation: op, Backend: implementation}, in)
				run()
				if err := workload.Agree(got.Data, want.Data, 1e-12); err != nil {
					t.Errorf("%s on %s: %v", op, implementation, err)
				}
			}
		}
	}
}

// perItem reports the time for one item of the batch as ns/op.
func perItem(b *testing.B, items int, run func()) {
	run()
	b.ReportAllocs()
	for b.Loop() {
		run()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*items), "ns/op")
}

func geometry(b *testing.B, sizes []int, length func(n int) int) {
	for _, op := range workload.Operations {
		for _, n := range sizes {
			b.Run(fmt.Sprintf("op=%s/n=%d", op, n), func(b *testing.B) {
				in := workload.Random(length(n), n)
				for _, implementation := range kernel.Available() {
					b.Run("impl="+string(implementation), func(b *testing.B) {
						run, _ := workload.Runner(job.Job{Operation: op, Backend: implementation}, in)
						perItem(b, in.X.Shape[0], run)
					})
				}
			})
		}
	}
}

// BenchmarkGeometry runs on one core. Its gonum and netlib are plain loops over LAPACK.
func BenchmarkGeometry(b *testing.B) { geometry(b, []int{3, 8, 16, 32, 64, 128}, workload.Long) }

func BenchmarkOneMatrix(b *testing.B) {
	geometry(b, []int{3, 8, 16}, func(int) int { return 1 })
}

// BenchmarkSolve runs on one core. Its gonum and netlib are our iteration on those libraries.
func BenchmarkSolve(b *testing.B) {
	losses := []problems.Loss{
		problems.Gauss, problems.Student, problems.Tyler,
		problems.Mean, problems.Median, problems.TrimmedMean, problems.TraceDC,
	}
	for _, loss := range losses {
		for _, n := range []int{3, 8, 32} {
			b.Run(fmt.Sprintf("problem=%s/n=%d", loss, n), func(b *testing.B) {
				input := workload.Items(loss, max(8192/(n*n), 16), n)
				for _, backend := range kernel.Available() {
					b.Run("impl="+string(backend), func(b *testing.B) {
						opts := batch.Options{Options: spd.Options{Backend: backend, Workers: 1}}
						run, _ := workload.Solver(input, problems.Problem{Loss: loss}, opts)
						perItem(b, input.Shape[0], run)
					})
				}
			})
		}
	}
}
