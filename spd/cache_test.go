package spd_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/spdopt/spdopt/internal/memo"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// TestCacheChangesNoResult prepares one reference under different options in turn. A cache key
// that lacked one of them would hand a call the operand that was prepared for another.
func TestCacheChangesNoResult(t *testing.T) {
	const n = 5
	rng := kit.Seeded(1)
	a := spd.FromMatrices(kit.Covariance(rng, n), kit.Covariance(rng, n))
	// Only Options.Float32 allows so much asymmetry.
	reference := spd.FromMatrices(kit.Covariance(rng, n))
	reference.Data[1] += 3e-4

	pairwise := func(metric spd.Metric) binaryFunction {
		return func(ctx context.Context, dst *spd.Array, a, b spd.Array, opts *spd.Options) error {
			return spd.Pairwise(ctx, dst, a, b, metric, opts)
		}
	}
	calls := []binaryFunction{spd.Tangent, pairwise(spd.Riemann), pairwise(spd.LogEuclid)}
	options := []spd.Options{{Float32: true}, {}, {Float32: true, Floor: 0.5}, {Float32: true, Backend: kernel.Gonum}}

	cached := memo.With(t.Context())
	for k, call := range calls {
		for _, opts := range options {
			var want, got spd.Array
			wantErr := call(t.Context(), &want, a, reference, &opts)
			if (wantErr == nil) != opts.Float32 {
				t.Fatalf("call %d with %+v and no cache: the error is %v", k, opts, wantErr)
			}
			// The first call notes the reference, the second prepares it, and the third finds it.
			for round := range 3 {
				err := call(cached, &got, a, reference, &opts)
				if fmt.Sprint(err) != fmt.Sprint(wantErr) || !kit.SameBits(got.Data, want.Data) {
					t.Fatalf("call %d with %+v, round %d: got %v, %v; want %v, %v",
						k, opts, round, got.Data, err, want.Data, wantErr)
				}
			}
		}
	}
}
