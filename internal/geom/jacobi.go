package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// One-sided Jacobi finds the small singular values of M to high relative accuracy (Demmel and Veselić,
// "Jacobi's method is more accurate than QR", SIAM J. Matrix Anal. Appl. 13, 1992).
//
// A plane rotation of two columns of M leaves M·Mᵀ unchanged, and can make them orthogonal. The pairs are
// swept in row-cyclic order until no cosine exceeds a tolerance. Then M = U·diag(σ), where σ holds the
// columns' norms, so M·Mᵀ has the eigenvalues σ² and the eigenvectors U. A rotation's rounding errors are
// small relative to each row and each column of M. So the relative error of σ depends on the condition
// of M once its rows or its columns are scaled, and not on the units of the channels.
//
// From M itself that takes about ten sweeps. A warm start first multiplies M by the eigenvectors of Mᵀ·M,
// which leaves few rotations or none. Those vectors are orthogonal however inaccurate they are, so they
// decide only the speed. The product's rounding is small relative to each row, but not to each column,
// so a warm start does not suit an M whose columns have different units.
//
// Every routine here works on the one focused panel, whose lanes in use are [from, to).
const (
	// jacobiSweeps bounds the iteration.
	jacobiSweeps = 60
	// Below this order a warm start saves nothing.
	warmFrom = 9
	// separateBeyond is the ratio of variances at which a warm start takes two groups of channels apart.
	separateBeyond = 1e10
)

// jacobiPlan says where the iteration starts and ends.
type jacobiPlan struct {
	// start, unless it is nil, writes the vectors for a warm start from m, whose shape is given.
	start func(w *Workspace, vectors, m tile.Tile, from, to int)
	shape tile.Shape
	// tolerance is the largest cosine that may be left.
	tolerance float64
}

// coldPlan suits any matrix.
func (w *Workspace) coldPlan() jacobiPlan {
	return jacobiPlan{tolerance: tile.Epsilon * (1 + math.Sqrt(float64(w.N)))}
}

// choleskyPlan suits the factor of a matrix whose variances descend. Its tolerance is the orthogonality
// that any eigendecomposition promises.
func (w *Workspace) choleskyPlan() jacobiPlan {
	if w.N < warmFrom {
		return w.coldPlan()
	}
	return jacobiPlan{(*Workspace).gradedStart, tile.LowerOperand, 2 * float64(w.N) * tile.Epsilon}
}

// sumPlan suits a caller who wants only the sum of the singular values. A cosine moves that by its square.
func (w *Workspace) sumPlan() jacobiPlan {
	if w.N < warmFrom {
		return w.coldPlan()
	}
	return jacobiPlan{(*Workspace).denseStart, tile.Dense, math.Sqrt(tile.Epsilon / float64(w.N))}
}

// jacobi replaces m with its left singular vectors, and writes the singular values
// into the row sigma. Lanes that are not wanted become the identity.
func (w *Workspace) jacobi(plan jacobiPlan, sigma, m tile.Tile, wanted []bool, from, to int) {
	defer w.Rewind(w.Mark())
	for lane := from; lane < from+w.Width; lane++ {
		if lane >= to || !wanted[lane] {
			m.SetScaledIdentity(lane, 1)
		}
	}
	scale := w.roomyScale(m, from)
	w.Map(tile.Times, m, m, scale)

	// With one matrix to a panel, the kernels are quicker on contiguous columns.
	columns := w.Matrix()
	if w.Width == 1 {
		columns = columns.T()
	}
	if plan.start == nil {
		w.Apply(tile.Copy, columns, m)
	} else {
		w.warmUp(plan, columns, m, from, to)
	}
	for range jacobiSweeps {
		if w.sweep(columns, plan.tolerance, from) {
			break
		}
	}
	w.Apply(tile.Copy, m, columns)
	w.Reduce(tile.Dot, sigma, m, m)
	w.Apply(tile.Sqrt, sigma, sigma)
	w.Map(tile.Over, m, m, sigma)
	w.Map(tile.Over, sigma, sigma, scale)
}

// roomyScale returns the powers of two that bring m's largest elements near 2^480, which leaves the most
// room for squares below them.
func (w *Workspace) roomyScale(m tile.Tile, from int) tile.Tile {
	scale := w.Scalars()
	defer w.Rewind(w.Mark())
	row, lowest := w.Row(), w.Scalars()
	w.Reduce(tile.Max, row, m, m)
	w.FoldRow(tile.Max, scale, row)
	w.Reduce(tile.Min, row, m, m)
	w.FoldRow(tile.Min, lowest, row)
	for lane := from; lane < from+w.Width; lane++ {
		_, exponent := math.Frexp(max(scale.Data[lane], -lowest.Data[lane], 0x1p-500))
		scale.Data[lane] = math.Ldexp(1, 480-exponent)
	}
	return scale
}

// warmUp sets dst to m times the plan's vectors.
func (w *Workspace) warmUp(plan jacobiPlan, dst, m tile.Tile, from, to int) {
	defer w.Rewind(w.Mark())
	vectors := w.Matrix()
	plan.start(w, vectors, m, from, to)
	for lane := from; lane < to; lane++ {
		// A decomposition that failed leaves a cold start.
		if math.IsNaN(*vectors.At(lane, 0, 0)) {
			vectors.SetScaledIdentity(lane, 1)
		}
	}
	w.Mul(dst, m, vectors, plan.shape)
}

// denseStart writes the eigenvectors of mᵀ·m.
func (w *Workspace) denseStart(vectors, m tile.Tile, _, _ int) {
	gram := w.Matrix()
	w.LowerGram(gram, m.T(), tile.Dense)
	w.Eigen(w.Row(), vectors, gram)
}

// gradedStart writes the eigenvectors of lᵀ·l, for the factor l of a matrix whose variances descend. That
// product's diagonal descends too, and a graded Eigen needs it to ascend, so it is turned around.
func (w *Workspace) gradedStart(vectors, l tile.Tile, from, to int) {
	gram, turned := w.Matrix(), w.Matrix()
	w.Mul(gram, l.T(), l, tile.UpperOperand|tile.LowerResult)
	for lane := from; lane < to; lane++ {
		separateGroups(&gram, &l, lane)
	}
	w.Mirror(gram)
	w.reverseRows(turned, gram)
	w.Apply(tile.Copy, vectors, turned.T())
	w.reverseRows(gram, vectors)
	w.Grade(true)
	defer w.Grade(false)
	w.Eigen(w.Row(), turned, gram)
	w.reverseRows(vectors, turned)
}

// separateGroups zeroes the elements of gram's lower triangle that join channels across a wide gap in l's
// pivots. They are tiny, but a long reduction magnifies them until the small group is lost in the large one.
func separateGroups(gram, l *tile.Tile, lane int) {
	for k := 1; k < l.Rows; k++ {
		pivot := *l.At(lane, k-1, k-1)
		if pivot*pivot/separateBeyond < *gram.At(lane, k, k) {
			continue
		}
		for i := k; i < l.Rows; i++ {
			for j := range k {
				*gram.At(lane, i, j) = 0
			}
		}
	}
}

// reverseRows sets dst to a upside down.
func (w *Workspace) reverseRows(dst, a tile.Tile) {
	for i := range w.N {
		w.Apply(tile.Copy, dst.Block(i, 0, 1, w.N), a.Block(w.N-1-i, 0, 1, w.N))
	}
}

// sweep rotates each pair of columns once, and reports whether none needed it.
func (w *Workspace) sweep(m tile.Tile, tolerance float64, from int) (finished bool) {
	if w.Width == 1 {
		return w.sweepOblique(m, tolerance, from)
	}
	finished = true
	for i := range w.N {
		for j := i + 1; j < w.N; j++ {
			if w.Rotate(m, i, j, tolerance) {
				finished = false
			}
		}
	}
	return finished
}

// sweepOblique is sweep for a panel of one lane. It finds all the cosines by one product, and visits only
// the pairs that are oblique. It also reports a finish if their angles were too small to disturb the rest.
func (w *Workspace) sweepOblique(m tile.Tile, tolerance float64, lane int) (finished bool) {
	defer w.Rewind(w.Mark())
	gram := w.Matrix()
	w.Mul(gram, m.T(), m, tile.UpperResult)
	norms := w.numbers[:w.N]
	for i := range norms {
		norms[i] = math.Sqrt(*gram.At(lane, i, i))
	}
	var worst, angles float64
	for i, x := range norms {
		products := gram.Data[gram.Origin(lane)+i*gram.RowStep:][:w.N]
		for j := i + 1; j < w.N; j++ {
			y, product := norms[j], math.Abs(products[j])
			if product > tolerance*x*y && w.Rotate(m, i, j, tolerance) {
				cosine := product / x / y
				worst = max(worst, cosine)
				// This is the share of the one column's other cosines that the rotation gives to the other.
				angles += cosine * max(x, y) / math.Abs(x-y)
			}
		}
	}
	return worst*angles <= tolerance
}
