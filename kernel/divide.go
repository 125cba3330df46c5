//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// Divide and conquer finds the eigenvectors of a tridiagonal T. Cuppen, Numerische Mathematik 36, 1981;
// Gu and Eisenstat, SIMAX 16, 1995.
//
// Divide. Let β couple rows m−1 and m, and ρ = |β|. Subtracting ρ from those two diagonal elements gives
//
//	T = diag(T₁, T₂) + ρ·v·vᵀ,  with v = eₘ₋₁ + sign(β)·eₘ.
//
// The halves are decomposed in the same way, and the smallest by QL. In the basis Q of their
// eigenvectors, T is D + ρ·z·zᵀ, with D their eigenvalues and z = Qᵀ·v.
//
// Deflate. Where ρ·zᵢ is negligible, dᵢ and its vector already belong to T. Where two dᵢ are nearly equal,
// a rotation of their vectors makes one zᵢ zero. What is kept has distinct dᵢ and no zᵢ of zero.
//
// Merge. The other eigenvalues are the roots of the secular equation 1 + ρ·Σ zᵢ²/(dᵢ − λ) = 0, one above
// each dᵢ (divide_secular.go). The eigenvector of λ is Q·u, with uᵢ proportional to zᵢ/(dᵢ − λ). With
// computed roots those u would not be orthogonal. So z is first replaced with the ẑ, of the same signs,
// for which the computed roots are exact: ẑᵢ² is proportional to Πₖ (λₖ − dᵢ) / Πₖ≠ᵢ (dₖ − dᵢ).
//
// Once the rows [from, to) are decomposed, that diagonal block of basis has their eigenvectors as rows,
// d[from:to] has the eigenvalues, and order[from:to] lists the rows by ascending eigenvalue.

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

// divider is the state of divide and conquer.
type divider struct {
	*single
	// basis has the eigenvectors as rows, in blocks along its diagonal. d has their values.
	basis tile.Tile
	// gathered holds the rows that a merge combines, in the same block as basis has them.
	gathered tile.Tile
	widest   int // the order of the largest block that this divider merges
	leaf     *plain
	// order lists the rows of each block by ascending value.
	order []int
	// These describe the current merge. z and supports are indexed by row. kept lists the rows that
	// go into the secular equation, and done the deflated ones.
	z          []float64
	supports   []support
	kept, done []int
	secular    secular
}

// divide sets d and the rows of basis to the eigenvalues and eigenvectors of the normalised
// tridiagonal form. It reports whether it converged.
func (s *single) divide(basis tile.Tile) bool {
	s.clear(basis)
	v := s.ownDivider()
	v.basis, v.gathered, v.widest = basis, s.matrix(gatheredBuffer, s.padded, s.padded), s.n
	if s.workers > 1 {
		return v.conquerTogether()
	}
	return v.conquer(0, s.n)
}

func (s *single) ownDivider() *divider {
	if s.divider == nil {
		s.divider = &divider{
			single:   s,
			leaf:     newPlain(leafOrder, 1),
			order:    make([]int, s.n),
			z:        make([]float64, s.n),
			supports: make([]support, s.n),
			kept:     make([]int, s.n),
			done:     make([]int, s.n),
			secular:  newSecular(s),
		}
	}
	return s.divider
}

// conquer decomposes the rows [from, to), and reports whether it converged.
func (v *divider) conquer(from, to int) bool {
	if to-from <= leafOrder {
		return v.solveLeaf(from, to)
	}
	middle, coupling := v.split(from, to)
	return v.conquer(from, middle) && v.conquer(middle, to) && v.merge(from, middle, to, coupling)
}

// split divides the rows [from, to) in two, and returns where, and β.
func (v *divider) split(from, to int) (middle int, coupling float64) {
	// The first half is a whole number of leaves.
	middle = from + (to-from+leafOrder)/(2*leafOrder)*leafOrder
	coupling = v.e[middle-1]
	v.d[middle-1] -= math.Abs(coupling)
	v.d[middle] -= math.Abs(coupling)
	return middle, coupling
}

// conquerTogether is conquer for all the rows, on the team. It divides until there is a block for each
// worker. The workers conquer those apart, and then share each of the merges that are left.
func (v *divider) conquerTogether() bool {
	type block struct {
		from, middle, to int
		coupling         float64
	}
	// This is a binary tree, level by level. Its first blocks have been split.
	blocks := []block{{to: v.n}}
	split := 0
	for leaves := 1; leaves < v.workers && v.n/leaves > 4*leafOrder; leaves *= 2 {
		for range leaves {
			b := &blocks[split]
			b.middle, b.coupling = v.split(b.from, b.to)
			blocks = append(blocks, block{from: b.from, to: b.middle}, block{from: b.middle, to: b.to})
			split++
		}
	}
	converged := make([]bool, len(blocks)-split)
	v.share(len(converged), func(member *single, task int) {
		b, own := blocks[split+task], member.ownDivider()
		own.basis, own.gathered, own.widest = v.basis, v.gathered, b.to-b.from
		converged[task] = own.conquer(b.from, b.to)
		copy(v.order[b.from:b.to], own.order[b.from:])
	})
	ok := !slices.Contains(converged, false)
	for _, b := range slices.Backward(blocks[:split]) {
		ok = ok && v.merge(b.from, b.middle, b.to, b.coupling)
	}
	return ok
}

// row returns the given columns of an eigenvector.
func (v *divider) row(i, from, to int) []float64 { return v.basis.Data[i*v.basis.RowStep:][from:to] }

// solveLeaf is conquer for a block that is small enough for QL.
func (v *divider) solveLeaf(from, to int) bool {
	leaf, n := v.leaf, to-from
	leaf.n = n
	leaf.grading = v.grading
	leaf.d = v.d[from:to]
	leaf.e = v.e[from:to]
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

// merge joins the decompositions of the rows [from, middle) and [middle, to). coupling is β.
func (v *divider) merge(from, middle, to int, coupling float64) bool {
	v.poll()
	for i := from; i < middle; i++ {
		v.z[i] = v.row(i, from, to)[middle-1-from]
		v.supports[i] = inFirst
	}
	sign := math.Copysign(1, coupling)
	for i := middle; i < to; i++ {
		v.z[i] = sign * v.row(i, from, to)[middle-from]
		v.supports[i] = inSecond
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

// deflate splits the sorted rows into those that are kept for the secular equation, and those that
// are eigenvectors of the whole to within rounding. coupling is ρ.
func (v *divider) deflate(sorted []int, from, to int, coupling float64) (kept, done []int) {
	d, z := v.d, v.z
	tolerance := tile.Epsilon * max(-d[sorted[0]], d[sorted[len(sorted)-1]], coupling, 0x1p-100)
	kept, done = sorted[:0], v.done[:0]
	for _, i := range sorted {
		if v.graded {
			tolerance = tile.Epsilon * max(math.Abs(d[i]), gradedFloor)
		}
		if coupling*math.Abs(z[i]) <= tolerance/2 {
			v.supports[i] = deflated
			done = append(done, i)
			continue
		}
		if len(kept) > 0 {
			before := kept[len(kept)-1]
			gap := d[i] - d[before]
			square := z[i]*z[i] + z[before]*z[before]
			// The rotation that zeroes z[before] couples the two rows by gap·cosine·sine.
			if math.Abs(gap*z[i]*z[before]) <= tolerance*square {
				length := math.Sqrt(square)
				cosine, sine := z[i]/length, z[before]/length
				v.rotatePair(v.row(before, from, to), v.row(i, from, to), cosine, sine)
				d[before] += gap * sine * sine
				d[i] -= gap * sine * sine
				z[i] = length
				if v.supports[i] != v.supports[before] {
					v.supports[i] = inBoth
				}
				v.supports[before] = deflated
				kept = kept[:len(kept)-1]
				done = append(done, before)
			}
		}
		kept = append(kept, i)
	}
	return kept, done
}

// combine replaces the kept rows with the eigenvectors of the whole. Those go into the first
// rows of the block, and kept and done are updated to the rows' new places.
func (v *divider) combine(kept, done []int, from, middle, to int) {
	count := len(kept)
	right := v.roundUp(to)
	// Grouped by support, the rows make two products with no blocks of zeros.
	// This is a counting sort: next is where the next row of each support goes.
	var next [deflated + 1]int
	for _, i := range kept {
		next[v.supports[i]+1]++
	}
	next[inSecond] += next[inBoth]
	firstOnly, firstOrBoth := next[inBoth], next[inSecond]
	gathered := v.gathered.Block(from, from, count, right-from)
	for k, i := range kept {
		place := &next[v.supports[i]]
		copy(gathered.Data[*place*gathered.RowStep:], v.row(i, from, right))
		v.secular.place(*place, k, v.z[i])
		*place++
	}
	v.secular.makeExact()

	v.moveDeflated(done, from, from+count, to)
	for k := range kept {
		kept[k] = from + k
		v.d[from+k] = v.secular.root(k)
	}

	// The columns [left, right) of each half need only the gathered rows [top, bottom).
	halves := [...]struct{ left, right, top, bottom int }{
		{from, middle, 0, firstOrBoth},
		{middle, right, firstOnly, count},
	}
	buffer := v.matrix(stackBuffer, min(v.widest, rootsAtOnce), v.roundUp(v.widest))
	for first := 0; first < count; first += rootsAtOnce {
		u := buffer.Block(0, 0, min(rootsAtOnce, count-first), v.roundUp(count))
		v.secular.vectors(u, first)
		for _, half := range halves {
			out := v.basis.Block(from+first, half.left, u.Rows, half.right-half.left)
			terms := half.bottom - half.top
			if terms > 0 {
				q := gathered.Block(half.top, half.left-from, terms, out.Cols)
				v.product(out, u.Block(0, half.top, out.Rows, terms), q, tile.Dense, assign)
				continue
			}
			for i := range out.Rows {
				clear(out.Data[i*out.RowStep:][:out.Cols])
			}
		}
	}
}

// moveDeflated moves the deflated rows that lie in [from, end) into the rows of [end, to) that
// were kept, whose contents have been gathered already. It updates done.
func (v *divider) moveDeflated(done []int, from, end, to int) {
	vacant := end
	for k, i := range done {
		if i >= end {
			continue
		}
		for v.supports[vacant] == deflated {
			vacant++
		}
		copy(v.row(vacant, from, to), v.row(i, from, to))
		v.d[vacant] = v.d[i]
		done[k] = vacant
		vacant++
	}
}
