package geom

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// QL finds eigenvalues to about ε times the largest. Where that is too coarse
// for the smallest, a lane is done again by a slower method.
const (
	// Past this ratio of extreme eigenvalues a logarithm could be off by 1e-8.
	wideSpread = 1 << 22
	// Past this one it could be off by 1e-12.
	tightSpread = 1e3
	// The Gram matrix of a factor is trusted while its spectrum lies in this range.
	safeLow, safeHigh = 1e-280, 1e280
)

// Spectrum decomposes a, whose eigenvalues keep their relative accuracy if it is
// positive definite. Any other lane is noted, and has the eigenvalues of QL.
// vectors may be the zero Tile.
func (w *Workspace) Spectrum(values, vectors, a tile.Tile, verdicts []Verdict) {
	w.spectrumWithin(wideSpread, values, vectors, a, verdicts)
}

func (w *Workspace) spectrumWithin(spread float64, values, vectors, a tile.Tile, verdicts []Verdict) {
	w.Eigen(values, vectors, a)
	if w.flagWide(values, spread, 0, math.MaxFloat64) {
		w.inPanels(w.flagged, func(from, to int) { w.rescueMatrix(values, vectors, a, verdicts, from, to) })
	}
}

// flagWide flags the lanes whose values spread further than the limit or leave
// the range (low, high], and reports whether there are any.
func (w *Workspace) flagWide(values tile.Tile, limit, low, high float64) (some bool) {
	defer w.Rewind(w.Mark())
	smallest, largest := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Min, smallest, values)
	w.FoldRow(tile.Max, largest, values)
	for lane, top := range largest.Data[:w.Count] {
		bottom := smallest.Data[lane]
		spread := top / bottom
		fine := bottom > low && top <= high && spread <= limit
		w.Noise[lane], w.flagged[lane] = spread, !fine && !w.Skip[lane]
		some = some || w.flagged[lane]
	}
	return some
}

// quickLogs is the first try at the logarithmic spectrum of m·mᵀ.
func (w *Workspace) quickLogs(logs, vectors, m tile.Tile, shape tile.Shape) (flagged bool) {
	defer w.Rewind(w.Mark())
	gram := w.Matrix()
	w.LowerGram(gram, m, shape)
	w.Eigen(logs, vectors, gram)
	flagged = w.flagWide(logs, wideSpread, safeLow, safeHigh)
	w.Apply(tile.Log, logs, logs)
	return flagged
}

// GramLogs writes the logs of the eigenvalues of m·mᵀ and, unless vectors is the
// zero Tile, its eigenvectors.
func (w *Workspace) GramLogs(logs, vectors, m tile.Tile, shape tile.Shape) {
	if w.quickLogs(logs, vectors, m, shape) {
		w.inPanels(w.flagged, func(from, to int) { w.rescueFactor(logs, vectors, m, from, to) })
	}
}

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
	if !w.quickLogs(logs, vectors, m, tile.LowerOperand) {
		clear(w.graded)
		return
	}
	for lane := range w.Count {
		w.graded[lane] = w.flagged[lane] && w.unitsDiffer(&a, &b, lane)
		w.flagged[lane] = w.flagged[lane] && !w.graded[lane]
	}
	w.inPanels(w.flagged, func(from, to int) { w.rescueFactor(logs, vectors, m, from, to) })
	w.inPanels(w.graded, func(from, to int) { w.rescuePair(logs, vectors, a, b, from, to) })
}

// RelativeLogs is Relative without vectors, and good to 1e-12 for a pair of
// well-conditioned operands. Such a pair can still spread over 1e6. Its small
// eigenvalues are then taken from the reversed pair, where they are the large.
func (w *Workspace) RelativeLogs(logs tile.Tile, a, b *Operand) {
	defer w.Rewind(w.Mark())
	m := w.Matrix()
	w.Quotient(m, a.Matrix, b.Matrix)
	w.RelativeFrom(logs, tile.Tile{}, m, a.Matrix, b.Matrix)

	// Growth over n is at most 1.13 times the condition number.
	illConditioned, some := 1.2*tightSpread*float64(w.N), false
	for lane := range w.Count {
		w.flagged[lane] = w.Noise[lane] > tightSpread && !w.flagged[lane] && !w.graded[lane] &&
			*a.Growth.At(lane, 0, 0) < illConditioned && *b.Growth.At(lane, 0, 0) < illConditioned
		some = some || w.flagged[lane]
	}
	if !some {
		return
	}
	gram, reversed := w.Matrix(), w.Row()
	w.inPanels(w.flagged, func(from, to int) {
		w.Quotient(m, b.Matrix, a.Matrix)
		w.LowerGram(gram, m, tile.LowerOperand)
		w.Eigen(reversed, tile.Tile{}, gram)
		w.Apply(tile.Log, reversed, reversed)
		for lane := from; lane < to; lane++ {
			if w.flagged[lane] {
				w.mergeReversed(&logs, &reversed, lane)
			}
		}
	})
}

func (w *Workspace) mergeReversed(logs, reversed *tile.Tile, lane int) {
	forward, backward := w.numbers[:w.N], w.numbers[w.N:]
	logs.Get(lane, forward)
	reversed.Get(lane, backward)
	slices.Sort(forward)
	slices.Sort(backward)
	middle := (forward[0] + forward[w.N-1]) / 2
	for i, x := range forward {
		if x < middle {
			forward[i] = -backward[w.N-1-i]
		}
	}
	logs.Set(lane, forward)
}
