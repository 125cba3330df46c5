package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// QL finds eigenvalues to about ε times the largest. Where that is too coarse
// for the smallest, a lane is done again by a slower method.
const (
	// Past this ratio of extreme eigenvalues a logarithm could be off by 1e-8.
	wideSpread = 1 << 22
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
	w.spectrumWithin(wideSpread, values, vectors, a, verdicts)
}

// spectrumWithin is Spectrum, with the spread past which a lane is rescued.
func (w *Workspace) spectrumWithin(spread float64, values, vectors, a tile.Tile, verdicts []Verdict) {
	w.Eigen(values, vectors, a)
	if w.flagWide(values, spread, 0, math.MaxFloat64) {
		w.inPanels(w.flagged, func(from, to int) { w.rescueMatrix(values, vectors, a, verdicts, from, to) })
	}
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
	defer w.Rewind(w.Mark())
	gram := w.Matrix()
	w.LowerGram(gram, m, shape)
	w.Eigen(logs, vectors, gram)
	flagged := w.flagWide(logs, wideSpread, safeLow, safeHigh)
	w.Apply(tile.Log, logs, logs)
	if flagged {
		w.inPanels(w.flagged, func(from, to int) { w.rescueFactor(logs, vectors, m, from, to) })
	}
}
