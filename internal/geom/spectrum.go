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
	// A wide spectrum needs no rescue if its spread is at most likeUnits times its condition at unit
	// diagonal, and at most widestKept.
	likeUnits, widestKept = 8, 1 << 43
	// A matrix goes straight to the rescue if its variances spread over mixedUnits, and the largest
	// exceeds the square of a pivot by widePivots.
	mixedUnits, widePivots = 1 << 10, 1 << 19
	// Below this condition number, 1e-12 is promised.
	wellConditioned = 1e3
	// A computed condition number is allowed this factor for its own rounding.
	conditionMargin = 1.01
	// The Gram matrix of a factor neither underflows nor overflows while its spectrum lies in this range.
	safeLow, safeHigh = 1e-280, 1e280
)

// tightSpread is the ratio past which a logarithm could be off by 1e-12.
func (w *Workspace) tightSpread() float64 { return 1500 / math.Sqrt(float64(w.N+4)) }

// Spectrum decomposes a, whose eigenvalues keep their relative accuracy if it is
// positive definite. Any other lane is noted in verdicts, and keeps the eigenvalues
// that Kernels.Eigen gave. vectors may be the zero Tile.
func (w *Workspace) Spectrum(values, vectors, a tile.Tile, verdicts []Verdict) {
	var foreseen [tile.MaxLanes]bool
	if w.foreseeUnits(foreseen[:], a) && w.rescueAll(values, vectors, a, verdicts) {
		return
	}
	w.Eigen(values, vectors, a)
	if w.flagWide(values, wideSpread, 0, math.MaxFloat64) && vectors.Data != nil && w.N >= warmFrom {
		w.keepLikeUnits(values, vectors, a)
	}
	for lane := range w.Count {
		w.flagged[lane] = w.flagged[lane] || foreseen[lane]
	}
	w.inPanels(w.flagged, func(from, to int) { w.rescueMatrix(values, vectors, a, verdicts, from, to) })
}

// factorSpectrum is Spectrum for a caller who needs the vectors to agree closely with a's Cholesky factor.
func (w *Workspace) factorSpectrum(values, vectors, a tile.Tile, verdicts []Verdict) {
	w.Eigen(values, vectors, a)
	if w.flagWide(values, wellConditioned, 0, math.MaxFloat64) {
		w.inPanels(w.flagged, func(from, to int) { w.rescueMatrix(values, vectors, a, verdicts, from, to) })
	}
}

// varianceRatios returns the ratio of the extremes on a's diagonal, which is a lower bound on the spread.
func (w *Workspace) varianceRatios(a tile.Tile) []float64 {
	ratios, smallest := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Max, ratios, a.Diagonal())
	w.FoldRow(tile.Min, smallest, a.Diagonal())
	w.Map(tile.Over, ratios, ratios, smallest)
	return ratios.Data[:w.Count]
}

// foreseeUnits marks the lanes whose channels are in mixed units, and whose pivots show that they will
// need the rescue. It reports whether that is all of them.
func (w *Workspace) foreseeUnits(foreseen []bool, a tile.Tile) (all bool) {
	if w.N < warmFrom {
		return false
	}
	defer w.Rewind(w.Mark())
	ratios := w.varianceRatios(a)
	if !slices.ContainsFunc(ratios, func(ratio float64) bool { return ratio > mixedUnits }) {
		return false
	}
	if slices.ContainsFunc(ratios, func(ratio float64) bool { return ratio <= widePivots }) {
		factor := w.Matrix()
		w.Apply(tile.Copy, factor, a)
		w.Cholesky(factor, w.Scalars())
		w.predictWide(a, factor, widePivots)
	}
	all = true
	for lane, ratio := range ratios {
		foreseen[lane] = !w.Skip[lane] && (ratio > widePivots || ratio > mixedUnits && w.balanced[lane])
		all = all && (foreseen[lane] || w.Skip[lane])
	}
	return all
}

// rescueAll decomposes every lane by the rescue, and reports whether they were all positive definite.
func (w *Workspace) rescueAll(values, vectors, a tile.Tile, verdicts []Verdict) bool {
	// The lanes that are skipped hold no stale numbers, which could be slow to compute with.
	w.Apply(tile.Copy, values, w.Constant(1))
	for lane := range w.Count {
		w.flagged[lane] = !w.Skip[lane]
		w.Noise[lane] = 1
	}
	w.inPanels(w.flagged, func(from, to int) { w.rescueMatrix(values, vectors, a, verdicts, from, to) })
	for lane, verdict := range verdicts[:w.Count] {
		if w.flagged[lane] && verdict != Sound {
			return false
		}
	}
	return true
}

// keepLikeUnits unflags the lanes whose spread is their own, and does not come from their units. Their
// errors are already about ε·κ, as a Cholesky factor's are, so the rescue would gain little. The
// eigenvalues are still taken from the factor L, as ‖Lᵀ·u‖² for each vector u.
//
// With H the matrix at unit diagonal, λ/Σ aᵢᵢ·uᵢ² is a Rayleigh quotient of H, so the ratio of two of them
// is a lower bound on κ.
func (w *Workspace) keepLikeUnits(values, vectors, a tile.Tile) {
	defer w.Rewind(w.Mark())
	scratch, quotients, least, greatest := w.Matrix(), w.Row(), w.Scalars(), w.Scalars()
	w.Map(tile.Times, scratch, vectors, a.Diagonal().T())
	w.Reduce(tile.Dot, quotients, scratch, vectors)
	w.Map(tile.Over, quotients, values, quotients)
	w.FoldRow(tile.Min, least, quotients)
	w.FoldRow(tile.Max, greatest, quotients)
	var kept [tile.MaxLanes]bool
	for lane, spread := range w.Noise[:w.Count] {
		condition := greatest.Data[lane] / least.Data[lane]
		kept[lane] = w.flagged[lane] && least.Data[lane] > 0 && spread <= min(likeUnits*condition, widestKept)
	}
	factor, growth := w.Matrix(), w.Scalars()
	var verdicts [tile.MaxLanes]Verdict
	w.inPanels(kept[:], func(from, to int) {
		w.Apply(tile.Copy, factor, a)
		w.factorLanes(factor, growth, verdicts[:], from, to)
		w.Mul(scratch, factor.T(), vectors, tile.UpperOperand)
		w.Reduce(tile.Dot, quotients, scratch, scratch)
		for lane := from; lane < to; lane++ {
			if kept[lane] && verdicts[lane] == Sound {
				w.flagged[lane] = false
				values.CopyLane(lane, &quotients, lane)
			}
		}
	})
}

// flagWide flags the lanes whose values spread further than the limit or leave
// the range (low, high], and reports whether there are any. It writes the spreads into Noise.
func (w *Workspace) flagWide(values tile.Tile, limit, low, high float64) (some bool) {
	defer w.Rewind(w.Mark())
	smallest, largest, spreads := w.Scalars(), w.Scalars(), w.Scalars()
	w.FoldRow(tile.Min, smallest, values)
	w.FoldRow(tile.Max, largest, values)
	w.Map(tile.Over, spreads, largest, smallest)
	noise := w.Noise[:w.Count]
	copy(noise, spreads.Data)
	tops, bottoms := largest.Data[:len(noise)], smallest.Data[:len(noise)]
	clear(w.flagged)
	for lane, spread := range noise {
		within := spread <= limit && bottoms[lane] > low && tops[lane] <= high // false for NaN
		if !within && !w.Skip[lane] {
			w.flagged[lane], some = true, true
		}
	}
	return some
}

// GramLogs writes the logs of the eigenvalues of m·mᵀ and, unless vectors is the
// zero Tile, its eigenvectors.
func (w *Workspace) GramLogs(logs, vectors, m tile.Tile, shape tile.Shape) {
	w.gramLogsBy(w.coldPlan(), logs, vectors, m, shape)
}

// gramLogsBy is GramLogs with the plan for its rescue.
func (w *Workspace) gramLogsBy(plan jacobiPlan, logs, vectors, m tile.Tile, shape tile.Shape) {
	defer w.Rewind(w.Mark())
	gram := w.Matrix()
	w.LowerGram(gram, m, shape)
	w.Eigen(logs, vectors, gram)
	flagged := w.flagWide(logs, wideSpread, safeLow, safeHigh)
	w.Apply(tile.Log, logs, logs)
	if flagged {
		w.inPanels(w.flagged, func(from, to int) { w.rescueFactor(plan, logs, vectors, m, from, to) })
	}
}
