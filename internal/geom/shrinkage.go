package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Moments describe a sample covariance S, in units of its mean variance μ.
type Moments struct {
	channels, samples float64
	// spread is ‖S − μI‖², and kurtosis the mean of ‖x‖⁴.
	spread, kurtosis float64
}

// Shrinkage is a rule for the weight of μI in an estimate.
type Shrinkage struct {
	// weight is not yet clipped to [0, 1]. The spread is positive.
	weight       func(m Moments) float64
	usesKurtosis bool
}

// LedoitWolf is the shrinkage of Ledoit and Wolf (2004).
var LedoitWolf = &Shrinkage{usesKurtosis: true, weight: func(m Moments) float64 {
	return (m.kurtosis - m.spread - m.channels) / (m.samples * m.spread)
}}

// OAS is the oracle approximating shrinkage of Chen and others (2010), without
// the terms in 2/n, as in scikit-learn.
var OAS = &Shrinkage{weight: func(m Moments) float64 {
	return (m.spread + m.channels + m.channels*m.channels) / ((m.samples + 1) * m.spread)
}}

// Covariance sets the row-major dst to the covariance of a loaded signal, shrunk unless
// shrinkage is nil. It reports whether the result is finite. how.Swamped hears of the
// channels that the shrinkage swamps. Each part of a complex channel counts as a real one.
func (w *Workspace) Covariance(dst []float64, signal tile.Tile, samples int, shrinkage *Shrinkage, how *Intake) (finite bool) {
	n := w.N
	w.Scatter(tile.Tile{Data: dst, Rows: n, Cols: n, RowStep: n, ColStep: 1}, signal, 1/float64(samples), false)
	if shrinkage != nil {
		w.shrink(dst, signal, samples, shrinkage, how)
	}
	// No sum of products is much above the largest sum of squares.
	if w.meanVariance(dst)*float64(n)*float64(samples) < math.MaxFloat64/2 {
		return true
	}
	tainted := 0.0
	for _, x := range dst {
		tainted += x * 0
	}
	return tainted == 0
}

func (w *Workspace) meanVariance(s []float64) (mean float64) {
	share := 1 / float64(w.N)
	for i := range w.N {
		mean += s[i*(w.N+1)] * share
	}
	return mean
}

func (w *Workspace) shrink(s []float64, signal tile.Tile, samples int, shrinkage *Shrinkage, how *Intake) {
	defer w.Rewind(w.Mark())
	mean, excess := w.meanVariance(s), w.New(1, w.PanelsFor(len(s)), 1)
	clear(excess.Data[copy(excess.Data, s):])
	for i := range w.N {
		excess.Data[i*(w.N+1)] -= mean
	}
	m := Moments{channels: float64(w.N), samples: float64(samples), spread: w.sumOfSquares(excess, mean)}
	if !(m.spread > 0) {
		return
	}
	if shrinkage.usesKurtosis {
		m.kurtosis = w.sumOfSquares(w.Powers(signal), mean) / m.samples
	}
	weight := min(max(shrinkage.weight(m), 0), 1)
	for i, parts := 0, how.Field.Parts(); how.Swamped != nil && i < w.N; i += parts {
		if swamps(weight*mean, max(s[i*(w.N+1)], s[(i+parts-1)*(w.N+1)])) {
			how.Swamped(i / parts)
		}
	}
	rest := s
	if w.worthVectors(len(s)) {
		whole := tile.Tile{Data: s, Rows: 1, Cols: len(s) / w.Width, ColStep: w.Width}
		w.Scale(whole, 1-weight, whole)
		rest = s[whole.Cols*w.Width:]
	}
	for k := range rest {
		rest[k] *= 1 - weight
	}
	for i := range w.N {
		s[i*(w.N+1)] += weight * mean
	}
}

// worthVectors reports whether the kernels beat a loop over so many float64s.
func (w *Workspace) worthVectors(count int) bool { return w.Width > 1 && count > 160 }

// sumOfSquares returns Σ (x/unit)² over every lane of a row, which it may overwrite.
func (w *Workspace) sumOfSquares(row tile.Tile, unit float64) (sum float64) {
	defer w.Rewind(w.Mark())
	// The inverse of a subnormal unit could overflow.
	inverse := 1 / max(unit, 0x1p-1022)
	if values := row.Data[:row.Cols*w.Width]; w.worthVectors(len(values)) {
		sums := w.New(1, 1, 1)
		w.Scale(row, inverse, row)
		w.FoldRow(tile.Dot, sums, row)
		sum = tile.Sum(sums.Data)
	} else {
		for _, x := range values {
			x *= inverse
			sum += x * x
		}
	}
	unit *= inverse
	return sum / (unit * unit)
}
