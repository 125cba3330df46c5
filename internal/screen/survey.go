package screen

import "slices"

// survey is what one pass over some overlapping windows has shown.
type survey struct {
	// The windows are the items in [from, to).
	from, to int
	// moves says of each channel that it is held in none of them.
	moves []bool
}

// Survey prepares to Examine the items in [from, end), and returns that end, which is at most to. Windows that overlap
// far would probe the same samples many times, so it reads those once, and spares the channels that no window can
// find held. It changes no finding.
func (s *Screen) Survey(from, to int) (end int) {
	s.surveyed.from, s.surveyed.to = 0, 0
	hop, window := s.signals.Hop(), s.signals.Samples
	if hop == 0 || s.signals.Weighted() || window < 2 {
		return to
	}
	s.turnTo(from)
	perSignal := s.signals.Windows()
	to = min(to, (from/perSignal+1)*perSignal)
	samples := (to-from-1)*hop + window
	if samples > (to-from)*(window/s.probeStride()) {
		return to
	}
	moves := slices.Grow(s.surveyed.moves[:0], s.signals.Channels)
	for channel := range s.signals.Channels {
		moves = append(moves, s.keepsMoving(channel, samples))
	}
	s.surveyed = survey{from, to, moves}
	return to
}

// keepsMoving reports whether so many samples of a channel, from the present item's first on, have
// no stretch, and too few repeats for any window to be mostly those. It judges by real parts.
func (s *Screen) keepsMoving(channel, samples int) bool {
	step, stretch := s.signal.SampleStep, s.stretchWeight()
	data := s.signal.Data[channel*s.signal.ChannelStep:][:(samples-1)*step+1]
	// If every other sample differs from the next, only about half of a window can be repeats.
	if s.signal.Samples >= 2*shortestStretch && differAtProbes(data[:len(data)-step], data[step:], 2*step) {
		return true
	}
	// The samples are taken in runs of a window's length, and a window lies within two of those.
	run, tooMany := s.signal.Samples*step, int(mostlyRepeats*float64(s.signal.Samples-1))/2
	equal, latest := 0, 0 // the length and the end of the latest series of equal samples
	for start := step; start < len(data); start += run {
		repeats := 0
		for at := start; at < min(start+run, len(data)); at += step {
			if data[at] != data[at-step] {
				continue
			}
			if latest != at-step || equal == 0 {
				equal = 1
			}
			equal, latest = equal+1, at
			repeats++
			if equal >= stretch || repeats >= tooMany {
				return false
			}
		}
	}
	return true
}
