//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"
	"math/bits"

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
	pass := &s.pass
	*pass = reductionPass{a: t, work: work, sums: s.floats(bandsBuffer, bandsFor(s.padded)*t.RowStep)}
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
		whole := s.vectorsIn(r - 1)
		s.asm.makeReflector(&row[0], &work[0], &s.e[r-1], &s.tau[r], whole,
			v, w, row[r-1]-(v*wLast+w*vLast), float64((r-1)&(width-1)))
		pass.run(s, whole+1)
		s.asm.makeUpdate(&work[0], &pass.sums[0], &s.tau[r], whole+1)
	}
	s.d[0], s.e[n-1] = t.Data[0], 0
	return t, unit
}

// bandRows is the fewest rows, on average, in a band of a reduction's pass.
const bandRows = 96

// prefetchedFrom is the order from which a triangle, of 8 MB, outgrows a core's share of most caches.
const prefetchedFrom = 1408

// bandsFor returns into how many bands a pass over so many rows is cut. It is a power of two, which
// most teams divide evenly.
func bandsFor(rows int) int { return 1 << bits.Len(uint(rows/(2*bandRows))) }

// reductionPass is the pass of a reduction's step over the lower triangle. It is cut into bands of rows
// with equal areas. Each band sums its own part of the product, and the parts are added in order. The
// bands depend on the step alone, so any number of workers can share them.
type reductionPass struct {
	a    tile.Tile
	work []float64
	// sums has a row for each band, as long as a's. The first ends with the whole product.
	sums []float64
	// The pass covers so many vectors of rows, in so many bands.
	vectors, bands int
	upward         bool
}

// run applies the pending update to the first so many vectors of rows, and multiplies them by the reflector.
func (p *reductionPass) run(s *single, vectors int) {
	if vectors*s.width < 2*bandRows {
		s.asm.updateAndMultiply[0](&p.a.Data[0], &p.work[0], &p.sums[0], 8*p.a.RowStep, 0, vectors)
		return
	}
	if p.vectors != vectors { // a needless write would take the line from the other workers' caches
		p.vectors, p.bands = vectors, bandsFor(vectors*s.width)
	}
	if s.workers > 1 {
		s.share(p.bands, p.runBand)
	} else {
		// Going up and down in turn starts each pass with the bands that are still in the cache.
		p.upward = !p.upward
		for band := range p.bands {
			if p.upward {
				band = p.bands - 1 - band
			}
			p.runBand(s, band)
		}
	}
	clear(p.sums[p.bandStart(1)*s.width : vectors*s.width])
	total := stream{p.sums, 0, s.width}
	for band := 1; band < p.bands; band++ {
		part := stream{p.sums[band*p.a.RowStep:], 0, s.width}
		walkStreams(s.asm.apply[tile.Add], total, total, part, 1, p.bandStart(band+1))
	}
}

// bandStart returns the vector of rows at which a band starts.
func (p *reductionPass) bandStart(band int) int {
	return int(math.Round(float64(p.vectors) * math.Sqrt(float64(band)/float64(p.bands))))
}

func (p *reductionPass) runBand(s *single, band int) {
	first, end := p.bandStart(band), p.bandStart(band+1)
	sums := p.sums[band*p.a.RowStep:]
	clear(sums[:first*s.width])
	update := s.asm.updateAndMultiply[0]
	if p.vectors*s.width >= prefetchedFrom {
		update = s.asm.updateAndMultiply[1]
	}
	update(&p.a.Data[first*s.width*p.a.RowStep], &p.work[0], &sums[0], 8*p.a.RowStep, first, end-first)
}

// blockSize returns how many reflectors are applied together.
func (s *single) blockSize() int {
	switch {
	case s.n < 320:
		return 16
	case s.n < 1024:
		return 32
	}
	return 64
}

// blockVectors returns the vectors of a block of reflectors, from the given one on, as rows.
func (s *single) blockVectors(reflectors *tile.Tile, first int) tile.Tile {
	count := min(s.blockSize(), s.padded-first)
	return reflectors.Block(first, 0, count, first+count)
}

// prepareBlocks fills each block's vectors up with zeros, and finds the lower triangle of their Gram matrix.
func (s *single) prepareBlocks(reflectors tile.Tile) {
	size := s.blockSize()
	s.grams = s.matrix(gramsBuffer, s.padded, size)
	sets := s.sharers(s.n / size)
	if sets > 1 {
		s.share(sets, func(member *single, set int) { s.prepareSomeBlocks(member, reflectors, set*size, sets*size) })
	} else {
		s.prepareSomeBlocks(s, reflectors, 0, size)
	}
}

// prepareSomeBlocks is prepareBlocks, on a member's kernels, for the blocks that start every step rows.
func (s *single) prepareSomeBlocks(member *single, reflectors tile.Tile, first, step int) {
	for ; first < s.n; first += step {
		v := s.blockVectors(&reflectors, first)
		for i := range v.Rows {
			clear(v.Data[i*v.RowStep:][s.roundUp(first+i):v.Cols])
		}
		member.product(s.grams.Block(first, 0, v.Rows, v.Rows), v, v.T(), tile.LowerResult, assign)
	}
}

// blockReflector returns the V and Y for which I − Vᵀ·Y is the product of a prepared block of reflectors.
// V has their vectors as rows, and Y solves (diag(1/τ) + L)·Y = V, where L is the
// strict lower triangle of V·Vᵀ. Y is written into the first rows of scratch.
func (s *single) blockReflector(reflectors, scratch *tile.Tile, first int) (v, y tile.Tile) {
	v = s.blockVectors(reflectors, first)
	y = scratch.Block(0, 0, v.Rows, v.Cols)
	s.copy(y, v)
	gram := s.grams.Block(first, 0, v.Rows, v.Rows)
	s.solveRows(triangularRows{gram, y, s.tau[first:], tile.Dense, 0, y.Rows, 0, y.Cols})
	return v, y
}

// reflectColumns applies all the reflectors to z from the left.
func (s *single) reflectColumns(z, reflectors *tile.Tile) {
	size := s.blockSize()
	stack := s.matrix(stackBuffer, 2*size, s.padded)
	s.prepareBlocks(*reflectors)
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
	s.prepareBlocks(*reflectors)
	for first := 0; first < s.n; first += size {
		v, y := s.blockReflector(reflectors, &stack, first)
		k, m := v.Rows, v.Cols
		s.mirror(f.Block(0, 0, m, m), fromUpper)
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
