//go:build (amd64 || arm64) && !purego

package kernel

import (
	"fmt"
	"runtime/debug"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func TestSingleStaysInsideItsMemory(t *testing.T) {
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		for _, n := range append(orders(), 129, 263, 530) {
			a := kit.Symmetric(kit.Seeded(n), n)
			for i := range n {
				a.Set(i, i, float64(2*n))
			}
			a.Scale(0.5/float64(n), a)
			for _, atEnd := range []bool{false, true} {
				t.Run(fmt.Sprintf("n=%d/atEnd=%t", n, atEnd), func(t *testing.T) {
					defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
					r := open(n)
					r.allocate = guarded(t, atEnd)
					r.Kernels.(*single).allocate = r.allocate
					r.runEveryKernel(a)
				})
			}
		}
	})
}

// runEveryKernel checks no result. Its tiles have no padding, and so end with their last element.
func (r *rig) runEveryKernel(positive *mat.Dense) {
	n := r.N
	tight := func(rows, cols int) tile.Tile { return rowMajorView(r.allocate(rows*cols), rows, cols) }
	a, l, c, row, scalar, flat := tight(n, n), tight(n, n), tight(n, n), tight(1, n), tight(1, 1), r.allocate(n*n)
	copy(flat, kit.Flatten(positive))
	r.Pack(a, flat, []int{0})
	r.Unpack(flat, []int{0}, a.T())
	r.Symmetrize(a, scalar, scalar)
	r.Eigen(row, c, a)
	r.Eigen(row, tile.Tile{}, a)
	for f := range tile.LogNorm + 1 {
		r.Evaluate(f, c, tight(1, tile.BoundCount), a, tile.WidestExponential)
	}
	r.Apply(tile.Copy, l, a)
	r.Cholesky(l, scalar)
	r.Invert(c, l)
	r.Whiten(l, c)
	r.Rotate(c.T(), 0, n-1, 0)
	for _, view := range []tile.Tile{c, c.T()} {
		for _, other := range []tile.Tile{a, a.T(), row, row.T(), scalar} {
			r.Map(tile.AddMul, view, view, other)
			r.Reduce(tile.Dot, row, view, other)
		}
		shapes := []tile.Shape{tile.Dense, tile.LowerOperand | tile.UpperResult, tile.UpperOperand | tile.LowerResult}
		for _, shape := range shapes {
			r.Mul(view, l, a, shape)
			r.Mul(view, l.T(), a.T(), shape)
		}
	}
}
