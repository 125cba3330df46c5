package screen

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

const (
	// copyProbes is how many samples of each channel are compared first, and a quarter of the fewest
	// that a signal needs for a match to be no accident.
	copyProbes = 8
	// copyResidual is the share of a copy's variance that the original may leave unexplained. It allows
	// for rounding. Neighbouring electrodes leave far more.
	copyResidual = 1e-6
)

// visitCopies calls visit for each channel that is an earlier one times a gain, plus an offset. The
// signal then lacks a dimension, and the estimate rests on how its shrinkage fills that. A complex
// channel is judged by its real part.
func (s *Screen) visitCopies(visit func(channel int)) {
	channels, samples := s.signals.Channels, s.signal.Samples
	if samples < 4*copyProbes {
		return
	}
	if s.signals.FitMissing {
		s.visitGappedCopies(visit)
		return
	}
	s.scratch = append(s.scratch[:0], make([]float64, channels*copyProbes)...)
	probes := func(i int) *[copyProbes]float64 { return (*[copyProbes]float64)(s.scratch[i*copyProbes:]) }
	for i := range channels {
		own := probes(i)
		s.probeShape(own, i)
		for j := range i {
			other := probes(j)
			cosine := 0.0
			for k := 0; k < copyProbes; k += 4 {
				cosine += own[k]*other[k] + own[k+1]*other[k+1] + (own[k+2]*other[k+2] + own[k+3]*other[k+3])
			}
			if 1-math.Abs(cosine) < 10*copyResidual && s.unexplained(i, j, 1, 0) < copyResidual {
				visit(i)
				break
			}
		}
	}
}

// probeShape writes a channel's probes, centred and with the norm 1. They are NaN if they are all the same.
func (s *Screen) probeShape(probes *[copyProbes]float64, channel int) {
	var mean, size, squares float64
	for k := range probes {
		probes[k] = s.at(channel, k*(s.signal.Samples-1)/(copyProbes-1))
		mean += probes[k] / copyProbes
	}
	for k := range probes {
		probes[k] -= mean
		size += math.Abs(probes[k])
	}
	// Dividing by the size first keeps the squares in range.
	for k := range probes {
		probes[k] /= size
		squares += probes[k] * probes[k]
	}
	scale := 1 / math.Sqrt(squares)
	for k := range probes {
		probes[k] *= scale
	}
}

// visitGappedCopies is visitCopies for a signal with gaps, where each pair of channels has its own probes.
func (s *Screen) visitGappedCopies(visit func(channel int)) {
	stride := s.signal.Samples/(4*copyProbes) | 1
	for i := range s.signals.Channels {
		for j := range i {
			if s.unexplained(i, j, stride, copyProbes/2) < 10*copyResidual &&
				s.unexplained(i, j, 1, 4*copyProbes) < copyResidual {
				visit(i)
				break
			}
		}
	}
}

// unexplained returns 1 − ρ², for the correlation ρ of two channels over the samples, a stride apart, that
// both have. It is 1 if those are fewer than asked.
func (s *Screen) unexplained(i, j, stride, fewest int) float64 {
	x, y := s.pair[0][:0], s.pair[1][:0]
	for t := 0; t < s.signal.Samples; t += stride {
		if !s.isGap(i, t) && !s.isGap(j, t) {
			x, y = append(x, s.at(i, t)), append(y, s.at(j, t))
		}
	}
	s.pair = [2][]float64{x, y}
	if len(x) < fewest {
		return 1
	}
	correlation := stat.Correlation(x, y, nil)
	return 1 - correlation*correlation
}
