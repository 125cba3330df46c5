package geom

import "github.com/spdopt/spdopt/internal/tile"

// ExcessCorrelation returns 2·Σ (ρ² − chance) over the lags at which that is positive. ρ is the
// autocorrelation pooled over the centred channels, and chance is the ρ² that white noise may show.
// For estimating a covariance, 1 + excess samples are worth one independent sample. The sum stops
// once it reaches enough. If the samples are weighted, they are worth fewer effective ones.
func (w *Workspace) ExcessCorrelation(
	channels int, channel func(i int) []float64, effective, enough float64,
) (excess float64) {
	defer w.Rewind(w.Mark())
	samples := len(channel(0))
	longest := samples / 4
	padded := w.New(1, w.PanelsFor(samples+longest+tile.LagPadding), 1).Data
	clear(padded[samples:])
	chance := 4 / (effective * float64(min(channels, 4)))
	// Long lags are sampled, each standing for stride lags. The search ends a little past twice the
	// last lag that was above chance.
	var power float64
	next, stride, lastSignificant := 0, 1, 0
	end := func() int { return min(longest, 2*lastSignificant+8) }
	for next <= end() && excess < enough {
		var lags tile.Lags
		var strides [tile.LagsAtOnce]int
		for ; lags.Count < tile.LagsAtOnce && next <= end(); lags.Count++ {
			lags.At[lags.Count], strides[lags.Count] = next, stride
			next, stride = next+stride, 1+next/16
		}
		products := w.pooledProducts(channels, channel, padded, lags)
		for k, lag := range lags.At[:lags.Count] {
			if lag == 0 {
				power = products[k]
				continue
			}
			correlation := products[k] / power
			if correlation*correlation > chance && excess < enough {
				excess += 2 * float64(strides[k]) * (correlation*correlation - chance)
				lastSignificant = lag
			}
		}
	}
	return excess
}

// pooledProducts sums the channels' lagged products. padded has room for a channel, and then zeros.
func (w *Workspace) pooledProducts(
	channels int, channel func(i int) []float64, padded []float64, lags tile.Lags,
) (sums [tile.LagsAtOnce]float64) {
	for i := range channels {
		samples := copy(padded, channel(i))
		for k, product := range w.LaggedProducts(padded, samples, lags) {
			sums[k] += product
		}
	}
	return sums
}
