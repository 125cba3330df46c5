package kernel

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/internal/tile"
)

// onLibrary returns the constructor of a backend on a library, or nil if the
// build lacks the library.
func onLibrary(open func(n int) dense.Library) tile.Opener {
	if open == nil {
		return nil
	}
	return func(n int, _ tile.Use) tile.Kernels { return &library{newPlain(n, 1), open(n)} }
}

// library overrides the cubic kernels of plain with BLAS and LAPACK.
type library struct {
	*plain
	lib dense.Library
}

// rowMajor describes t to BLAS, unless it is too thin to be worth a call.
func rowMajor(t *tile.Tile) (trans blas.Transpose, stride int, ok bool) {
	if t.Rows == 1 || t.Cols == 1 {
		return 0, 0, false
	}
	if t.ColStep == 1 {
		return blas.NoTrans, t.RowStep, true
	}
	if t.RowStep == 1 {
		return blas.Trans, t.ColStep, true
	}
	return 0, 0, false
}

func (l *library) Mul(c, a, b tile.Tile, shape tile.Shape) {
	out, left, right := c, a, b
	if c.ColStep != 1 {
		out, left, right = c.T(), b.T(), a.T()
	}
	_, outStride, outOK := rowMajor(&out)
	leftTrans, leftStride, leftOK := rowMajor(&left)
	rightTrans, rightStride, rightOK := rowMajor(&right)
	if !outOK || !leftOK || !rightOK {
		l.plain.Mul(c, a, b, shape)
		return
	}
	l.lib.Dgemm(leftTrans, rightTrans, out.Rows, out.Cols, left.Cols,
		1, left.Data, leftStride, right.Data, rightStride, 0, out.Data, outStride)
}

func (l *library) PartialScatter(part []float64, samples tile.Tile, _ [2][]float64) {
	l.partialScatterBy(l.Mul, part, &samples)
}

func (l *library) MergeScatters(dst, parts []float64, offsets []int, samples tile.Tile, scale float64) {
	l.PartialScatter(dst, samples, [2][]float64{})
	l.addScatters(dst, parts, offsets, scale)
}

func (l *library) Scatter(dst, signal tile.Tile, scale float64, add bool) {
	l.scatterBy(l.Mul, longStrip, &dst, &signal, scale, add)
}

func (l *library) Solve(lower, b tile.Tile, shape tile.Shape) {
	trans, stride, ok := rowMajor(&b)
	switch {
	case !ok:
		l.plain.Solve(lower, b, shape)
	case trans == blas.NoTrans:
		l.lib.Dtrsm(blas.Left, blas.Lower, blas.NoTrans, blas.NonUnit, b.Rows, b.Cols, 1, lower.Data,
			lower.RowStep, b.Data, stride)
	default:
		l.lib.Dtrsm(blas.Right, blas.Lower, blas.Trans, blas.NonUnit, b.Cols, b.Rows, 1, lower.Data,
			lower.RowStep, b.Data, stride)
	}
}

func (l *library) Cholesky(a, growth tile.Tile) {
	if !l.lib.Cholesky(a.Data, a.RowStep) {
		a.SetScaledIdentity(0, math.NaN())
	}
	l.finishCholesky(&a, &growth)
}

func (l *library) Eigen(values, vectors, a tile.Tile) {
	unit := l.normalize(a.Data, a.RowStep)
	if math.IsNaN(unit) || !l.lib.Eigen(l.d, l.reduced, vectors.Data != nil) {
		unit = math.NaN()
	}
	// The library left the eigenvectors in reduced.
	l.basis, l.reduced = l.reduced, l.basis
	l.storeEigen(&values, &vectors, 0, unit)
}

// Evaluate declines every lane, so that the library's eigendecomposition does the work.
func (l *library) Evaluate(_ tile.Function, _, spectrum, _ tile.Tile, _ float64) {
	*spectrum.At(0, 0, tile.Spread) = math.NaN()
}

func (l *library) Weigh(dst, signal tile.Tile, scales, offsets, whitener []float64) (logs, squares float64) {
	return l.weighBy(l.Mul, &dst, &signal, scales, offsets, whitener)
}
