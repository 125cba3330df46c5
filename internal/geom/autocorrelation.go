package geom

import "gonum.org/v1/gonum/floats"

// ExcessCorrelation returns 2·Σ ρ² over the lags, less what chance gives, for the autocorrelation ρ
// that centred channels have together. To a covariance, 1 plus so many samples are worth one. The
// sum stops once it reaches enough.
func ExcessCorrelation(channels int, channel func(i int) []float64, enough float64) (excess float64) {
	samples := len(channel(0))
	product := func(lag int) (sum float64) {
		for i := range channels {
			sum += floats.Dot(channel(i)[lag:], channel(i)[:samples-lag])
		}
		return sum
	}
	power, chance := product(0), 4/float64(samples*min(channels, 4))
	// Long lags are sampled, and the search ends after a long silence.
	for lag, stride, loudest := 1, 1, 0; lag <= min(samples/4, 2*loudest+8) && excess < enough; lag, stride = lag+stride, 1+lag/16 {
		if correlation := product(lag) / power; correlation*correlation > chance {
			excess, loudest = excess+2*float64(stride)*(correlation*correlation-chance), lag
		}
	}
	return excess
}
