//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// reduce does what plain's normalize and tridiagonalize do, and returns the reflectors and the
// unit. If that is NaN it stops there.
//
// Each reflector's rank-two update, A −= v·wᵀ + w·vᵀ, is left pending, and is applied in the same pass
// over the matrix that multiplies it by the next reflector. So each step reads the matrix once.
func (s *single) reduce(a *tile.Tile) (reflectors tile.Tile, unit float64) {
	n, width := s.n, s.width
	s.mustBeSquare(a)
	t := s.matrix(reducedBuffer, s.padded, s.padded)
	for i := 0; i < n; i += width {
		rows := min(width, n-i)
		s.copy(t.Block(i, 0, rows, i+rows), a.Block(i, 0, rows, i+rows))
	}
	clear(t.Data[n*t.RowStep:])
	s.asm.normalizeBlocks(&t.Data[0], 8*t.RowStep, s.padded, &s.d[0])
	unit = s.d[0]
	if math.IsNaN(unit) {
		return t, unit
	}

	work := s.floats(smallBuffer, reductionParts*s.padded)
	clear(work)
	// work interleaves reductionParts arrays, a vector at a time.
	pending := func(i int) (v, w float64) {
		parts := work[i+(reductionParts-1)*s.roundDown(i):]
		return parts[pendingV*width], parts[pendingW*width]
	}
	for r := n - 1; r > 0; r-- {
		if r%8 == 0 {
			s.poll()
		}
		row := t.Data[r*t.RowStep:]
		v, w := pending(r)
		vLast, wLast := pending(r - 1)
		s.d[r] = row[r] - 2*v*w
		s.asm.eliminateRow(&t.Data[0], &row[0], &work[0], &s.e[r-1], &s.tau[r], 8*t.RowStep,
			s.vectorsIn(r-1), v, w, row[r-1]-(v*wLast+w*vLast), float64((r-1)&(width-1)))
	}
	s.d[0], s.e[n-1] = t.Data[0], 0
	return t, unit
}

// blockSize returns how many reflectors are applied together.
func (s *single) blockSize() int {
	if s.n < 320 {
		return 16
	}
	return 32
}

// blockReflector returns the V and Y for which I − Vᵀ·Y is the product of some reflectors, from
// the given one on. V has their vectors as rows, and Y solves (diag(1/τ) + L)·Y = V, where L is the
// strict lower triangle of V·Vᵀ. Y is written into the first rows of scratch.
func (s *single) blockReflector(reflectors, scratch *tile.Tile, first int) (v, y tile.Tile) {
	count := min(s.blockSize(), s.padded-first)
	v = reflectors.Block(first, 0, count, first+count)
	y = scratch.Block(0, 0, count, first+count)
	for i := range count {
		clear(v.Data[i*v.RowStep:][s.roundUp(first+i):v.Cols])
	}
	gram := s.matrix(smallBuffer, count, count)
	s.product(gram, v, v.T(), tile.LowerResult, assign)
	s.copy(y, v)
	s.substitute(&gram, &y, s.tau[first:])
	return v, y
}

// reflectColumns applies all the reflectors to z from the left.
func (s *single) reflectColumns(z, reflectors *tile.Tile) {
	size := s.blockSize()
	stack := s.matrix(stackBuffer, 2*size, s.padded)
	for first := 0; first < s.n; first += size {
		v, y := s.blockReflector(reflectors, &stack, first)
		x := stack.Block(size, 0, v.Rows, z.Cols)
		rows := z.Block(0, 0, v.Cols, z.Cols)
		s.product(x, y, rows, tile.Dense, assign)
		s.product(rows, v.T(), x, tile.Dense, -1)
	}
}

// reflectBothSides applies all the reflectors to both sides of the upper triangle of f. With
// X = Y·F and W = X − ½·X·Yᵀ·V, a block of them subtracts Vᵀ·W + Wᵀ·V.
func (s *single) reflectBothSides(f, reflectors *tile.Tile) {
	size := s.blockSize()
	stack := s.matrix(stackBuffer, 3*size, s.padded)
	for first := 0; first < s.n; first += size {
		v, y := s.blockReflector(reflectors, &stack, first)
		k, m := v.Rows, v.Cols
		s.asm.mirrorBlocks[1](&f.Data[0], 8*f.RowStep, m)
		x := stack.Block(k, 0, k, f.Cols)
		w := stack.Block(k, 0, k, m)
		inner := s.matrix(smallBuffer, k, k)
		s.product(x, y, f.Block(0, 0, m, f.Cols), tile.Dense, assign)
		s.product(inner, w, y.T(), tile.Dense, assign)
		s.product(w, inner, v, tile.Dense, -0.5)
		// With V both above and below W, the two terms are one product.
		s.copy(y, v)
		s.copy(stack.Block(2*k, 0, k, m), v)
		s.product(f.Block(0, 0, m, m), stack.Block(0, 0, 2*k, m).T(), stack.Block(k, 0, 2*k, m), tile.UpperResult, -1)
		if m < f.Cols {
			s.product(f.Block(0, m, m, f.Cols-m), v.T(), x.Block(0, m, k, f.Cols-m), tile.Dense, -1)
		}
	}
}

func (s *single) Eigen(values, vectors, a tile.Tile) {
	mustFit(&values, 1, s.n)
	reflectors, unit := s.reduce(&a)
	found := !math.IsNaN(unit)
	if vectors.Data == nil {
		found = found && s.diagonalize(nil)
	} else {
		s.mustBeSquare(&vectors)
		found = found && s.findVectors(&vectors, &reflectors)
		if !found {
			vectors.SetScaledIdentity(0, math.NaN())
		}
	}
	if !found {
		unit = math.NaN()
	}
	s.storeEigen(&values, &tile.Tile{}, 0, unit)
}

// findVectors finishes a decomposition from the tridiagonal form, and reports whether it converged.
func (s *single) findVectors(vectors, reflectors *tile.Tile) bool {
	rows := s.matrix(resultBuffer, s.padded, s.padded)
	if !s.divide(rows) {
		return false
	}
	columns := s.matrix(gatheredBuffer, s.padded, s.padded)
	s.copy(columns, rows.T())
	s.reflectColumns(&columns, reflectors)
	s.copy(*vectors, columns.Block(0, 0, s.n, s.n))
	return true
}
