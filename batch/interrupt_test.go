package batch_test

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// fuse is a context that ends once it has been asked so many times.
type fuse struct {
	context.Context
	limit int64
	asked atomic.Int64
}

func (f *fuse) Err() error {
	if f.asked.Add(1) > f.limit {
		return context.Canceled
	}
	return nil
}

func TestOneLargeItemCanBeCancelled(t *testing.T) {
	const n = 100
	rng := kit.Seeded(1)
	x, y := one(kit.Covariance(rng, n)), one(kit.Covariance(rng, n))
	signal := spd.FromMatrices(kit.Normal(rng, n, 50*n))
	group := spd.FromMatrices(kit.Many(2, func() *mat.Dense { return kit.Covariance(rng, n) })...)
	type call func(ctx context.Context, dst *spd.Array, opts *spd.Options) error
	solving := func(input spd.Array, p problems.Problem) call {
		return func(ctx context.Context, dst *spd.Array, opts *spd.Options) error {
			var r batch.Result
			err := batch.Solve(ctx, &r, input, p, &batch.Options{Options: *opts, Solver: solvers.Settings{Tolerance: 0.1}})
			*dst = r.X
			return err
		}
	}
	for name, call := range map[string]call{
		"log": func(ctx context.Context, dst *spd.Array, opts *spd.Options) error { return spd.Log(ctx, dst, x, opts) },
		"pairwise": func(ctx context.Context, dst *spd.Array, opts *spd.Options) error {
			return spd.Pairwise(ctx, dst, x, y, "", opts)
		},
		"covariance": func(ctx context.Context, dst *spd.Array, opts *spd.Options) error {
			return spd.Covariance(ctx, dst, signal, spd.SCM, spd.Sampling{}, opts)
		},
		"gauss": solving(x, problems.Problem{}),
		"mean":  solving(group, problems.Problem{Loss: problems.Mean}),
	} {
		for _, backend := range kernel.Available() {
			if backend == kernel.Gonum || backend == kernel.Netlib {
				continue
			}
			var want, got spd.Array
			opts, whole := &spd.Options{Backend: backend, Workers: 1}, &fuse{Context: t.Context(), limit: math.MaxInt64}
			if err := call(whole, &want, opts); err != nil || whole.asked.Load() < 16 {
				t.Fatalf("%s on %s: error %v, and the context was asked %d times", name, backend, err, whole.asked.Load())
			}
			for _, limit := range []int64{whole.asked.Load() / 4, whole.asked.Load() / 2} {
				short := &fuse{Context: t.Context(), limit: limit}
				if err := call(short, &got, opts); !errors.Is(err, context.Canceled) || short.asked.Load() > limit+4 {
					t.Errorf("%s on %s: error %v, and the context was asked %d times after it ended",
						name, backend, err, short.asked.Load()-limit)
				}
			}
			if err := call(t.Context(), &got, opts); err != nil || !kit.SameBits(got.Data, want.Data) {
				t.Errorf("%s on %s: after a cancellation the result differs, with the error %v", name, backend, err)
			}
		}
	}
}
