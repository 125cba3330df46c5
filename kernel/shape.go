package kernel

import "github.com/spdopt/spdopt/internal/tile"

const errShape = "kernel: tiles do not fit the operation"

// sweepsPerRow bounds the QL iteration. Under two are needed on average.
const sweepsPerRow = 60

// scratch allocates what the assembly works in. Tests put guard pages around it.
var scratch = tile.Aligned

// repeatTo stretches an operand with one row or one column to like's shape.
func repeatTo(t, like *tile.Tile) {
	if t.Rows == 1 {
		t.Rows, t.RowStep = like.Rows, 0
	}
	if t.Cols == 1 {
		t.Cols, t.ColStep = like.Cols, 0
	}
}

// productRange returns the columns of a product that are wanted in the given
// rows from i on. In their sums, only the depth terms after the first skip can differ
// from zero.
func productRange(shape tile.Shape, i, rows, cols, inner int) (from, to, skip, depth int) {
	to, depth = cols, inner
	if shape&tile.LowerOperand != 0 {
		depth = i + rows
	}
	if shape&tile.UpperOperand != 0 {
		skip, depth = i, depth-i
	}
	if shape&tile.LowerResult != 0 {
		to = i + rows
	}
	if shape&tile.UpperResult != 0 {
		from = i
	}
	return from, to, skip, depth
}

// solveRange returns the rows that forward substitution must visit in the given
// columns from j on.
func solveRange(shape tile.Shape, j, cols, n int) (from, to int) {
	to = n
	if shape&tile.LowerOperand != 0 {
		from = j
	}
	if shape&tile.UpperResult != 0 {
		to = j + cols
	}
	return from, to
}
