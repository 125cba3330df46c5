package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// A complex matrix of order n is worked on as the real one of order N = 2n in which each a + ib has
// become the block [a −b; b a]. That keeps sums, products and Cholesky factors, turns the conjugate
// transpose into the transpose, and has every eigenvalue twice. A sample has the real and imaginary
// part of each channel in turn. So only the conversions to and from this real form know about complex
// numbers, and they are here.

// Field says whether numbers are real or complex. In memory a complex one is its two parts.
type Field bool

// The fields.
const (
	Real    Field = false
	Complex Field = true
)

// Parts returns the float64s in one number, which is also N over n.
func (f Field) Parts() int {
	if f == Complex {
		return 2
	}
	return 1
}

// Floats returns the float64s in the memory of a matrix that is worked on at order N.
func (f Field) Floats(order int) int { return order * order / f.Parts() }

// Stretch returns what the embedding multiplies a distance by.
func (f Field) Stretch() float64 { return math.Sqrt(float64(f.Parts())) }

// Promote returns real numbers as complex ones.
func Promote(values []float64) []float64 {
	promoted := make([]float64, 2*len(values))
	for k, x := range values {
		promoted[2*k] = x
	}
	return promoted
}

// Assume promises, until Release, that every matrix whose function is taken belongs to the field.
// Real forms then take half the arithmetic.
func (w *Workspace) Assume(f Field) {
	if f == Complex {
		w.hermitian, _ = w.Kernels.(tile.Hermitian)
	}
}

// NewStored returns a tile for a matrix as it lies in memory, with each number's parts side by side.
func (w *Workspace) NewStored(f Field, rows, cols int) tile.Tile {
	if f == Real {
		return w.New(rows, cols, w.Panels)
	}
	t := w.New(1, 2*rows*cols, w.Panels)
	t.Rows = rows
	t.Cols = 2 * cols
	t.RowStep = 2 * cols * t.ColStep
	return t
}

// everyOther returns the view of every other column, from the first or the second.
func everyOther(t tile.Tile, first int) tile.Tile {
	t = t.Block(0, first, t.Rows, t.Cols/2)
	t.ColStep *= 2
	return t
}

// corner returns the view of element (i, j) of each 2×2 block.
func corner(t tile.Tile, i, j int) tile.Tile { return everyOther(everyOther(t, j).T(), i).T() }

// embed sets dst to the real form of a stored complex matrix.
func (w *Workspace) embed(dst, stored tile.Tile) {
	re, im := everyOther(stored, 0), everyOther(stored, 1)
	w.Apply(tile.Copy, corner(dst, 0, 0), re)
	w.Apply(tile.Copy, corner(dst, 1, 1), re)
	w.Apply(tile.Copy, corner(dst, 1, 0), im)
	w.Scale(corner(dst, 0, 1), -1, im)
}

// PackMatrices is Pack for square matrices, which it embeds if they are complex.
func (w *Workspace) PackMatrices(f Field, dst tile.Tile, src []float64, offsets []int) {
	if f == Real {
		w.Pack(dst, src, offsets)
		return
	}
	defer w.Rewind(w.Mark())
	stored := w.NewStored(Complex, w.N/2, w.N/2)
	w.Pack(stored, src, offsets)
	w.embed(dst, stored)
}

// Extract stores the complex matrix whose real form is nearest to a, and destroys a. If a is
// exactly symmetric, it is exactly Hermitian.
func (w *Workspace) Extract(stored, a tile.Tile) {
	w.Scale(a, 0.5, a)
	w.sumCorners(stored, a)
}

// sumCorners stores (p + s) + i·(r − q) for each block [p q; r s] of a. It is Extract without the halving.
func (w *Workspace) sumCorners(stored, a tile.Tile) {
	w.Map(tile.Add, everyOther(stored, 0), corner(a, 0, 0), corner(a, 1, 1))
	w.Map(tile.Sub, everyOther(stored, 1), corner(a, 1, 0), corner(a, 0, 1))
}

// Stored returns a result as it is to lie in memory. For complex numbers that is a new tile, and a
// is destroyed.
func (w *Workspace) Stored(f Field, a tile.Tile) tile.Tile {
	if f == Real {
		return a
	}
	stored := w.NewStored(f, w.N/2, w.N/2)
	w.Extract(stored, a)
	return stored
}

// Conform replaces a with the nearest real form of a complex matrix.
func (w *Workspace) Conform(a tile.Tile) {
	defer w.Rewind(w.Mark())
	w.embed(a, w.Stored(Complex, a))
}

// ConformWhitener is Conform for a lower triangular l that is nearly a real form. To keep l triangular
// its complex diagonal must be real, so each row is multiplied by 1 − iθ, with θ the small phase of its
// diagonal element. To first order in θ, that changes the length of no whitened sample.
func (w *Workspace) ConformWhitener(l tile.Tile) {
	defer w.Rewind(w.Mark())
	n := w.N / 2
	stored := w.Stored(Complex, l)
	re, im := everyOther(stored, 0), everyOther(stored, 1)
	angles := w.New(1, n, w.Panels)
	correction := w.New(n, n, w.Panels)
	w.Map(tile.Over, angles, im.Diagonal(), re.Diagonal())
	w.Map(tile.Times, correction, re, angles.T())
	w.Map(tile.AddMul, re, im, angles.T())
	w.Map(tile.Sub, im, im, correction)
	w.Apply(tile.Copy, im.Diagonal(), w.Constant(0))
	w.embed(l, stored)
}

// Circularise turns Σ x·xᵀ, over the samples' parts, into the real form of Σ z·zᴴ.
func (w *Workspace) Circularise(scatter tile.Tile) {
	defer w.Rewind(w.Mark())
	stored := w.NewStored(Complex, w.N/2, w.N/2)
	w.sumCorners(stored, scatter)
	w.embed(scatter, stored)
}

// ExtractValues sets the row dst to the mean of each pair of ascending eigenvalues, and destroys those.
func (w *Workspace) ExtractValues(dst, values tile.Tile) {
	w.Scale(values, 0.5, values)
	w.Map(tile.Add, dst, everyOther(values, 0), everyOther(values, 1))
}

// EmbedLane sets a lane of dst, which is zero, to the real form of a lane of a real matrix.
func EmbedLane(dst tile.Tile, to int, a *tile.Tile, from int) {
	for k := range 2 {
		view := corner(dst, k, k)
		view.CopyLane(to, a, from)
	}
}

// CirculariseFlat is Circularise for one row-major matrix. It reports whether that stays finite.
func CirculariseFlat(s []float64, order int) (finite bool) {
	zeroOrNaN := 0.0
	for i := 0; i < order; i += 2 {
		upper, lower := s[i*order:][:order], s[(i+1)*order:][:order]
		for j := 0; j < order; j += 2 {
			re := upper[j] + lower[j+1]
			im := lower[j] - upper[j+1]
			upper[j], upper[j+1] = re, -im
			lower[j], lower[j+1] = im, re
			zeroOrNaN += tile.NaNUnlessFinite(re) + tile.NaNUnlessFinite(im)
		}
	}
	return zeroOrNaN == 0
}

// ExtractFlat stores the complex matrix of a row-major real form.
func ExtractFlat(stored, a []float64, order int) {
	for i := 0; i < order; i += 2 {
		for j := 0; j < order; j += 2 {
			stored[i/2*order+j], stored[i/2*order+j+1] = a[i*order+j], a[(i+1)*order+j]
		}
	}
}
