package screen

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	// At this λ the target has about as much say as the samples. With samplesPerChannel, only
	// uncorrelated channels or folds that disagree ask for that.
	strongLambda      = 0.5
	samplesPerChannel = 40
	// A channel is unsteady if its unsteadiness is this large, and so many times the median channel's.
	leastUnsteadiness = 0.5
	unsteadyRatio     = 8
	quarters          = 4
)

// ExamineLambda warns if cross-validation has chosen a strong λ for an item because of single channels
// that change over the signal. No fold then predicts another, and the choice shrinks away the
// correlations of every channel.
func (s *Screen) ExamineLambda(item int, lambda float64) {
	channels := s.signals.Channels
	if !(lambda >= strongLambda) || s.signals.Samples < samplesPerChannel*channels {
		return
	}
	s.turnTo(item)
	s.scratch = s.scratch[:0]
	for i := range channels {
		s.scratch = append(s.scratch, s.unsteadiness(i))
	}
	slices.Sort(s.scratch)
	limit := max(leastUnsteadiness, unsteadyRatio*s.scratch[(channels-1)/2])
	if !(s.scratch[channels-1] > limit) {
		return
	}
	for i := range channels {
		if s.unsteadiness(i) > limit && !s.isHeld(i, false) {
			s.listener.Hear(UnsteadyChannel, item, i)
		}
	}
}

// unsteadiness returns the log of a channel's variance less the mean log of its quarters' variances, as
// in Bartlett's test. It is near 0 if the quarters agree in mean and in variance. They have equal weights.
func (s *Screen) unsteadiness(channel int) float64 {
	var means, variances [quarters]float64
	samples, t := s.signal.Samples, 0
	quarter := float64(samples) * s.observedShare(channel) / quarters
	for k := range quarters {
		// Welford's update keeps its accuracy under a large offset.
		weight, squares := 0.0, 0.0
		for ; t < samples && weight < quarter; t++ {
			if s.weight(t) == 0 || s.isGap(channel, t) {
				continue
			}
			x := s.at(channel, t)
			step := x - means[k]
			weight += s.weight(t)
			means[k] += step * s.weight(t) / weight
			squares += s.weight(t) * step * (x - means[k])
		}
		variances[k] = squares / weight
	}
	whole := stat.Mean(variances[:], nil) + stat.PopVariance(means[:], nil)
	return math.Log(whole / stat.GeometricMean(variances[:], nil))
}
