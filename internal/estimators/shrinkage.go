package estimators

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// shrinker changes a signal's row-major sample covariance in place.
type shrinker interface {
	shrink(w *geom.Workspace, s []float64, signal *Signal)
}

// moments describe a sample covariance S, in units of its mean variance μ.
type moments struct {
	channels, samples float64
	// spread is ‖S − μI‖², and kurtosis the mean of ‖x‖⁴.
	spread, kurtosis float64
}

// shrinkage is a rule for the weight ρ in the estimate (1 − ρ)·S + ρ·μI.
type shrinkage struct {
	// weight returns ρ, not yet clipped to [0, 1]. The spread is positive.
	weight       func(m moments) float64
	usesKurtosis bool
}

// ledoitWolf is the shrinkage of Ledoit and Wolf (2004).
var ledoitWolf = &shrinkage{usesKurtosis: true, weight: func(m moments) float64 {
	return (m.kurtosis - m.spread - m.channels) / (m.samples * m.spread)
}}

// oracleApproximating is the shrinkage of Chen and others (2010), without the terms in 2/n, as in
// scikit-learn.
var oracleApproximating = &shrinkage{weight: func(m moments) float64 {
	return (m.spread + m.channels + m.channels*m.channels) / ((m.samples + 1) * m.spread)
}}

func (rule *shrinkage) estimate(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict {
	return covariance(w, dst, signal, signal.Source.Samples, rule, false)
}

// shrink applies the rule to the signal's row-major sample covariance, in place.
func (rule *shrinkage) shrink(w *geom.Workspace, s []float64, signal *Signal) {
	defer w.Rewind(w.Mark())
	mean := meanVariance(s, w.N)
	excess := w.New(1, w.PanelsFor(len(s)), 1)
	copy(excess.Data, s)
	clear(excess.Data[len(s):])
	for i := range w.N {
		excess.Data[i*(w.N+1)] -= mean
	}
	m := moments{channels: float64(w.N), samples: float64(signal.Source.Samples), spread: sumOfSquares(w, excess, mean)}
	if !(m.spread > 0) {
		return
	}
	if rule.usesKurtosis {
		m.kurtosis = sumOfSquares(w, w.Powers(signal.Tile), mean) / m.samples
	}
	weight := min(max(rule.weight(m), 0), 1)
	reportDominated(s, w.N, weight*mean, signal.Intake)
	scale(w, s, 1-weight)
	for i := range w.N {
		s[i*(w.N+1)] += weight * mean
	}
}

// reportDominated tells the intake of each channel whose variance is negligible beside what is added.
func reportDominated(s []float64, n int, added float64, intake *geom.Intake) {
	if intake.OnDominated == nil {
		return
	}
	parts := intake.Field.Parts()
	for first := 0; first < n; first += parts {
		last := first + parts - 1
		if geom.Dominates(added, max(s[first*(n+1)], s[last*(n+1)])) {
			intake.OnDominated(first / parts)
		}
	}
}

// worthVectors reports whether the kernels beat a loop over so many float64s.
func worthVectors(w *geom.Workspace, count int) bool { return w.Width > 1 && count > 160 }

// scale multiplies plain memory by a factor.
func scale(w *geom.Workspace, values []float64, factor float64) {
	if worthVectors(w, len(values)) {
		vectors := tile.Tile{Data: values, Rows: 1, Cols: len(values) / w.Width, ColStep: w.Width}
		w.Scale(vectors, factor, vectors)
		values = values[vectors.Cols*w.Width:]
	}
	for k := range values {
		values[k] *= factor
	}
}

// sumOfSquares returns Σ (x/unit)² over every lane of a row, which it may overwrite.
func sumOfSquares(w *geom.Workspace, row tile.Tile, unit float64) (sum float64) {
	defer w.Rewind(w.Mark())
	// The inverse of a subnormal unit could overflow.
	inverse := 1 / max(unit, smallestNormal)
	values := row.Data[:row.Cols*w.Width]
	if worthVectors(w, len(values)) {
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
