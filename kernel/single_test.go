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

// eachSingle gives test a way to open the route for one matrix at any order.
func eachSingle(t *testing.T, test func(t *testing.T, open func(n int) *rig)) {
	for _, b := range Available() {
		if r, _ := routinesOf(b); r != nil {
			t.Run(string(b), func(t *testing.T) {
				t.Parallel()
				test(t, func(n int) *rig { return &rig{Space: tile.SpaceOn(r.openSingle(n), n), allocate: tile.Aligned} })
			})
		}
	}
}

func TestSingleConformance(t *testing.T) {
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		for _, n := range append(orders(), 129) {
			r, rng := open(n), kit.Seeded(n)
			r.conform(t)
			r.checkElementwise(t, rng)
			r.checkShapes(t, rng)
			r.checkSymmetrize(t, rng)
			if n > 1 {
				r.checkContiguousRotate(t, rng)
			}
		}
	})
}

// views returns a matrix as a tile with contiguous rows, and as one with contiguous columns.
func (r *rig) views(a *mat.Dense) [2]tile.Tile {
	r.use(1)
	return [2]tile.Tile{r.pack([]*mat.Dense{a}), r.pack([]*mat.Dense{mat.DenseCopyOf(a.T())}).T()}
}

func (r *rig) checkElementwise(t *testing.T, rng *rand.Rand) {
	rows, cols := 1+rng.IntN(20), r.N
	z, x := kit.Normal(rng, rows, cols), kit.Normal(rng, rows, cols)
	for _, dims := range [][2]int{{rows, cols}, {1, cols}, {rows, 1}, {1, 1}} {
		y := kit.Normal(rng, dims[0], dims[1])
		var product, want mat.Dense
		product.Apply(func(i, j int, x float64) float64 { return x * y.At(i%dims[0], j%dims[1]) }, x)
		want.Add(z, &product)
		for turned := range 4 {
			what := fmt.Sprintf("%d×%d with %v, turned %b: ", rows, cols, dims, turned)
			dst, a, b := r.views(z)[turned%2], r.views(x)[turned/2], r.views(y)[turned/2]
			r.Map(tile.AddMul, dst, a, b)
			kit.Close(t, what+"AddMul", r.unpack(dst)[0], &want, 1e-15)
			r.Apply(tile.Copy, dst, a)
			kit.Close(t, what+"Copy", r.unpack(dst)[0], x, 0)
			for fold := range tile.FoldCount {
				folded := r.blank(1, cols)
				r.Reduce(fold, folded, a, b)
				for j, got := range kit.Flatten(r.unpack(folded)...) {
					column := x.ColView(j)
					kit.Near(t, what+"Reduce", got, [...]float64{
						tile.Dot: mat.Sum(product.ColView(j)), tile.Total: mat.Sum(column),
						tile.Min: mat.Min(column), tile.Max: mat.Max(column),
					}[fold], 1e-13)
				}
			}
			r.Map(tile.Times, a, a, b)
			kit.Close(t, what+"Times in place", r.unpack(a)[0], &product, 0)
		}
	}
}

// triangle returns a with zeros above the diagonal if lower, and below it if upper.
func triangle(a mat.Matrix, lower, upper bool) *mat.Dense {
	var part mat.Dense
	part.Apply(func(i, j int, x float64) float64 {
		if lower && j > i || upper && j < i {
			return 0
		}
		return x
	}, a)
	return &part
}

// checkShapes multiplies with every shape, and with each matrix in both orientations.
func (r *rig) checkShapes(t *testing.T, rng *rand.Rand) {
	n := r.N
	b := kit.Normal(rng, n, n)
	rights := r.views(b)
	for _, operand := range []tile.Shape{tile.Dense, tile.LowerOperand, tile.UpperOperand} {
		a := triangle(kit.Normal(rng, n, n), operand == tile.LowerOperand, operand == tile.UpperOperand)
		lefts, product := r.views(a), kit.Product(a, b)
		for _, result := range []tile.Shape{tile.Dense, tile.LowerResult, tile.UpperResult} {
			wanted := func(c mat.Matrix) *mat.Dense {
				return triangle(c, result == tile.LowerResult, result == tile.UpperResult)
			}
			for _, c := range []tile.Tile{r.blank(n, n), r.blank(n, n).T()} {
				r.Mul(c, lefts[rng.IntN(2)], rights[rng.IntN(2)], operand|result)
				kit.Close(t, fmt.Sprintf("n=%d, shape %b, step %d", n, operand|result, c.ColStep),
					wanted(r.unpack(c)[0]), wanted(product), 1e-14)
			}
		}
	}
}

func (r *rig) checkSymmetrize(t *testing.T, rng *rand.Rand) {
	a, largest, skew := kit.Normal(rng, r.N, r.N), r.blank(1, 1), r.blank(1, 1)
	own := r.views(a)[0]
	r.Symmetrize(own, largest, skew)
	got := r.unpack(own)[0]
	kit.Close(t, "Symmetrize", got, kit.Sum(0.5, a, 0.5, a.T()), 1e-15)
	if !mat.Equal(got, got.T()) || largest.Data[0] != max(mat.Max(got), -mat.Min(got)) ||
		skew.Data[0] != mat.Max(kit.Sum(1, a, -1, a.T())) {
		t.Fatalf("n=%d: Symmetrize gave the size %g and the skew %g, or is not exact", r.N, largest.Data[0], skew.Data[0])
	}
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		own = r.views(a)[0]
		*own.At(0, rng.IntN(r.N), rng.IntN(r.N)) = bad
		r.Symmetrize(own, largest, skew)
		if !math.IsNaN(largest.Data[0]) {
			t.Fatalf("n=%d: Symmetrize missed %g", r.N, bad)
		}
	}
}

func (r *rig) checkContiguousRotate(t *testing.T, rng *rand.Rand) {
	before := kit.Normal(rng, r.N, r.N)
	a := r.views(before)[1]
	if !r.Rotate(a, 0, r.N-1, 1e-15) || r.Rotate(a, 0, r.N-1, 1e-12) {
		t.Fatalf("n=%d: one rotation should be needed, and then none", r.N)
	}
	after := r.unpack(a)[0]
	kit.Close(t, "AAᵀ after Rotate", kit.Product(after, after.T()), kit.Product(before, before.T()), 1e-14)
}
