package geom

import "github.com/spdopt/spdopt/internal/tile"

// Moments describe a sample covariance S, in units of its mean variance μ.
type Moments struct {
	channels, samples float64
	// spread is ‖S − μI‖², and kurtosis the mean of ‖x‖⁴.
	spread, kurtosis float64
}

// Shrinkage returns the weight of μI in an estimate, before it is clipped to
// [0, 1]. The spread is positive.
type Shrinkage func(m Moments) float64

// LedoitWolf is the shrinkage of Ledoit and Wolf (2004).
func LedoitWolf(m Moments) float64 {
	return (m.kurtosis - m.spread - m.channels) / (m.samples * m.spread)
}

// OAS is the oracle approximating shrinkage of Chen and others (2010), without
// the terms in 2/n, as in scikit-learn.
func OAS(m Moments) float64 {
	return (m.spread + m.channels + m.channels*m.channels) / ((m.samples + 1) * m.spread)
}

// Covariance sets a lane of dst to the covariance of a loaded signal, shrunk
// unless shrinkage is nil.
func (w *Workspace) Covariance(dst *tile.Tile, lane int, signal tile.Tile, samples int, shrinkage Shrinkage) {
	w.Scatter(dst, lane, signal, samples)
	if shrinkage == nil {
		return
	}
	defer w.Rewind(w.Mark())
	m, mean := Moments{channels: float64(w.N), samples: float64(samples)}, 0.0
	for i := range w.N {
		mean += *dst.At(lane, i, i) / m.channels
	}
	for i := range w.N {
		for j := range w.N {
			x := *dst.At(lane, i, j) / mean
			if i == j {
				x--
			}
			m.spread += x * x
		}
	}
	if !(m.spread > 0) {
		return
	}
	for _, power := range w.Powers(signal, samples) {
		power /= mean
		m.kurtosis += power * power / m.samples
	}
	weight := min(max(shrinkage(m), 0), 1)
	for i := range w.N {
		for j := range w.N {
			*dst.At(lane, i, j) *= 1 - weight
		}
		*dst.At(lane, i, i) += weight * mean
	}
}
