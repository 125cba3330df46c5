package screen

import (
	"math"
	"slices"
)

// outlierTest finds too many outliers in a channel: a share of its weight that lies over so many
// estimated deviations from its median.
type outlierTest struct{ deviations, share float64 }

// A channel has many outliers if it fails the first test, or if it and most others fail the second,
// as after a change of regime. Single channels of clean EEG and MEG can fail the second.
var (
	grossOutliers = outlierTest{deviations: 4, share: 1.0 / 6}
	mildOutliers  = outlierTest{deviations: 2.5, share: 1.0 / 5}
)

const (
	// Fewer outliers than this can be chance.
	fewestOutliers = 12
	outlierProbes  = 64
)

// visitOutlying calls visit for each channel of which the estimate leaves much far out. The estimate
// then describes the quiet part of the channel alone.
func (s *Screen) visitOutlying(estimate []float64, visit func(channel int)) {
	channels := s.signals.Channels
	// The mild test has the nearer limit, so its probes find at least the other's outliers.
	s.probed = s.probed[:0]
	for i := range channels {
		s.probed = append(s.probed, s.probeOutliers(i, s.limit(mildOutliers, i, estimate)))
	}
	failures := 0
	for i := 0; i < channels && 2*(i-failures) < channels; i++ {
		if s.fails(mildOutliers, i, estimate) {
			failures++
		}
	}
	mostFail := 2*failures > channels
	for i := range channels {
		if mostFail && s.fails(mildOutliers, i, estimate) || s.fails(grossOutliers, i, estimate) {
			visit(i)
		}
	}
}

// limit returns the distance past which a test takes a sample for an outlier. A complex channel is judged by
// its real part, which has half of the variance.
func (s *Screen) limit(test outlierTest, channel int, estimate []float64) float64 {
	parts := s.signals.Field.Parts()
	variance := estimate[channel*(s.signals.Channels+1)*parts] / float64(parts)
	return test.deviations * math.Sqrt(variance)
}

// fails applies a test to a channel that visitOutlying has probed.
func (s *Screen) fails(test outlierTest, channel int, estimate []float64) bool {
	if !(s.probed[channel] >= test.share/3) {
		return false
	}
	limit := s.limit(test, channel, estimate)
	if !(s.probeOutliers(channel, limit) >= test.share/3) || s.surelyPasses(channel, limit, test.share) {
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
	return share >= test.share*s.observedShare(channel) && count >= fewestOutliers
}

// surelyPasses reports whether it can tell, with no sort, that under a share of a channel's samples are over the
// limit from their median. It checks that the median is near the mean, and counts with a limit that allows for that.
func (s *Screen) surelyPasses(channel int, limit, share float64) bool {
	if s.signals.Weighted() || s.signals.FitMissing {
		return false
	}
	data, step := s.channel(channel)
	samples, sum := s.signal.Samples, 0.0
	for at := 0; at < len(data); at += step {
		sum += data[at]
	}
	mean, near := sum/float64(samples), limit/10
	var below, above, far int
	for at := 0; at < len(data); at += step {
		deviation := data[at] - mean
		below += oneIf(deviation < -near)
		above += oneIf(deviation > near)
		far += oneIf(math.Abs(deviation) > limit-near)
	}
	return max(below, above) < samples/2 && float64(far) < share*float64(samples)
}

// oneIf compiles to no branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// probeOutliers returns the share of the probes' weight that is over the limit from their mean.
func (s *Screen) probeOutliers(channel int, limit float64) float64 {
	if s.signals.Weighted() {
		return s.weighOutliers(channel, limit)
	}
	// An odd stride does not keep step with a pattern that alternates.
	data, step := s.channel(channel)
	stride := (s.signal.Samples/outlierProbes | 1) * step
	sum, probes, far := 0.0, 0, 0
	for at := 0; at < len(data); at += stride {
		if !s.signals.FitMissing || !math.IsNaN(data[at]) {
			sum += data[at]
			probes++
		}
	}
	mean := sum / float64(probes)
	for at := 0; at < len(data); at += stride {
		far += oneIf(math.Abs(data[at]-mean) > limit)
	}
	return float64(far) / float64(probes)
}

// weighOutliers is probeOutliers with every sample as a probe, since a few may have most of the weight.
func (s *Screen) weighOutliers(channel int, limit float64) float64 {
	var sum, total float64
	for t := range s.signal.Samples {
		if !s.isGap(channel, t) {
			sum += s.weight(t) * s.at(channel, t)
			total += s.weight(t)
		}
	}
	mean := sum / total
	return s.shareOf(0, func(t int) bool { return math.Abs(s.at(channel, t)-mean) > limit }) / s.observedShare(channel)
}

// median returns the median of those samples of a channel whose weight is not negligible.
func (s *Screen) median(channel int) float64 {
	s.scratch = s.scratch[:0]
	for t := range s.signal.Samples {
		if s.weight(t) >= 0.5 && !s.isGap(channel, t) {
			s.scratch = append(s.scratch, s.at(channel, t))
		}
	}
	if len(s.scratch) == 0 {
		return math.NaN()
	}
	slices.Sort(s.scratch)
	return s.scratch[len(s.scratch)/2]
}
