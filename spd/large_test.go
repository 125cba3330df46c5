package spd_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// vectorBackends returns those that have routes of their own for a large matrix.
func vectorBackends() []kernel.Backend {
	return slices.DeleteFunc(kernel.Available(), func(b kernel.Backend) bool {
		return b != kernel.AVX512 && b != kernel.AVX2 && b != kernel.NEON
	})
}

// These shapes have the largest errors that are known for a large matrix.
var (
	largeOnAxis    = shape{"one large near an axis", oneLarge.height, basisNearAxes}
	equicorrelated = shape{"equicorrelated", oneLarge.height, func(_ *rand.Rand, n int) []factor {
		channels, w := make([]int, n), kit.Geometric(n, 1, 1)
		for i := range channels {
			channels[i] = i
		}
		w[n/3] += math.Sqrt(float64(n))
		return []factor{reflection(channels, w)}
	}}
)

// The spreads lie on both sides of the limits on a logarithm's entry spread and on a distance's total
// spread. The orders lie on both sides of the first band of the reduction, and of being large.
func TestLargeWellConditionedMatrices(t *testing.T) {
	var recipes []recipe
	for _, s := range []shape{geometric, twoClusters, oneSmall, largeOnAxis, equicorrelated} {
		for _, spread := range []float64{80, 300, 999} {
			recipes = append(recipes, recipe{s, 1 / spread, spread, 1})
		}
	}
	atOrders(t, []int{184, 193, 255, 256, 400}, recipes, func(t *testing.T, cases []knownCase) {
		checkBounds(t, vectorBackends(), functionsNamed("Log", "Distance"), cases, len(cases))
	})
}

// The squares of many equal logs must not be added up one by one.
func TestDistanceOfManyEqualLogs(t *testing.T) {
	if testing.Short() {
		t.Skip("too long for -short")
	}
	const n = 2000
	identity := spd.FromMatrices(kit.Identity(n))
	// With u a unit vector, bulk·I + (other − bulk)·u·uᵀ has exact elements. Poles serve the first
	// spectrum, and balancing the second.
	for _, spectrum := range [][2]float64{{999, 1}, {0x1p-10, 999 * 0x1p-10}} {
		bulk, other := spectrum[0], spectrum[1]
		a := kit.Scaled(bulk, kit.Identity(n))
		for i := range 1024 {
			for j := range 1024 {
				a.Set(i, j, a.At(i, j)+(other-bulk)/1024)
			}
		}
		want := math.Hypot(math.Log(bulk)*math.Sqrt(n-1), math.Log(other))
		for _, backend := range vectorBackends() {
			var got spd.Array
			opts := &spd.Options{Backend: backend}
			must(t, spd.Distance(t.Context(), &got, identity, spd.FromMatrices(a), spd.Riemann, opts))
			if miss := math.Abs(got.Data[0] - want); !(miss < 4e-13) {
				t.Errorf("%s, eigenvalues %v: off by %.1e", backend, spectrum, miss)
			}
		}
	}
}

// The reflectors are applied in wider blocks from order 1024.
func TestLogOfVeryLargeMatrices(t *testing.T) {
	recipes := []recipe{{geometric, 0.1, 50, 1}, {largeOnAxis, 1, 999, 1}}
	atOrders(t, []int{1023, 1030}, recipes, func(t *testing.T, cases []knownCase) {
		for _, backend := range vectorBackends() {
			for _, c := range cases {
				var got spd.Array
				must(t, spd.Log(t.Context(), &got, c.array("A"), &spd.Options{Backend: backend}))
				if miss := floats.Distance(got.Data, c.value("Log"), math.Inf(1)); !(miss < 1e-12) {
					t.Errorf("%s, %s: off by %.1e", backend, c.name, miss)
				}
			}
		}
	})
}

// withProcessors lets a test have more workers on one matrix than the machine has cores.
func withProcessors(t *testing.T, count int) {
	before := runtime.GOMAXPROCS(count)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func TestSpareWorkersChangeNoBit(t *testing.T) {
	withProcessors(t, 16)
	const n = 403
	ctx, rng := t.Context(), kit.Seeded(n)
	a, b := spd.FromMatrices(kit.Covariance(rng, n)), spd.FromMatrices(kit.Covariance(rng, n), kit.Covariance(rng, n))
	wide := spd.FromMatrices(kit.WithSpectrum(rng, kit.Geometric(n, 1, 900)))
	signal := spd.NewArray(kit.Flatten(kit.Normal(rng, n, 500)), n, 500)
	calls := map[string]func(*spd.Array, *spd.Options) error{
		"Log":          func(dst *spd.Array, o *spd.Options) error { return spd.Log(ctx, dst, a, o) },
		"balanced Log": func(dst *spd.Array, o *spd.Options) error { return spd.Log(ctx, dst, wide, o) },
		"Exp":          func(dst *spd.Array, o *spd.Options) error { return spd.Exp(ctx, dst, a, o) },
		"Pow":          func(dst *spd.Array, o *spd.Options) error { return spd.Pow(ctx, dst, b, 0.3, o) },
		"LogMap":       func(dst *spd.Array, o *spd.Options) error { return spd.LogMap(ctx, dst, a, b, o) },
		"Distance":     func(dst *spd.Array, o *spd.Options) error { return spd.Distance(ctx, dst, a, b, "", o) },
		"Covariance": func(dst *spd.Array, o *spd.Options) error {
			return spd.Covariance(ctx, dst, signal, spd.SCM, spd.Sampling{}, o)
		},
	}
	for _, backend := range vectorBackends() {
		for name, call := range calls {
			var want, got spd.Array
			must(t, call(&want, &spd.Options{Backend: backend, Workers: 1}))
			for _, workers := range []int{2, 3, 16} {
				must(t, call(&got, &spd.Options{Backend: backend, Workers: workers}))
				if !kit.SameBits(got.Data, want.Data) {
					t.Errorf("%s on %s changes with %d workers", name, backend, workers)
				}
			}
		}
	}
}

// countdown is a context that ends after it has been asked so many times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellingSharedWork(t *testing.T) {
	withProcessors(t, 4)
	a := spd.FromMatrices(kit.Covariance(kit.Seeded(1), 300))
	for _, backend := range vectorBackends() {
		opts := &spd.Options{Backend: backend, Workers: 4}
		var want, got spd.Array
		whole := &countdown{Context: t.Context()}
		whole.left.Store(math.MaxInt32)
		must(t, spd.Pow(whole, &want, a, 0.3, opts))
		asked := math.MaxInt32 - whole.left.Load()
		for eighth := range int64(8) {
			t.Run(fmt.Sprint(backend, "/", eighth), func(t *testing.T) {
				ctx := &countdown{Context: t.Context()}
				ctx.left.Store(asked * eighth / 8)
				if err := spd.Pow(ctx, &got, a, 0.3, opts); !errors.Is(err, context.Canceled) {
					t.Fatalf("the error is %v", err)
				}
				must(t, spd.Pow(t.Context(), &got, a, 0.3, opts))
				if !kit.SameBits(got.Data, want.Data) {
					t.Error("the next call has another result")
				}
			})
		}
	}
}
