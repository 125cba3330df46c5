//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Divide and conquer tears a tridiagonal matrix into two and a term of rank one. In the basis
// of the halves' eigenvectors it is then D + z·zᵀ, whose eigenvalues are the roots of a secular
// equation. Cuppen, Numerische Mathematik 36, 1981; Gu and Eisenstat, SIMAX 16, 1995.

const (
	// leafOrder is the largest order that is left to QL. Whole vectors fill it.
	leafOrder = 8
	// rootsAtOnce is how many vectors of a merge are made before they are multiplied.
	rootsAtOnce = 192
)

// support says in which halves of a merge an eigenvector is not zero.
type support uint8

const (
	inFirst support = iota
	inBoth
	inSecond
	deflated // an eigenvector of the whole already
)

type divider struct {
	*single
	// basis has the eigenvectors as rows, in blocks along its diagonal. d has their values.
	basis tile.Tile
	leaf  *plain
	// order lists the rows of each block by ascending value.
	order []int
	// These describe the merge in hand. z and supports are indexed by row.
	z          []float64
	supports   []support
	kept, done []int
	secular    secular
}

// divide sets d and the rows of basis to the eigenvalues and eigenvectors of the normalised
// tridiagonal form. It reports whether it converged.
func (s *single) divide(basis tile.Tile) bool {
	if n := s.n; s.divider == nil {
		s.divider = &divider{
			single: s, leaf: newPlain(leafOrder, 1), order: make([]int, n), z: make([]float64, n),
			supports: make([]support, n), kept: make([]int, n), done: make([]int, n), secular: newSecular(s),
		}
	}
	clear(basis.Data)
	s.divider.basis = basis
	return s.divider.conquer(0, s.n)
}

func (v *divider) conquer(from, to int) bool {
	if to-from <= leafOrder {
		return v.solveLeaf(from, to)
	}
	middle := from + (to-from+leafOrder)/(2*leafOrder)*leafOrder
	coupling := v.e[middle-1]
	v.d[middle-1] -= math.Abs(coupling)
	v.d[middle] -= math.Abs(coupling)
	return v.conquer(from, middle) && v.conquer(middle, to) && v.merge(from, middle, to, coupling)
}

// row returns the given columns of an eigenvector.
func (v *divider) row(i, from, to int) []float64 { return v.basis.Data[i*v.basis.RowStep:][from:to] }

func (v *divider) solveLeaf(from, to int) bool {
	leaf, n := v.leaf, to-from
	leaf.n, leaf.d, leaf.e = n, v.d[from:to], v.e[from:to]
	clear(leaf.basis)
	for i := range n {
		leaf.basis[i*n+i] = 1
	}
	converged := leaf.diagonalize(leaf.basis)
	for i := range n {
		copy(v.row(from+i, from, to), leaf.basis[i*n:])
		v.order[from+i] = from + i
	}
	v.sortRows(v.order[from:to])
	return converged
}

// sortRows is an insertion sort, for rows that are few or nearly in order.
func (v *divider) sortRows(rows []int) {
	for i, row := range rows {
		for ; i > 0 && v.d[rows[i-1]] > v.d[row]; i-- {
			rows[i] = rows[i-1]
		}
		rows[i] = row
	}
}

// interleave merges two sorted lists of rows into dst.
func (v *divider) interleave(dst, a, b []int) {
	for k := range dst {
		if len(b) == 0 || len(a) > 0 && v.d[a[0]] <= v.d[b[0]] {
			dst[k], a = a[0], a[1:]
		} else {
			dst[k], b = b[0], b[1:]
		}
	}
}

func (v *divider) merge(from, middle, to int, coupling float64) bool {
	v.poll()
	for i := from; i < middle; i++ {
		v.z[i], v.supports[i] = v.row(i, from, to)[middle-1-from], inFirst
	}
	for i, sign := middle, math.Copysign(1, coupling); i < to; i++ {
		v.z[i], v.supports[i] = sign*v.row(i, from, to)[middle-from], inSecond
	}
	sorted := v.kept[:to-from]
	v.interleave(sorted, v.order[from:middle], v.order[middle:to])
	kept, done := v.deflate(sorted, from, to, math.Abs(coupling))
	if len(kept) > 0 {
		if !v.secular.solve(kept, v.d, v.z, math.Abs(coupling)) {
			return false
		}
		v.combine(kept, done, from, middle, to)
	}
	v.sortRows(done)
	v.interleave(v.order[from:to], kept, done)
	return true
}

// deflate splits the sorted rows into those that the coupling mixes, and those that it leaves
// alone to within rounding. Of two with nearly equal values, a rotation frees one.
func (v *divider) deflate(sorted []int, from, to int, coupling float64) (kept, done []int) {
	d, z := v.d, v.z
	tolerance := tile.Epsilon * max(-d[sorted[0]], d[sorted[len(sorted)-1]], coupling, 0x1p-100)
	kept, done = sorted[:0], v.done[:0]
	for _, i := range sorted {
		if coupling*math.Abs(z[i]) <= tolerance/2 {
			v.supports[i], done = deflated, append(done, i)
			continue
		}
		if len(kept) > 0 {
			before := kept[len(kept)-1]
			gap, square := d[i]-d[before], z[i]*z[i]+z[before]*z[before]
			if math.Abs(gap*z[i]*z[before]) <= tolerance*square {
				length := math.Sqrt(square)
				cosine, sine := z[i]/length, z[before]/length
				v.turn(v.row(before, from, to), v.row(i, from, to), cosine, sine)
				d[before], d[i], z[i] = d[before]+gap*sine*sine, d[i]-gap*sine*sine, length
				if v.supports[i] != v.supports[before] {
					v.supports[i] = inBoth
				}
				v.supports[before], kept, done = deflated, kept[:len(kept)-1], append(done, before)
			}
		}
		kept = append(kept, i)
	}
	return kept, done
}

// combine replaces the kept rows with the eigenvectors of the whole. Those go into the first
// rows of the block, and both lists follow the moves.
func (v *divider) combine(kept, done []int, from, middle, to int) {
	count, right := len(kept), v.roundUp(to)
	// Grouped by support, the rows make two products with no blocks of zeros.
	var next [deflated + 1]int
	for _, i := range kept {
		next[v.supports[i]+1]++
	}
	next[inSecond] += next[inBoth]
	firstOnly, firstOrBoth := next[inBoth], next[inSecond]
	gathered := v.matrix(gatheredBuffer, v.padded, v.padded).Block(0, 0, count, right-from)
	for k, i := range kept {
		place := &next[v.supports[i]]
		copy(gathered.Data[*place*gathered.RowStep:], v.row(i, from, right))
		v.secular.place(*place, k, v.z[i])
		*place++
	}
	v.secular.makeExact()

	vacant := from + count
	for k, i := range done {
		if i < from+count {
			for v.supports[vacant] == deflated {
				vacant++
			}
			copy(v.row(vacant, from, to), v.row(i, from, to))
			v.d[vacant], done[k] = v.d[i], vacant
			vacant++
		}
	}
	for k := range kept {
		kept[k], v.d[from+k] = from+k, v.secular.root(k)
	}

	room := v.matrix(stackBuffer, min(v.n, rootsAtOnce), v.padded)
	for first := 0; first < count; first += rootsAtOnce {
		mixes := room.Block(0, 0, min(rootsAtOnce, count-first), v.roundUp(count))
		v.secular.vectors(&mixes, first)
		for _, half := range [...]struct{ left, right, top, bottom int }{{from, middle, 0, firstOrBoth}, {middle, right, firstOnly, count}} {
			out, terms := v.basis.Block(from+first, half.left, mixes.Rows, half.right-half.left), half.bottom-half.top
			if terms > 0 {
				v.product(out, mixes.Block(0, half.top, out.Rows, terms), gathered.Block(half.top, half.left-from, terms, out.Cols), tile.Dense, assign)
				continue
			}
			for i := range out.Rows {
				clear(out.Data[i*out.RowStep:][:out.Cols])
			}
		}
	}
}
