package geom

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// A pair's spectrum is that of M = m·mᵀ, where m is the quotient of their factors. If
// it is wide, M/c − c·M⁻¹ is decomposed instead. That has the same vectors, and for an
// eigenvalue c·exp(u) of M the eigenvalue 2·sinh u. With c in the middle, the error in u
// is ε times the root of the spread, and not ε times the spread.
const (
	// Past this bound on the spread, even that could be off by 1e-8, and Jacobi takes over.
	widestBalanced = 1 << 42
	// From this order on, a pair whose pivots suggest a wide spectrum skips the first try.
	predictFrom = 9
	wideRatio   = 1 << 10
)

// Relative decomposes the point with factor b in the frame of the factor a: it
// is GramLogs of a⁻¹·b.
func (w *Workspace) Relative(logs, vectors, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	m := w.Matrix()
	w.Quotient(m, a, b)
	w.RelativeFrom(logs, vectors, m, a, b)
}

// Quotient sets dst = a⁻¹·b for lower triangular a and b.
func (w *Workspace) Quotient(dst, a, b tile.Tile) {
	w.Apply(tile.Copy, dst, b)
	w.Solve(a, dst, tile.LowerOperand)
}

// RelativeFrom is Relative for a caller who has m = a⁻¹·b. a may be shared.
func (w *Workspace) RelativeFrom(logs, vectors, m, a, b tile.Tile) {
	w.relativeWithin(wideSpread, wideRatio, logs, vectors, m, a, b)
}

// RelativeLogs is Relative without vectors, and good to 1e-12 for a pair of
// well-conditioned matrices, whose spectrum can still spread over 1e6.
func (w *Workspace) RelativeLogs(logs, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	m := w.Matrix()
	w.Quotient(m, a, b)
	w.tightLogs(logs, m, a, b)
}

func (w *Workspace) tightLogs(logs, m, a, b tile.Tile) {
	w.relativeWithin(w.tightSpread(), 32, logs, tile.Tile{}, m, a, b)
}

// relativeWithin balances the lanes that pass the spread, or at once those whose pivots
// pass the suspect ratio.
func (w *Workspace) relativeWithin(spread, suspect float64, logs, vectors, m, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	gram := w.Matrix()
	w.LowerGram(gram, m, tile.LowerOperand)
	var first balancing
	if w.N >= predictFrom && w.predictWide(gram, m, suspect) {
		first = w.balance(gram, m, w.balanced, nil, 0, w.Count)
	}
	w.Eigen(logs, vectors, gram)
	flagged := w.flagWide(logs, spread, safeLow, safeHigh)
	if first.lanes == nil {
		w.Apply(tile.Log, logs, logs)
	} else {
		plain := w.Row()
		w.Apply(tile.Log, plain, logs)
		w.unbalance(logs, &first)
		for lane, balanced := range w.balanced[:w.Count] {
			w.flagged[lane] = w.flagged[lane] && !balanced
			if !balanced {
				logs.CopyLane(lane, &plain, lane)
			}
		}
	}
	if !flagged {
		return
	}
	w.inPanels(w.flagged, func(from, to int) { w.retryBalanced(logs, vectors, gram, m, nil, from, to) })
	for lane := range w.Count {
		w.graded[lane] = w.flagged[lane] && w.unitsDiffer(&a, &b, lane)
		w.flagged[lane] = w.flagged[lane] && !w.graded[lane]
	}
	w.inPanels(w.flagged, func(from, to int) { w.rescueFactor(logs, vectors, m, from, to) })
	w.inPanels(w.graded, func(from, to int) { w.rescuePair(logs, vectors, a, b, from, to) })
}

// predictWide marks in w.balanced the lanes where a diagonal element of M exceeds the
// square of a pivot by the given ratio, which is a lower bound on the spread.
func (w *Workspace) predictWide(gram, m tile.Tile, ratio float64) (some bool) {
	defer w.Rewind(w.Mark())
	top, pivot := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Max, top, gram.Diagonal())
	w.FoldRow(tile.Min, pivot, m.Diagonal())
	for lane, x := range pivot.Data[:w.Count] {
		w.balanced[lane] = top.Data[lane] > ratio*x*x && !w.Skip[lane]
		some = some || w.balanced[lane]
	}
	return some
}

// balancing records which lanes balance changed, with their c and their noise.
type balancing struct {
	lanes         []bool
	from, to      int
	centre, noise tile.Tile
}

// balance replaces gram with M/c − c·M⁻¹ in the marked lanes, and unmarks those that are
// too wide for that. It works on the focused lanes, from to to. Without middles, which give each
// lane's c, it makes do with the traces.
func (w *Workspace) balance(gram, m tile.Tile, lanes []bool, middles []float64, from, to int) balancing {
	b := balancing{lanes, from, to, w.Scalars(), w.Scalars()}
	defer w.Rewind(w.Mark())
	inverse, other, up, down, mask := w.Matrix(), w.Matrix(), w.Scalars(), w.Scalars(), w.Scalars()
	w.Invert(inverse, m)
	w.Mul(other, inverse.T(), inverse, tile.UpperOperand|tile.LowerResult)
	w.FoldRow(tile.Total, up, gram.Diagonal())
	w.FoldRow(tile.Total, down, other.Diagonal())
	clear(mask.Data)
	for lane := from; lane < to; lane++ {
		x, y := up.Data[lane], down.Data[lane]
		lanes[lane] = lanes[lane] && x*y < widestBalanced && x < safeHigh && y < safeHigh
		if lanes[lane] {
			mask.Data[lane] = 1
		}
		c := math.Sqrt(x) / math.Sqrt(y)
		if middles != nil {
			c = middles[lane]
		}
		b.centre.Data[lane], b.noise.Data[lane], up.Data[lane], down.Data[lane] = c, math.Sqrt(x*y), 1/c, -c
	}
	for i := range w.N {
		row, part := gram.Block(i, 0, 1, i+1), other.Block(i, 0, 1, i+1)
		w.Map(tile.Times, part, part, down)
		w.Map(tile.AddMul, part, row, up)
		w.Map(tile.Where, row, part, mask)
	}
	return b
}

// unbalance turns the eigenvalues s of a balanced matrix into log c + asinh(s/2).
func (w *Workspace) unbalance(values tile.Tile, b *balancing) {
	defer w.Rewind(w.Mark())
	size, root := w.Row(), w.Row()
	w.Scale(values, 0.5, values)
	w.Map(tile.Times, size, values, values)
	w.Map(tile.Add, root, size, w.Constant(1))
	w.Apply(tile.Sqrt, root, root)
	w.Map(tile.Add, size, size, w.Constant(0x1p-200))
	w.Apply(tile.Sqrt, size, size)
	w.Map(tile.Add, root, root, size)
	w.Apply(tile.Log, root, root)
	w.Map(tile.Over, values, values, size)
	w.Map(tile.Times, values, values, root)
	w.Apply(tile.Log, b.centre, b.centre)
	w.Map(tile.Add, values, values, b.centre)
	for lane := b.from; lane < b.to; lane++ {
		if b.lanes[lane] {
			w.Noise[lane] = b.noise.Data[lane]
		}
	}
}

// retryBalanced does the flagged lanes of the focused panel again, and unflags those
// that balancing can take.
func (w *Workspace) retryBalanced(logs, vectors, gram, m tile.Tile, middles []float64, from, to int) {
	defer w.Rewind(w.Mark())
	copy(w.balanced[from:to], w.flagged[from:to])
	b := w.balance(gram, m, w.balanced, middles, from, to)
	if !slices.Contains(w.balanced[from:to], true) {
		return
	}
	values, basis := w.Row(), tile.Tile{}
	if vectors.Data != nil {
		basis = w.Matrix()
	}
	w.Eigen(values, basis, gram)
	w.unbalance(values, &b)
	for lane := from; lane < to; lane++ {
		if w.balanced[lane] {
			w.flagged[lane] = false
			logs.CopyLane(lane, &values, lane)
			if vectors.Data != nil {
				vectors.CopyLane(lane, &basis, lane)
			}
		}
	}
}
