package geom

import "gonum.org/v1/gonum/floats"

// ExcessCorrelation returns 2·Σ (ρ² − chance) over the lags at which that is positive. ρ is the
// autocorrelation pooled over the centred channels, and chance is the ρ² that white noise may show.
// For estimating a covariance, 1 + excess samples are worth one independent sample. The sum stops
// once it reaches enough. If the samples are weighted, they are worth fewer effective ones.
func ExcessCorrelation(channels int, channel func(i int) []float64, effective, enough float64) (excess float64) {
	samples := len(channel(0))
	product := func(lag int) (sum float64) {
		for i := range channels {
			sum += floats.Dot(channel(i)[lag:], channel(i)[:samples-lag])
		}
		return sum
	}
	power := product(0)
	chance := 4 / (effective * float64(min(channels, 4)))
	// Long lags are sampled, each standing for stride lags. The search ends a little past twice the
	// last lag that was above chance.
	lag, stride, lastSignificant := 1, 1, 0
	for lag <= min(samples/4, 2*lastSignificant+8) && excess < enough {
		correlation := product(lag) / power
		if correlation*correlation > chance {
			excess += 2 * float64(stride) * (correlation*correlation - chance)
			lastSignificant = lag
		}
		next := lag + stride
		stride = 1 + lag/16
		lag = next
	}
	return excess
}
