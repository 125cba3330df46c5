// Package screen looks for the damage in a signal that makes an estimate of its covariance mislead:
// dropouts, channels that hold one value or copy another, and loud samples that are too many to be
// outliers. It reads the caller's samples in place, and changes no result. A gap is no damage, and each
// check judges a channel by the numbers that it has. A check probes a few dozen samples of a channel,
// and reads them all only if the probes show something. A new check is
// a method of Screen, a cause here and in package spd, and a wording in package call.
package screen

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// The causes, which package spd documents.
const (
	Dropout         = "every channel has dropped out"
	HeldChannel     = "a channel is held at one value"
	CopiedChannel   = "a channel is a copy of another"
	UnsteadyChannel = "a channel that drifts or bursts has driven λ up"
	ManyOutliers    = "the estimate takes much of a channel for outliers"
)

// Listener hears of each finding. The index is a channel, or the first sample of a dropout.
type Listener interface {
	Hear(cause string, item, index int)
}

// Screen examines the items of an array of signals, one at a time. It needs a Reset.
type Screen struct {
	signals  *geom.Signals
	robust   bool
	listener Listener

	item   int
	signal tile.Signal
	// weights are the item's, with the mean 1, or empty until they are needed.
	weights []float64
	scratch []float64
	pair    [2][]float64 // scratch for two channels
	// probed has, for each channel, the share of its probes that are outliers.
	probed   []float64
	surveyed survey
}

// Reset turns the screen to an array of signals, and keeps its memory. robust says that their
// estimator weighs each sample by its distance from the others.
func (s *Screen) Reset(signals *geom.Signals, robust bool, listener Listener) {
	s.signals, s.robust, s.listener = signals, robust, listener
	s.signal = tile.Signal{}
	s.surveyed.from, s.surveyed.to = 0, 0
}

// Examine warns of the damage to an item. estimate is the item's row-major result. It may be NaN, and
// a warning then says which channel is to blame. It is nil if its size is not the signal's.
func (s *Screen) Examine(item int, estimate []float64) {
	if s.signals.Samples < 2 {
		return
	}
	s.turnTo(item)
	channels := s.signals.Channels
	suspect := s.firstSuspect(0, channels)
	if suspect == channels && !s.robust {
		return
	}
	firstDropped := -1
	s.visitDropouts(func(from, _ int) {
		if firstDropped < 0 || from < firstDropped {
			firstDropped = from
		}
	})
	hasDropout := firstDropped >= 0
	if hasDropout {
		s.listener.Hear(Dropout, item, firstDropped)
	}
	for i := suspect; i < channels; i++ {
		if s.isHeld(i, hasDropout) {
			s.listener.Hear(HeldChannel, item, i)
		}
	}
	if !s.robust {
		return
	}
	s.visitCopies(func(channel int) { s.listener.Hear(CopiedChannel, item, channel) })
	if estimate == nil || hasDropout {
		return
	}
	s.visitOutlying(estimate, func(channel int) {
		if !s.isHeld(channel, false) {
			s.listener.Hear(ManyOutliers, item, channel)
		}
	})
}

func (s *Screen) turnTo(item int) {
	s.item, s.signal = item, s.signals.Item(item)
	s.weights = s.weights[:0]
}

// channel returns the memory from a channel's first sample to its last, and the step between samples.
func (s *Screen) channel(i int) (data []float64, step int) {
	step = s.signal.SampleStep
	return s.signal.Data[i*s.signal.ChannelStep:][:(s.signal.Samples-1)*step+1], step
}

// at returns a sample of a channel, or its real part.
func (s *Screen) at(channel, t int) float64 {
	return s.signal.Data[channel*s.signal.ChannelStep+t*s.signal.SampleStep]
}

// isGap reports whether a number is missing from a signal that may have gaps.
func (s *Screen) isGap(channel, t int) bool {
	return s.signals.FitMissing && math.IsNaN(s.at(channel, t))
}

// observedShare returns the share of the weight that a channel's numbers have.
func (s *Screen) observedShare(channel int) float64 {
	if !s.signals.FitMissing {
		return 1
	}
	return s.shareOf(0, func(t int) bool { return !s.isGap(channel, t) })
}

// weight returns a sample's weight. The weights have the mean 1.
func (s *Screen) weight(t int) float64 {
	if !s.signals.Weighted() {
		return 1
	}
	if len(s.weights) == 0 {
		s.weights = append(s.weights, make([]float64, s.signal.Samples)...)
		s.signals.WeightsOf(s.weights, s.item)
		floats.Scale(float64(len(s.weights))/floats.Sum(s.weights), s.weights)
	}
	return s.weights[t]
}
