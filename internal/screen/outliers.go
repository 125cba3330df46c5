package screen

import (
	"math"
	"slices"
)

const (
	// A sample is an outlier if it is so many estimated deviations from its channel's median.
	outlying = 4
	// Outliers are many if they have this share of a channel's weight, and number at least
	// fewestOutliers. In clean EEG and stock returns, they have at most a tenth.
	manyOutliers   = 1.0 / 6
	fewestOutliers = 8
	outlierProbes  = 64
)

// hasManyOutliers reports whether the estimated variance leaves much of a channel far out. Then the
// estimate describes the quiet part of the channel alone. A complex channel is judged by its real
// part, which has half of the variance.
func (s *Screen) hasManyOutliers(channel int, variance float64) bool {
	limit := outlying * math.Sqrt(variance/float64(s.signals.Field.Parts()))
	if s.probeOutliers(channel, limit) < manyOutliers/3 {
		return false
	}
	median, count := s.median(channel), 0
	share := s.shareOf(0, func(t int) bool {
		isOutlier := math.Abs(s.at(channel, t)-median) > limit
		if isOutlier {
			count++
		}
		return isOutlier
	})
	return share >= manyOutliers && count >= fewestOutliers
}

// probeOutliers returns the share of the probes' weight that is over the limit from their mean.
func (s *Screen) probeOutliers(channel int, limit float64) float64 {
	// An odd stride does not keep step with a pattern that alternates.
	stride := s.signal.Samples/outlierProbes | 1
	if s.signals.Weighted() {
		stride = 1
	}
	var sum, total, far float64
	for t := 0; t < s.signal.Samples; t += stride {
		sum += s.weight(t) * s.at(channel, t)
		total += s.weight(t)
	}
	mean := sum / total
	for t := 0; t < s.signal.Samples; t += stride {
		if math.Abs(s.at(channel, t)-mean) > limit {
			far += s.weight(t)
		}
	}
	return far / total
}

// median returns the median of those samples of a channel whose weight is not negligible.
func (s *Screen) median(channel int) float64 {
	s.scratch = s.scratch[:0]
	for t := range s.signal.Samples {
		if s.weight(t) >= 0.5 {
			s.scratch = append(s.scratch, s.at(channel, t))
		}
	}
	slices.Sort(s.scratch)
	return s.scratch[len(s.scratch)/2]
}
