//go:build (amd64 || arm64) && !purego

package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

// hardTridiagonals deflate in every way, or nearly do, or have roots that hug their poles.
func hardTridiagonals(rng *rand.Rand, n int) map[string]*mat.Dense {
	tiny := func() float64 { return math.Pow(10, -18*rng.Float64()) }
	glued := func(period int, glue float64) func(int) (float64, float64) {
		return func(i int) (d, e float64) {
			e = 1
			if i%period == period-1 {
				e = glue
			}
			return math.Abs(float64(i%period - period/2)), e
		}
	}
	matrices := map[string]*mat.Dense{}
	for _, kind := range []struct {
		name string
		row  func(i int) (d, e float64)
	}{
		{"Toeplitz", func(int) (float64, float64) { return 2, -1 }},
		{"Clement", func(i int) (float64, float64) { return 0, math.Sqrt(float64((i + 1) * (n - 1 - i))) }},
		{"Wilkinson", glued(n, 0)},
		{"glued at the tears", glued(8, 1e-8)},
		{"glued by rounding", glued(21, 1e-14)},
		{"graded", func(i int) (float64, float64) { x := math.Pow(1e-60, float64(i)/float64(n)); return x, x / 3 }},
		{"one cluster", func(int) (float64, float64) { return 1 + 1e-15*rng.NormFloat64(), 1e-15 * rng.NormFloat64() }},
		{"two clusters", func(int) (float64, float64) { return float64(2*rng.IntN(2)-1) + tiny(), tiny() }},
		{"every scale", func(int) (float64, float64) { return tiny() * rng.NormFloat64(), tiny() * rng.NormFloat64() }},
		{"coupled only at the tears", func(i int) (float64, float64) { return rng.Float64(), float64(i % 8 / 7) }},
	} {
		a := mat.NewDense(n, n, nil)
		for i := range n {
			d, e := kind.row(i)
			a.Set(i, i, d)
			if i+1 < n {
				a.Set(i+1, i, e)
				a.Set(i, i+1, e)
			}
		}
		matrices[kind.name] = a
	}
	return matrices
}

// checkDecomposition needs no reference: orthogonal vectors with small residuals are right.
func (r *rig) checkDecomposition(t *testing.T, what string, a *mat.Dense) {
	values, vectors := r.eigen([]*mat.Dense{a})
	u, tolerance := vectors[0], 4*tile.Epsilon*math.Sqrt(float64(r.N+8))
	var scaled mat.Dense
	scaled.Apply(func(_, j int, x float64) float64 { return x * values[0].At(0, j) }, u)
	what = fmt.Sprintf("n=%d, %s: ", r.N, what)
	kit.Close(t, what+"UᵀU", kit.Product(u.T(), u), kit.Identity(r.N), tolerance)
	kit.Close(t, what+"UΛUᵀ", kit.Product(&scaled, u.T()), a, tolerance)
}

func TestDivideAndConquer(t *testing.T) {
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		for _, n := range []int{9, 16, 17, 31, 42, 64, 105} {
			r, rng := open(n), kit.Seeded(n)
			for range 1 + 4000/(n*n) {
				for name, a := range hardTridiagonals(rng, n) {
					r.checkDecomposition(t, name, a)
				}
				thin := kit.Normal(rng, n, 1+rng.IntN(n))
				r.checkDecomposition(t, "low rank", kit.Product(thin, thin.T()))
			}
		}
	})
}

// These orders are ragged, and pass the size of every slab and block.
func TestLargeOrders(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		r, rng := open(263), kit.Seeded(1)
		r.checkProducts(t, rng, 1)
		r.checkFunctions(t, rng)
		r.checkDecomposition(t, "Toeplitz", hardTridiagonals(rng, r.N)["Toeplitz"])
		r = open(530)
		r.checkShapes(t, rng)
		r.checkDecomposition(t, "random", kit.Symmetric(rng, r.N))
	})
}

func TestSingleRecoversFromInputThatIsNotFinite(t *testing.T) {
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		r, rng := open(21), kit.Seeded(1)
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			for i := range r.N {
				a := kit.Covariance(rng, r.N)
				spoilt := mat.DenseCopyOf(a)
				spoilt.Set(i, rng.IntN(i+1), bad)
				if values, _ := r.eigen([]*mat.Dense{spoilt}); !math.IsNaN(values[0].At(0, i)) {
					t.Fatalf("%g in row %d gave the eigenvalue %g", bad, i, values[0].At(0, i))
				}
				want, _ := r.eigen([]*mat.Dense{a})
				for j := i + 1; j < r.N; j++ {
					a.Set(i, j, bad)
				}
				if got, _ := r.eigen([]*mat.Dense{a}); !mat.Equal(got[0], want[0]) {
					t.Fatalf("%g above the diagonal changed the eigenvalues", bad)
				}
			}
		}
	})
}
