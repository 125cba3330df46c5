// Package workload defines what the benchmarks measure: seeded inputs, our calls, and
// the same operations written directly on LAPACK.
package workload

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/bench/internal/job"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// Inputs are two batches of points and one of tangent vectors at X.
type Inputs = job.Inputs

// Covariances returns count different sample covariances of 2n+4 normal samples.
func Covariances(seed, count, n int) spd.Array {
	rng := kit.Seeded(seed)
	return spd.FromMatrices(kit.Many(count, func() *mat.Dense { return kit.Covariance(rng, n) })...)
}

// Long returns the length of a long batch: about 2 MB, but 32 matrices as long as they
// fit in 16 MB.
func Long(n int) int { return max(1<<18/(n*n)/32*32, min(1<<21/(n*n), 32), 1) }

// Random returns count matrices of each operand.
func Random(count, n int) Inputs {
	return Between(Covariances(1, count, n), Covariances(2, count, n))
}

// Between adds the tangent vectors that lead from x to y.
func Between(x, y spd.Array) Inputs {
	in := Inputs{X: x, Y: y}
	Must(spd.LogMap(context.Background(), &in.V, x, y, nil))
	return in
}

// First returns the first matrices of a batch.
func First(count int, a spd.Array) spd.Array {
	n := a.Shape[1]
	return spd.NewArray(a.Data[:count*n*n], count, n, n)
}

// Must stops a benchmark whose work failed.
func Must(err error) {
	if err != nil {
		panic(err)
	}
}

// Runner returns a function that does a job, and the array that it fills. Here the backends
// Gonum and Netlib mean a Go loop over that library, without any of our code.
func Runner(j job.Job, in Inputs) (run func(), result *spd.Array) {
	prepare := job.Ours
	if j.Backend == kernel.Gonum || j.Backend == kernel.Netlib {
		prepare = OnLAPACK
	}
	work, err := prepare(j, in)
	Must(err)
	return func() { Must(work.Run()) }, work.Result
}

// Agree reports an error unless two answers are within a relative tolerance.
func Agree(got, want []float64, tolerance float64) error {
	if len(got) != len(want) {
		return fmt.Errorf("the answers have %d and %d elements", len(got), len(want))
	}
	gap := floats.Distance(got, want, 2) / floats.Norm(want, 2)
	if gap > tolerance || math.IsNaN(gap) {
		return fmt.Errorf("the answers differ by %.2g", gap)
	}
	return nil
}
