package spd_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// wideRecipe and wideCase are written by testdata/wide.py.
type wideRecipe struct {
	Seed, Bits int
	Units      []int
}

type wideCase struct {
	A, B                           wideRecipe
	LogValues, LogDiagonal, LogRow []float64
	Distance, Wasserstein          float64
	ScaledCondition                [2]float64
}

// matrix has the bits of the script's, since every product is exact and the sums are in the same order.
func (r wideRecipe) matrix() *mat.Dense {
	n, state := len(r.Units), int64(r.Seed)
	x := mat.NewDense(n, n+4, nil)
	for k := range x.RawMatrix().Data {
		state = state * 48271 % (1<<31 - 1)
		x.RawMatrix().Data[k] = float64(state%17 - 8)
	}
	a := mat.NewDense(n, n, nil)
	a.Apply(func(i, j int, total float64) float64 {
		for k := range n + 4 {
			total += math.Ldexp(x.At(i, k)*x.At(j, k), -(r.Bits * k / n))
		}
		return math.Ldexp(total, r.Units[i]+r.Units[j])
	}, a)
	return a
}

func (r wideRecipe) array() spd.Array {
	return spd.NewArray(kit.Flatten(r.matrix()), len(r.Units), len(r.Units))
}

func (c *wideCase) within(t *testing.T, what string, bound float64, got []float64, want ...float64) {
	t.Helper()
	miss := floats.Distance(got, want, math.Inf(1))
	if !(miss <= bound) || floats.HasNaN(got) {
		t.Errorf("%s, n=%d, seed %d: off by %.2g, above %.2g", what, len(c.LogRow), c.A.Seed, miss, bound)
	}
}

func (c *wideCase) checkFunctions(t *testing.T, opts *spd.Options) {
	a, n := c.A.array(), len(c.LogRow)
	bound := promised(math.Exp(c.LogValues[n-1]-c.LogValues[0]), c.ScaledCondition[0])
	var got spd.Array
	must(t, spd.Log(t.Context(), &got, a, opts))
	c.within(t, "a row of the log", bound, got.Data[:n], c.LogRow...)
	diagonal := make([]float64, n)
	for i := range diagonal {
		diagonal[i] = got.Data[i*n+i]
	}
	c.within(t, "the diagonal of the log", bound, diagonal, c.LogDiagonal...)

	must(t, spd.Sqrt(t.Context(), &got, a, opts))
	root := mat.NewDense(n, n, got.Data)
	kit.Close(t, "the square of the root", kit.Product(root, root), c.A.matrix(), 1e-11)

	must(t, spd.Eigen(t.Context(), &got, a, opts))
	logs, vectors := slices.Clone(got.Data[:n]), mat.NewDense(n, n, got.Data[n:])
	for k, value := range logs {
		logs[k] = math.Log(value)
	}
	bound = promised(math.Inf(1), c.ScaledCondition[0])
	c.within(t, "the logs of the eigenvalues", bound, logs, c.LogValues...)
	c.within(t, "the log from the vectors", bound, kit.Flatten(kit.Congruent(vectors, kit.Diagonal(logs...)))[:n],
		c.LogRow...)
	c.within(t, "UᵀU", 4*0x1p-52*float64(n), kit.Flatten(kit.Product(vectors.T(), vectors)),
		kit.Flatten(kit.Identity(n))...)
}

func (c *wideCase) checkPair(t *testing.T, a, b spd.Array, opts *spd.Options) {
	bound := promised(math.Inf(1), floats.Max(c.ScaledCondition[:]))
	var got spd.Array
	must(t, spd.Distance(t.Context(), &got, a, b, spd.Riemann, opts))
	c.within(t, "the distance", bound, got.Data, c.Distance)
	must(t, spd.Tangent(t.Context(), &got, a, b, opts))
	c.within(t, "the tangent's length", bound, []float64{floats.Norm(got.Data, 2)}, c.Distance)
	must(t, spd.Distance(t.Context(), &got, a, b, spd.Wasserstein, opts))
	c.within(t, "wasserstein", 1e-11*c.Wasserstein, got.Data, c.Wasserstein)
}

func TestWideSpectraAgainstMpmath(t *testing.T) {
	cases := readCases[wideCase](t, "wide")
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, c := range cases {
			c.checkFunctions(t, opts)
			c.checkPair(t, c.A.array(), c.B.array(), opts)
			c.checkPair(t, c.B.array(), c.A.array(), opts)
		}
	})
}

// The cases take every route between them, and a tile may take a short cut when all its lanes agree.
func TestWideItemsAreIndependent(t *testing.T) {
	var first, second []*mat.Dense
	for _, c := range readCases[wideCase](t, "wide") {
		if len(c.LogRow) == 20 {
			first, second = append(first, c.A.matrix()), append(second, c.B.matrix())
		}
	}
	x, y := spd.FromMatrices(first...), spd.FromMatrices(second...)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, name := range []string{"Log", "InvSqrt", "Distance", "LogMap", "Tangent", "Eigenvalues"} {
			var all, one spd.Array
			must(t, functions[name].call(t.Context(), &all, x, y, y, opts))
			for k := range first {
				must(t, functions[name].call(t.Context(), &one, x.Index(k), y.Index(k), y, opts))
				if !kit.SameBits(one.Data, all.Index(k).Data) {
					t.Fatalf("%s: item %d differs when alone", name, k)
				}
			}
		}
		var table, one spd.Array
		must(t, spd.Pairwise(t.Context(), &table, x, spd.Array{}, spd.Riemann, opts))
		for k := 1; k < len(first); k++ {
			must(t, spd.Distance(t.Context(), &one, x.Index(k-1), x.Index(k), spd.Riemann, opts))
			if !kit.SameBits(one.Data, table.Index(k - 1).Data[k:k+1]) {
				t.Fatalf("pair %d differs in a table", k)
			}
		}
	})
}

// A matrix that is foreseen to need the rescue has no eigenvalues to fall back on if the rescue refuses it.
func TestIndefiniteInMixedUnits(t *testing.T) {
	for _, n := range []int{12, 100} {
		values := kit.Geometric(n, 1, 3)
		values[0] = -0.01
		a := kit.Congruent(kit.Diagonal(kit.Geometric(n, 1, 1e4)...), kit.WithSpectrum(kit.Seeded(n), values))
		x := spd.FromMatrices(a)
		eachBackend(t, func(t *testing.T, opts *spd.Options) {
			var got spd.Array
			if spd.Log(t.Context(), &got, x, opts) == nil {
				t.Errorf("n=%d: the log succeeded", n)
			}
			must(t, spd.Eigen(t.Context(), &got, x, opts))
			rebuilt := kit.Congruent(mat.NewDense(n, n, got.Data[n:]), kit.Diagonal(got.Data[:n]...))
			kit.Close(t, fmt.Sprint("UΛUᵀ at ", n), rebuilt, a, 1e-13)
		})
	}
}
