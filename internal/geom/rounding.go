package geom

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// A singular matrix that was rounded to single precision may come out positive definite, with a
// smallest eigenvalue that is only noise. These routines find such lanes, and change no result. Each
// first screens them by a number that the work on the matrix has already produced.

const (
	// SingleEpsilon is the spacing of float32 numbers at 1.
	SingleEpsilon = 0x1p-23
	// growthShortfall allows for a growth that falls short of the reciprocal of the smallest eigenvalue.
	// Among 60,000 random matrices of orders 5 to 40 that lacked one rank, one needed more than 64.
	growthShortfall = 256
)

// roundedZero returns the eigenvalue, at unit diagonal, up to which a matrix of order n is singular
// in single precision. The errors have random signs, so storage and products in that precision move a
// lone zero by up to about 2ε at any order. Where there are several zeros, one nearly always turns negative.
func roundedZero(n int) float64 { return float64(min(n, 4)) * SingleEpsilon }

// NoteRoundedFactor sets rounded for the lanes in which l·lᵀ is singular in single precision, and
// clears it for the others. l and growth are from Factor. It does nothing if rounded is nil.
func (w *Workspace) NoteRoundedFactor(rounded []bool, l, growth tile.Tile) {
	if rounded == nil {
		return
	}
	limit := 1 / (growthShortfall * roundedZero(w.N))
	for lane, g := range growth.Data[:w.Count] {
		rounded[lane] = g >= limit
	}
	w.confirmRounded(rounded, func(dst tile.Tile) { w.LowerGram(dst, l, tile.LowerOperand) })
}

// NoteRoundedMatrix is NoteRoundedFactor for an operand whose logarithm or power was just taken. At unit
// diagonal no eigenvalue is below the reciprocal of the spread, and that work left at least the spread's root in Noise.
func (w *Workspace) NoteRoundedMatrix(x *Operand) {
	if x.Rounded == nil {
		return
	}
	limit := 1 / math.Sqrt(roundedZero(w.N))
	for lane, noise := range w.Noise[:w.Count] {
		x.Rounded[lane] = !(noise > 0 && noise < limit)
	}
	w.confirmRounded(x.Rounded, func(dst tile.Tile) { w.Apply(tile.Copy, dst, x.Matrix) })
}

// confirmRounded clears the suspects that are still positive definite when their diagonal is lowered by
// roundedZero of itself. The channels' units have no part in that. matrix writes the lower triangles.
func (w *Workspace) confirmRounded(suspects []bool, matrix func(dst tile.Tile)) {
	if !slices.Contains(suspects[:w.Count], true) {
		return
	}
	defer w.Rewind(w.Mark())
	lowered, growth := w.Matrix(), w.Scalars()
	matrix(lowered)
	w.Scale(lowered.Diagonal(), 1-roundedZero(w.N), lowered.Diagonal())
	w.Cholesky(lowered, growth)
	for lane, g := range growth.Data[:w.Count] {
		suspects[lane] = suspects[lane] && !tile.Finite(g)
	}
}
