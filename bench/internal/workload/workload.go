// Package workload defines what the benchmarks measure: seeded inputs, our calls, and
// the same operations written directly on LAPACK.
package workload

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/dense"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// Inputs are two batches of points and one of tangent vectors at X.
type Inputs struct{ X, Y, V spd.Array }

// Covariances returns count different sample covariances of 2n+4 normal samples.
func Covariances(seed, count, n int) spd.Array {
	rng := kit.Seeded(seed)
	return spd.FromMatrices(kit.Many(count, func() *mat.Dense { return kit.Covariance(rng, n) })...)
}

// Random returns about 2 MB of each operand, and at least 32 matrices.
func Random(n int) Inputs {
	count := max(1<<18/(n*n), 32) / 32 * 32
	return Between(Covariances(1, count, n), Covariances(2, count, n))
}

// Between adds the tangent vectors that lead from x to y.
func Between(x, y spd.Array) Inputs {
	in := Inputs{X: x, Y: y}
	Must(spd.LogMap(context.Background(), &in.V, x, y, nil))
	return in
}

// First returns the first matrices of each operand.
func (in Inputs) First(count int) Inputs {
	first := func(a spd.Array) spd.Array {
		n := a.Shape[1]
		return spd.NewArray(a.Data[:count*n*n], count, n, n)
	}
	return Inputs{first(in.X), first(in.Y), first(in.V)}
}

// Must stops a benchmark whose work failed.
func Must(err error) {
	if err != nil {
		panic(err)
	}
}

// Operation is one function, as we do it and as the peer does.
type Operation struct {
	Name string
	ours func(ctx context.Context, dst *spd.Array, in *Inputs, opts *spd.Options) error
	peer func(p *peer, dst, x, y, v []float64)
}

// Operations lists them.
var Operations = []Operation{
	{"log", func(ctx context.Context, dst *spd.Array, in *Inputs, o *spd.Options) error {
		return spd.Log(ctx, dst, in.X, o)
	}, (*peer).log},
	{"distance", func(ctx context.Context, dst *spd.Array, in *Inputs, o *spd.Options) error {
		return spd.Distance(ctx, dst, in.X, in.Y, spd.Riemann, o)
	}, (*peer).distance},
	{"expmap", func(ctx context.Context, dst *spd.Array, in *Inputs, o *spd.Options) error {
		return spd.ExpMap(ctx, dst, in.X, in.V, o)
	}, (*peer).expMap},
	{"logmap", func(ctx context.Context, dst *spd.Array, in *Inputs, o *spd.Options) error {
		return spd.LogMap(ctx, dst, in.X, in.Y, o)
	}, (*peer).logMap},
	{"transport", func(ctx context.Context, dst *spd.Array, in *Inputs, o *spd.Options) error {
		return spd.Transport(ctx, dst, in.X, in.Y, in.V, o)
	}, (*peer).transport},
}

// Runner returns a function that does the whole batch, and the array that it fills.
// Here Gonum and Netlib mean the peer on that library, without any of our code.
func (op Operation) Runner(implementation kernel.Backend, in Inputs, workers int) (run func(), result *spd.Array) {
	result = new(spd.Array)
	open := map[kernel.Backend]func(int) dense.Library{kernel.Gonum: dense.Gonum, kernel.Netlib: dense.Netlib}[implementation]
	if open == nil {
		opts := &spd.Options{Backend: implementation, Workers: workers}
		return func() { Must(op.ours(context.Background(), result, &in, opts)) }, result
	}
	Must(op.ours(context.Background(), result, &in, nil))
	clear(result.Data)
	count, n := in.X.Shape[0], in.X.Shape[1]
	p, size := newPeer(open, n), len(result.Data)/count
	return func() {
		for k := range count {
			op.peer(p, result.Data[k*size:][:size], in.X.Data[k*n*n:][:n*n], in.Y.Data[k*n*n:][:n*n], in.V.Data[k*n*n:][:n*n])
		}
	}, result
}

// Agree reports an error unless two answers are within a relative tolerance.
func Agree(got, want []float64, tolerance float64) error {
	gap := floats.Distance(got, want, 2) / floats.Norm(want, 2)
	if gap > tolerance || math.IsNaN(gap) {
		return fmt.Errorf("the answers differ by %.2g", gap)
	}
	return nil
}
