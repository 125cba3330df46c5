package estimators

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// schaferStrimmer is the shrinkage of Schäfer and Strimmer (2005), as pyRiemann has it. It keeps the
// unbiased variances, and multiplies the rest by 1 − γ, where γ is the sum of the estimated variances of
// the correlations over the sum of their squares. A flat channel has no correlations, and is left out of both.
type schaferStrimmer struct{}

func (rule schaferStrimmer) estimate(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict {
	return covariance(w, dst, signal, signal.Source.Samples-1, rule, false)
}

// shrink applies the rule to the signal's unbiased covariance.
func (schaferStrimmer) shrink(w *geom.Workspace, s []float64, signal *Signal) {
	defer w.Rewind(w.Mark())
	n, samples := w.N, float64(signal.Source.Samples)
	variances, gains := numbers(w, n), numbers(w, n)
	// squares is the sum of the squared correlations, over the pairs i > j.
	squares := 0.0
	for i := range n {
		variances[i], gains[i] = s[i*(n+1)], 0
		if variances[i] >= smallestNormal {
			gains[i] = 1 / math.Sqrt(variances[i])
		}
		for j, gain := range gains[:i] {
			r := s[i*n+j] * gains[i] * gain
			squares += r * r
		}
	}
	if !(squares > 0) {
		return
	}
	// The gains give each channel the mean square (T − 1)/T, where the rule has 1.
	rescale := samples / (samples - 1)
	products := rescale * rescale * productsOfSquares(w, signal.Tile, gains)
	weight := (products/(samples*squares) - 1) / (samples - 1)
	scale(w, s, 1-min(max(weight, 0), 1))
	for i, variance := range variances {
		s[i*(n+1)] = variance
	}
}

// productsOfSquares returns Σ zᵢ²·zⱼ² over the samples and the pairs i > j, where z is a channel times its
// gain. A running sum over the earlier channels makes that linear in their number.
func productsOfSquares(w *geom.Workspace, signal tile.Tile, gains []float64) float64 {
	newRow := func() tile.Tile { return w.New(1, signal.Cols, 1) }
	square, earlier, products, total := newRow(), newRow(), newRow(), w.New(1, 1, 1)
	clear(earlier.Data)
	clear(products.Data)
	for i, gain := range gains {
		w.Scale(square, gain, signal.Block(i, 0, 1, signal.Cols))
		w.Map(tile.Times, square, square, square)
		w.Map(tile.AddMul, products, square, earlier)
		w.Map(tile.Add, earlier, earlier, square)
	}
	w.FoldRow(tile.Total, total, products)
	return tile.Sum(total.Data[:w.Width])
}
