//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// triangleRows is how many rows are finished before the rest are brought up to date.
const triangleRows = 96

// Solve is blocked forward substitution. It solves for triangleRows rows, and subtracts their
// contribution from the rows below by one product.
func (s *single) Solve(l, b tile.Tile, shape tile.Shape) {
	n := s.n
	s.mustBeSquare(&l)
	mustFit(&b, n, b.Cols)
	inverses := s.floats(inversesBuffer, n)
	for i := range inverses {
		inverses[i] = 1 / l.Data[i*l.RowStep+i]
	}
	for k := 0; k < n; k += triangleRows {
		end := min(k+triangleRows, n)
		left := 0
		right := b.Cols
		if shape&tile.LowerOperand != 0 {
			right = min(right, end)
		}
		if shape&tile.UpperResult != 0 {
			left = k
		}
		s.solveRows(triangularRows{l, b, inverses, shape, k, end, left, right})
		if shape&tile.UpperResult != 0 {
			left = end
		}
		if end < n && left < right {
			solved, rest := b.Block(k, left, end-k, right-left), b.Block(end, left, n-end, right-left)
			s.product(rest, l.Block(end, k, n-end, end-k), solved, shape&tile.UpperResult, -1)
		}
	}
}

// triangularRows is the rows [top, bottom) and the columns [left, right) of a forward substitution in b,
// from which the contribution of the rows above has been subtracted.
type triangularRows struct {
	l, b                     tile.Tile
	inverses                 []float64
	shape                    tile.Shape
	top, bottom, left, right int
}

func (s *single) solveRows(t triangularRows) {
	rows, cols := t.bottom-t.top, t.right-t.left
	sets := s.sharers(min(rows*rows/2*cols/leastProducts, s.panelsIn(cols)))
	if sets > 1 {
		s.sharePanels(sets, t.solve)
	} else {
		t.solve(s, allPanels)
	}
}

// solve finishes some panels of the rows.
func (t triangularRows) solve(s *single, panels panelSet) {
	for j := t.left + panels.first*s.panelCols; j < t.right; j += panels.stride * s.panelCols {
		cols := min(s.panelCols, t.right-j)
		top, bottom := solveRange(t.shape, j, cols, t.b.Rows)
		top = max(top, t.top)
		bottom = min(bottom, t.bottom)
		triangle := t.l.Block(top, top, bottom-top, bottom-top)
		part := t.b.Block(top, j, bottom-top, cols)
		if part.ColStep == 1 && s.roundDown(cols) == cols {
			s.substitute(&triangle, &part, t.inverses[top:])
			continue
		}
		packed := s.packed(part)
		s.substitute(&triangle, &packed, t.inverses[top:])
		s.copy(part, packed.Block(0, 0, part.Rows, cols))
	}
}

// substitute replaces b with l⁻¹·b, given the reciprocals of l's diagonal. b's rows are
// contiguous, and whole vectors.
func (s *single) substitute(l, b *tile.Tile, inverses []float64) {
	mustFit(l, b.Rows, b.Rows)
	mustFit(b, l.Rows, s.roundDown(b.Cols))
	inverses = inverses[:b.Rows]
	tall := b.Rows / tallRows * tallRows
	for j := 0; j < b.Cols; j += s.panelCols {
		vectors := s.vectorsIn(min(s.panelCols, b.Cols-j))
		s.asm.substitute[1][vectors](&l.Data[0], &b.Data[j], &inverses[0], 8*l.RowStep, 8*l.ColStep,
			8*b.RowStep, 0, tall/tallRows)
		if tall < b.Rows {
			s.asm.substitute[0][vectors](&l.Data[tall*l.RowStep], &b.Data[j], &inverses[tall],
				8*l.RowStep, 8*l.ColStep, 8*b.RowStep, tall, b.Rows-tall)
		}
	}
}

// Cholesky is blocked, and computes U = Lᵀ, so that the vectors run along contiguous rows. An extra
// column undergoes the same elimination, and so solves L·y = b for the growth, as in plain.finishCholesky.
func (s *single) Cholesky(a, growth tile.Tile) {
	n := s.n
	s.mustBeSquare(&a)
	u := s.matrix(reducedBuffer, n, s.roundUp(n+1))
	s.copy(u.Block(0, 0, n, n), a.T())
	for i := range n {
		clear(u.Data[i*u.RowStep:][n:u.Cols])
		s.work[i] = math.Sqrt(a.Data[i*a.RowStep+i])
	}
	k := 0
	for ; k+triangleRows < n; k += triangleRows {
		end := k + triangleRows
		s.factorRows(&u, k, end)
		done := u.Block(k, end, end-k, u.Cols-end)
		s.product(u.Block(end, end, n-end, done.Cols), done.Block(0, 0, done.Rows, n-end).T(), done, tile.UpperResult, -1)
	}
	s.factorBlock(u.Block(k, k, n-k, u.Cols-k), s.work[k:])
	s.copy(a, u.Block(0, 0, n, n).T())
	s.ClearUpper(a)
	sum := 0.0
	for i := range n {
		y := u.Data[i*u.RowStep+n]
		sum += y * y
	}
	growth.Data[0] = sum
}

// factorRows finishes the rows [k, end) of U, from which the contribution of the rows above has been
// subtracted. Their diagonal block is factored apart, with y beside it. The other columns are then
// independent of each other.
func (s *single) factorRows(u *tile.Tile, k, end int) {
	rows := end - k
	block := s.matrix(stackBuffer, rows, rows+s.width)
	diagonal, y := u.Block(k, k, rows, rows), u.Block(k, s.n, rows, 1)
	clear(block.Data)
	s.copy(block.Block(0, 0, rows, rows), diagonal)
	s.copy(block.Block(0, rows, rows, 1), y)
	s.factorBlock(block, s.work[k:])
	s.copy(diagonal, block.Block(0, 0, rows, rows))
	inverses := s.floats(inversesBuffer, s.n)
	for i := k; i < end; i++ {
		inverses[i] = 1 / u.Data[i*u.RowStep+i]
	}
	s.solveRows(triangularRows{u.T(), *u, inverses, tile.Dense, k, end, end, u.Cols})
	s.copy(y, block.Block(0, rows, rows, 1))
}

// factorBlock factors a diagonal block of U, in which y is the column after the last pivot.
func (s *single) factorBlock(u tile.Tile, sizes []float64) {
	for i := 0; i < u.Rows; i += tallRows {
		rows := min(tallRows, u.Rows-i)
		left := s.roundDown(i)
		strip := u.Block(i, left, rows, u.Cols-left)
		if i > 0 {
			s.product(strip, u.Block(0, i, i, rows).T(), u.Block(0, left, i, strip.Cols), tile.Dense, -1)
		}
		s.factorStrip(&strip, i-left, u.Rows-left, sizes[i:])
	}
}

// factorStrip finishes a few rows of U, from which the contribution of the rows above has been
// subtracted. pivotCol is the column of their first pivot, probeCol that of y, and sizes has |b|.
func (s *single) factorStrip(strip *tile.Tile, pivotCol, probeCol int, sizes []float64) {
	small := s.floats(smallBuffer, tallRows*(tallRows+1))
	l := rowMajorView(small, strip.Rows, strip.Rows)
	inverses := small[tallRows*tallRows:]
	var y [tallRows]float64
	for i := range strip.Rows {
		own, row := small[i*l.RowStep:][:i+1], strip.Data[i*strip.RowStep:]
		square, probe := row[pivotCol+i], row[probeCol]
		for j := range i {
			x := strip.Data[j*strip.RowStep+pivotCol+i]
			for k, other := range small[j*l.RowStep:][:j] {
				x -= own[k] * other
			}
			x *= inverses[j]
			own[j] = x
			square -= x * x
			probe -= x * y[j]
		}
		own[i] = math.Sqrt(square)
		inverses[i] = 1 / own[i]
		b := math.Copysign(sizes[i], probe)
		y[i] = (probe + b) * inverses[i]
		row[probeCol] += b
	}
	s.substitute(&l, strip, inverses)
	for i := range strip.Rows {
		for j, x := range small[i*l.RowStep:][:i+1] {
			strip.Data[j*strip.RowStep+pivotCol+i] = x
		}
	}
}
