package screen

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
)

const (
	// A stretch has at least so many samples, which rounding to an instrument's steps seldom makes
	// equal. It also has a 32nd of the signal's weight, or that of longStretch samples.
	shortestStretch = 8
	longStretch     = 64
	// A channel is also held if this share of its samples repeat the one before.
	mostlyRepeats = 0.6
	// Scattered samples that are zero in every channel are a dropout if they are this share.
	manyZeros = 0.15
)

// stretchWeight returns the least weight of a stretch, in samples.
func (s *Screen) stretchWeight() int {
	return min(max(s.signal.Samples/32, shortestStretch), longStretch)
}

// probeStride returns a distance between probes that puts one in every stretch.
func (s *Screen) probeStride() int {
	shortest := s.stretchWeight()
	if s.signals.Weighted() {
		shortest = shortestStretch
	}
	return min(shortest-1, 1+s.signal.Samples/8)
}

// repeats reports whether a channel's sample equals the one before.
func (s *Screen) repeats(channel, t int) bool {
	data, step := s.signal.Data, s.signal.SampleStep
	at := channel*s.signal.ChannelStep + t*step
	return data[at] == data[at-step] && (s.signals.Field == geom.Real || data[at+1] == data[at+1-step])
}

// allRepeat reports whether every channel repeats, but for those that a gap hides. One must be left.
func (s *Screen) allRepeat(t int) (some bool) {
	for i := range s.signals.Channels {
		switch {
		case s.repeats(i, t):
			some = true
		case !s.isGap(i, t) && !s.isGap(i, t-1):
			return false
		}
	}
	return some
}

// firstSuspect returns the first channel in [from, to) that may be held or have a dropout, or else to. Few channels
// have two equal neighbours, so these probes are all that the screen costs most signals.
func (s *Screen) firstSuspect(from, to int) int {
	step, channelStep := s.signal.SampleStep, s.signal.ChannelStep
	if s.signal.Samples < 2 {
		return to
	}
	// length spans every sample but the last.
	length, stride := (s.signal.Samples-2)*step+1, s.probeStride()*step
	surveyed := s.item >= s.surveyed.from && s.item < s.surveyed.to
	for channel := from; channel < to; channel++ {
		if surveyed && s.surveyed.moves[channel] {
			continue
		}
		data := s.signal.Data[channel*channelStep:]
		if differAtProbes(data[:length], data[step:][:length], stride) {
			continue
		}
		if mayBeHeld(data[:length+step], step, stride) {
			return channel
		}
	}
	return to
}

// differAtProbes reports whether x and y differ at every multiple of the stride.
func differAtProbes(x, y []float64, stride int) bool {
	y = y[:len(x)]
	for at := uint(0); at < uint(len(x)); at += uint(stride) {
		// Without their signs, equal numbers have equal bits. Integers are the quicker to compare.
		if (math.Float64bits(x[at])^math.Float64bits(y[at]))<<1 == 0 {
			return false
		}
	}
	return true
}

// mayBeHeld reports whether the probes of a channel find a stretch, or many repeats. It passes over the chance
// repeats of a quantised signal. Samples are a step apart in data, and probes a stride.
func mayBeHeld(data []float64, step, stride int) bool {
	probes, hits := 0, 0
	for at := step; at < len(data); at += stride {
		if !math.IsNaN(data[at] + data[at-step]) {
			probes++
		}
		if data[at] != data[at-step] {
			continue
		}
		hits++
		equal := 1
		for k := at - step; k >= 0 && data[k] == data[at] && equal < shortestStretch; k -= step {
			equal++
		}
		for k := at + step; k < len(data) && data[k] == data[at] && equal < shortestStretch; k += step {
			equal++
		}
		if equal == shortestStretch {
			return true
		}
	}
	return float64(hits)/float64(probes) >= mostlyRepeats/2
}

func (s *Screen) isSuspect(channel int) bool { return s.firstSuspect(channel, channel+1) == channel }

// visitStretches calls visit for each stretch, without its end, in which every sample but the first
// repeats. It returns the share of the probes that found a repeat.
func (s *Screen) visitStretches(repeats func(t int) bool, visit func(from, to int)) (share float64) {
	samples, stride := s.signal.Samples, s.probeStride()
	probes, hits, to := 0, 0, 0
	for t := 1; t < samples; t += stride {
		probes++
		if !repeats(t) {
			continue
		}
		hits++
		if t < to {
			continue
		}
		from := t - 1
		for from > 0 && repeats(from) {
			from--
		}
		to = t + 1
		for to < samples && repeats(to) {
			to++
		}
		if to-from >= shortestStretch && s.weightOf(from, to) >= float64(s.stretchWeight()) {
			visit(from, to)
		}
	}
	return float64(hits) / float64(probes)
}

// weightOf returns the weight of a run of samples.
func (s *Screen) weightOf(from, to int) (sum float64) {
	for t := from; t < to; t++ {
		sum += s.weight(t)
	}
	return sum
}

// shareOf returns the share of the weight that the samples from first on have, for which is holds.
func (s *Screen) shareOf(first int, is func(t int) bool) float64 {
	sum := 0.0
	for t := first; t < s.signal.Samples; t++ {
		if is(t) {
			sum += s.weight(t)
		}
	}
	return sum / s.weightOf(first, s.signal.Samples)
}

// isHeld reports whether a channel keeps one value for a stretch, or seldom moves. If the signal
// has a dropout, the samples at which every channel is held do not count.
func (s *Screen) isHeld(channel int, hasDropout bool) bool {
	if !s.isSuspect(channel) {
		return false
	}
	repeats := func(t int) bool { return s.repeats(channel, t) && (!hasDropout || !s.allRepeat(t)) }
	hasStretch := false
	probed := s.visitStretches(repeats, func(_, _ int) { hasStretch = true })
	if s.signals.FitMissing && !hasStretch {
		comparable := s.shareOf(1, func(t int) bool { return !s.isGap(channel, t) && !s.isGap(channel, t-1) })
		enough := comparable*float64(s.signal.Samples) >= shortestStretch
		return enough && s.shareOf(1, repeats) >= mostlyRepeats*comparable
	}
	return hasStretch || probed >= mostlyRepeats/2 && s.shareOf(1, repeats) >= mostlyRepeats
}

// visitDropouts calls visit for each stretch in which every channel is held. For a robust estimator,
// which would take them for the bulk of the signal, it also visits scattered samples that are zero
// in every channel, if they are many.
func (s *Screen) visitDropouts(visit func(from, to int)) {
	// Any channel shows a dropout, unless it may have a gap there.
	if s.isSuspect(0) || s.signals.FitMissing && s.firstSuspect(1, s.signals.Channels) < s.signals.Channels {
		s.visitStretches(s.allRepeat, visit)
	}
	if !s.robust || s.signals.Channels == 1 || !s.hasManyZeros() {
		return
	}
	for t := range s.signal.Samples {
		if s.allZero(t) && s.weight(t) > 0 {
			visit(t, t+1)
		}
	}
}

func (s *Screen) hasManyZeros() bool {
	data, step := s.channel(0)
	if step == 1 && !s.signals.FitMissing && !mayHaveZero(data) {
		return false
	}
	count := 0
	for at := 0; at < len(data); at += step {
		if (data[at] == 0 || s.signals.FitMissing) && s.allZero(at/step) {
			count++
		}
	}
	return count >= shortestStretch && s.shareOf(0, s.allZero) >= manyZeros
}

// mayHaveZero is false only if no number is zero. It tests products, since a branch for each number is slower.
func mayHaveZero(x []float64) bool {
	for ; len(x) >= 8; x = x[8:] {
		first, second := x[0]*x[1]*x[2]*x[3], x[4]*x[5]*x[6]*x[7]
		if !(math.Abs(first*second) > 0) {
			return true
		}
	}
	return slices.Contains(x, 0)
}

// allZero reports whether a sample is zero in every channel that it has, which must be two or all.
func (s *Screen) allZero(t int) bool {
	observed := s.signals.Channels
	for i := range s.signals.Channels {
		if s.isGap(i, t) {
			observed--
			continue
		}
		at := i*s.signal.ChannelStep + t*s.signal.SampleStep
		if s.signal.Data[at] != 0 || s.signals.Field == geom.Complex && s.signal.Data[at+1] != 0 {
			return false
		}
	}
	return observed >= min(2, s.signals.Channels)
}

// ClearDropouts sets the weights of the samples in an item's dropouts to zero. They are exactly those
// of which Examine warns. It reports whether there were any.
func (s *Screen) ClearDropouts(weights []float64, item int) (found bool) {
	s.turnTo(item)
	s.visitDropouts(func(from, to int) {
		clear(weights[from:to])
		found = true
	})
	return found
}
