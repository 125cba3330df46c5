package spd_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// The signatures of the package's functions of one array and of two.
type (
	unaryFunction  func(ctx context.Context, dst *spd.Array, a spd.Array, opts *spd.Options) error
	binaryFunction func(ctx context.Context, dst *spd.Array, a, b spd.Array, opts *spd.Options) error
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eachBackend(t *testing.T, test func(t *testing.T, opts *spd.Options)) {
	for _, backend := range kernel.Available() {
		t.Run(string(backend), func(t *testing.T) { test(t, &spd.Options{Backend: backend}) })
	}
}

type (
	// caller runs a function on the points x and y and the tangent vector v.
	caller   func(ctx context.Context, dst *spd.Array, x, y, v spd.Array, opts *spd.Options) error
	function struct {
		call caller
		want func(x, y, v *mat.Dense) *mat.Dense
	}
)

func ofOne(f unaryFunction, want func(x *mat.Dense) *mat.Dense) function {
	return function{
		func(ctx context.Context, dst *spd.Array, x, _, _ spd.Array, opts *spd.Options) error {
			return f(ctx, dst, x, opts)
		},
		func(x, _, _ *mat.Dense) *mat.Dense { return want(x) },
	}
}

func ofTwo(f binaryFunction, want func(x, y *mat.Dense) *mat.Dense) function {
	return function{
		func(ctx context.Context, dst *spd.Array, x, y, _ spd.Array, opts *spd.Options) error {
			return f(ctx, dst, x, y, opts)
		},
		func(x, y, _ *mat.Dense) *mat.Dense { return want(x, y) },
	}
}

func metric(m spd.Metric, want func(a, b *mat.Dense) float64) function {
	return ofTwo(
		func(ctx context.Context, dst *spd.Array, a, b spd.Array, opts *spd.Options) error {
			return spd.Distance(ctx, dst, a, b, m, opts)
		},
		func(a, b *mat.Dense) *mat.Dense { return row(want(a, b)) })
}

func geodesic(t float64) function {
	return ofTwo(
		func(ctx context.Context, dst *spd.Array, x, y spd.Array, opts *spd.Options) error {
			return spd.Geodesic(ctx, dst, x, y, t, opts)
		},
		func(x, y *mat.Dense) *mat.Dense { return kit.Move(x, kit.Scaled(t, kit.WhitenedLog(x, y))) })
}

func row(values ...float64) *mat.Dense { return mat.NewDense(1, len(values), values) }

func logCholesky(a *mat.Dense) *mat.Dense {
	var cholesky mat.Cholesky
	var l mat.TriDense
	cholesky.Factorize(spd.FromMatrices(a).Sym(0))
	cholesky.LTo(&l)
	for i := range a.RawMatrix().Rows {
		l.SetTri(i, i, math.Log(l.At(i, i)))
	}
	return mat.DenseCopyOf(&l)
}

func gap(a, b mat.Matrix) float64 { return kit.Norm(kit.Sum(1, a, -1, b)) }

// functions pairs every function with its textbook formula on gonum.
var functions = map[string]function{
	"Log":     ofOne(spd.Log, func(x *mat.Dense) *mat.Dense { return kit.Function(x, math.Log) }),
	"Exp":     ofOne(spd.Exp, func(x *mat.Dense) *mat.Dense { return kit.Function(x, math.Exp) }),
	"Sqrt":    ofOne(spd.Sqrt, func(x *mat.Dense) *mat.Dense { return kit.Power(x, 0.5) }),
	"InvSqrt": ofOne(spd.InvSqrt, func(x *mat.Dense) *mat.Dense { return kit.Power(x, -0.5) }),
	"Inverse": ofOne(spd.Inverse, func(x *mat.Dense) *mat.Dense { return kit.Power(x, -1) }),
	"LogDet":  ofOne(spd.LogDet, func(x *mat.Dense) *mat.Dense { return row(kit.LogDet(x)) }),
	"Pow": ofOne(
		func(ctx context.Context, dst *spd.Array, a spd.Array, opts *spd.Options) error {
			return spd.Pow(ctx, dst, a, -1.7, opts)
		},
		func(x *mat.Dense) *mat.Dense { return kit.Power(x, -1.7) }),
	"Eigenvalues": ofOne(spd.Eigenvalues, func(x *mat.Dense) *mat.Dense {
		values, _ := kit.Eigen(x)
		return row(values...)
	}),
	"LogMap": ofTwo(spd.LogMap, func(x, y *mat.Dense) *mat.Dense {
		return kit.Congruent(kit.Power(x, 0.5), kit.WhitenedLog(x, y))
	}),
	"Tangent": ofTwo(spd.Tangent, func(a, reference *mat.Dense) *mat.Dense {
		log, features := kit.WhitenedLog(reference, a), []float64{}
		for i := range log.RawMatrix().Rows {
			features = append(features, log.At(i, i))
			for _, x := range log.RawRowView(i)[i+1:] {
				features = append(features, math.Sqrt2*x)
			}
		}
		return row(features...)
	}),
	"Geodesic":       geodesic(0.3),
	"GeodesicBeyond": geodesic(1.6),
	"ExpMap": {
		func(ctx context.Context, dst *spd.Array, x, _, v spd.Array, opts *spd.Options) error {
			return spd.ExpMap(ctx, dst, x, v, opts)
		},
		func(x, _, v *mat.Dense) *mat.Dense { return kit.Move(x, kit.Congruent(kit.Power(x, -0.5), v)) },
	},
	"Inner": {spd.Inner, func(x, u, v *mat.Dense) *mat.Dense {
		return row(mat.Trace(kit.Product(kit.Power(x, -1), u, kit.Power(x, -1), v)))
	}},
	"Transport": {spd.Transport, func(x, y, v *mat.Dense) *mat.Dense {
		middle := kit.Power(kit.Congruent(kit.Power(x, -0.5), y), 0.5)
		return kit.Congruent(kit.Product(kit.Power(x, 0.5), middle, kit.Power(x, -0.5)), v)
	}},

	"Distance": metric(spd.Riemann, func(a, b *mat.Dense) float64 { return kit.Distance(a, b) }),
	"euclid":   metric(spd.Euclid, func(a, b *mat.Dense) float64 { return gap(a, b) }),
	"logchol":  metric(spd.LogCholesky, func(a, b *mat.Dense) float64 { return gap(logCholesky(a), logCholesky(b)) }),
	"logeuclid": metric(spd.LogEuclid, func(a, b *mat.Dense) float64 {
		return gap(kit.Function(a, math.Log), kit.Function(b, math.Log))
	}),
	"wasserstein": metric(spd.Wasserstein, func(a, b *mat.Dense) float64 {
		return math.Sqrt(mat.Trace(a) + mat.Trace(b) - 2*mat.Trace(kit.Power(kit.Congruent(kit.Power(b, 0.5), a), 0.5)))
	}),
	"logdet": metric(spd.Stein, func(a, b *mat.Dense) float64 {
		return math.Sqrt(kit.LogDet(kit.Sum(0.5, a, 0.5, b)) - kit.LogDet(kit.Product(a, b))/2)
	}),
	"kullback_sym": metric(spd.KullbackSym, func(a, b *mat.Dense) float64 {
		both := kit.Sum(0.5, kit.Product(kit.Power(a, -1), b), 0.5, kit.Product(kit.Power(b, -1), a))
		return mat.Trace(both) - float64(a.RawMatrix().Rows)
	}),
	"thompson": metric(spd.Thompson, func(a, b *mat.Dense) float64 {
		return mat.Norm(kit.Diagonal(eigenvalues(kit.WhitenedLog(a, b))...), 1)
	}),
}

func eigenvalues(a mat.Matrix) []float64 {
	values, _ := kit.Eigen(a)
	return values
}

// operands returns count points, as many others, and tangent vectors.
func operands(seed, count, n int) (x, y, v spd.Array) {
	rng := kit.Seeded(seed)
	draw := func(generate func() *mat.Dense) spd.Array { return spd.FromMatrices(kit.Many(count, generate)...) }
	return draw(func() *mat.Dense { return kit.Covariance(rng, n) }),
		draw(func() *mat.Dense { return kit.Scaled(3, kit.Covariance(rng, n)) }),
		draw(func() *mat.Dense { return kit.Symmetric(rng, n) })
}

func dense(a spd.Array, k int) *mat.Dense { return mat.DenseCopyOf(a.Sym(k)) }

func TestAgainstGonum(t *testing.T) {
	for _, n := range []int{1, 2, 3, 8, 17, 37} {
		count := min(37, 200/n)
		x, y, v := operands(n, count, n)
		for name, f := range functions {
			var want []float64
			for k := range count {
				want = append(want, kit.Flatten(f.want(dense(x, k), dense(y, k), dense(v, k)))...)
			}
			for _, backend := range kernel.Available() {
				var got spd.Array
				must(t, f.call(t.Context(), &got, x, y, v, &spd.Options{Backend: backend}))
				kit.Close(t, name+" on "+string(backend), row(got.Data...), row(want...), 1e-12)
				for k := 0; len(got.Shape) == 3 && k < count; k++ {
					if m := kit.Item(got.Data, k, n, n); !mat.Equal(m, m.T()) {
						t.Fatalf("%s on %s is not exactly symmetric", name, backend)
					}
				}
			}
		}
	}
}

func TestGeometry(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for seed := range 12 {
			ctx, n := t.Context(), 1+seed*3/2
			x, y, v := operands(seed, 9, n)
			var there, back, before, after spd.Array

			must(t, spd.LogMap(ctx, &there, x, y, opts))
			must(t, spd.ExpMap(ctx, &back, x, there, opts))
			kit.Close(t, "the exp map undoes the log map", row(back.Data...), row(y.Data...), 1e-12)

			must(t, spd.Tangent(ctx, &there, y, x.Index(0), opts))
			must(t, spd.Untangent(ctx, &back, there, x.Index(0), opts))
			kit.Close(t, "Untangent undoes Tangent", row(back.Data...), row(y.Data...), 1e-12)

			must(t, spd.Transport(ctx, &there, x, y, v, opts))
			must(t, spd.Inner(ctx, &before, x, v, v, opts))
			must(t, spd.Inner(ctx, &after, y, there, there, opts))
			kit.Close(t, "transport is an isometry", row(after.Data...), row(before.Data...), 1e-12)

			g := kit.Product(kit.Orthogonal(kit.Seeded(seed), n), dense(x, 1))
			moved := func(a spd.Array) spd.Array { return spd.FromMatrices(kit.Congruent(g, a.Sym(0))) }
			must(t, spd.Distance(ctx, &before, x, y, "", opts))
			must(t, spd.Distance(ctx, &after, moved(x), moved(y), "", opts))
			kit.Near(t, "distance is invariant under congruence", after.Data[0], before.Data[0], 1e-10)
		}
	})
}

func TestSymFunctions(t *testing.T) {
	xs, ys, vs := operands(1, 1, 5)
	x, y, v := xs.Sym(0), ys.Sym(0), vs.Sym(0)
	number := func(value float64, err error) (mat.Matrix, error) { return row(value), err }
	matrix := func(f func(dst *mat.SymDense) error) func() (mat.Matrix, error) {
		return func() (mat.Matrix, error) {
			dst := new(mat.SymDense)
			return dst, f(dst)
		}
	}
	for name, call := range map[string]func() (mat.Matrix, error){
		"Log":       matrix(func(dst *mat.SymDense) error { return spd.LogSym(dst, x) }),
		"Exp":       matrix(func(dst *mat.SymDense) error { return spd.ExpSym(dst, x) }),
		"Sqrt":      matrix(func(dst *mat.SymDense) error { return spd.SqrtSym(dst, x) }),
		"InvSqrt":   matrix(func(dst *mat.SymDense) error { return spd.InvSqrtSym(dst, x) }),
		"Pow":       matrix(func(dst *mat.SymDense) error { return spd.PowSym(dst, x, -1.7) }),
		"ExpMap":    matrix(func(dst *mat.SymDense) error { return spd.ExpMapSym(dst, x, v) }),
		"LogMap":    matrix(func(dst *mat.SymDense) error { return spd.LogMapSym(dst, x, y) }),
		"Geodesic":  matrix(func(dst *mat.SymDense) error { return spd.GeodesicSym(dst, x, y, 0.3) }),
		"Transport": matrix(func(dst *mat.SymDense) error { return spd.TransportSym(dst, x, y, v) }),
		"Distance":  func() (mat.Matrix, error) { return number(spd.DistanceSym(x, y)) },
		"Inner":     func() (mat.Matrix, error) { return number(spd.InnerSym(x, y, v)) },
	} {
		got, err := call()
		must(t, err)
		kit.Close(t, name, got, functions[name].want(dense(xs, 0), dense(ys, 0), dense(vs, 0)), 1e-12)
	}
}

func TestLargeMatrices(t *testing.T) {
	x, y, _ := operands(1, 1, 260)
	var got spd.Array
	must(t, spd.Distance(t.Context(), &got, x, y, "", nil))
	kit.Near(t, "distance", got.Data[0], kit.Distance(x.Sym(0), y.Sym(0)), 1e-10)
}
