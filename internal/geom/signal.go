package geom

import (
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
)

// A signal puts its samples in the lanes of one panel: a channel's row is its
// samples in order, padded with zeros. The routines here need Use(1).

// blockFloats bounds the part of a signal that is worked on at once, so that it
// stays in the cache.
const blockFloats = 1 << 14

// Sampling mirrors spd.Sampling. Median centres on each channel's median, not on its mean.
type Sampling struct {
	Field       Field
	Layout      string
	NoCenter    bool
	Window, Hop int
	Median      bool
	HalfLife    float64
	FitMissing  bool

	weighted, complexWeights bool
	weights                  []float64
	weightShape              []int
}

// SetWeights gives the samples an array of weights.
func (s *Sampling) SetWeights(data []float64, dims []int, isComplex bool) {
	s.weighted = true
	s.weights = data
	s.weightShape = dims
	s.complexWeights = isComplex
}

// Signals locates the items of an array of signals, or of their windows.
type Signals struct {
	// Batch is the shape of the items, with an axis of windows if there are any.
	Batch             []int
	Channels, Samples int
	Field             Field
	// FitMissing says that NaN is a gap.
	FitMissing bool

	data []float64
	// The steps, and recording, which leads from one signal to the next, count float64s.
	channelStep, sampleStep, recording int
	windows, hop                       int // the windows in a signal, and the samples between their starts
	center, median                     bool
	weighting
	// notes is as in KeepNotes, from the item firstNoted.
	notes      []Note
	firstNoted int
	axes       [4]int // memory for Batch, to spare an allocation
}

// NewSignals checks how an array is to be read.
func NewSignals(data []float64, dims []int, how Sampling) (*Signals, error) {
	s := new(Signals)
	if err := s.Locate(data, dims, how); err != nil {
		return nil, err
	}
	return s, nil
}

// Locate is NewSignals in place.
func (s *Signals) Locate(data []float64, dims []int, how Sampling) error {
	if len(dims) < 2 {
		return fault.Shape.Errorf("a signal needs the axes (channels, samples), but the shape is %s", shape.String(dims))
	}
	batch, item := shape.Split(dims, 2)
	*s = Signals{
		Field: how.Field, Batch: batch, Channels: item[0], Samples: item[1], data: data,
		channelStep: item[1], sampleStep: 1, recording: item[0] * item[1], windows: 1,
		center: !how.NoCenter, median: how.Median, FitMissing: how.FitMissing,
	}
	switch how.Layout {
	case "channels-first":
	case "samples-first":
		s.Channels, s.Samples = item[1], item[0]
		s.channelStep = 1
		s.sampleStep = item[1]
	case "":
		if s.Channels > s.Samples && s.Samples > 0 {
			return fault.Shape.Errorf("the last axes %s would be more channels than samples: "+
				"set the layout to channels-first or samples-first", shape.String(item))
		}
	default:
		return fault.Setting.Errorf("unknown layout %q: choose channels-first or samples-first", how.Layout)
	}
	switch {
	case s.Channels < 1 || s.Channels > s.Field.maxOrder():
		return fault.Shape.Errorf("the %ssignal has %d channels; it must have 1 to %d",
			s.Field.adjective(), s.Channels, s.Field.maxOrder())
	case s.Samples < 1:
		return fault.Shape.Errorf("the signal has no samples")
	case how.Window < 0 || how.Hop < 0:
		return fault.Setting.Errorf("window and hop must be positive")
	case how.Window == 0 && how.Hop != 0:
		return fault.Setting.Errorf("a hop needs a window")
	case how.Window > s.Samples:
		return fault.Shape.Errorf("the window of %d samples is longer than the signal, which has %d", how.Window, s.Samples)
	case how.Window > 0:
		s.hop = min(how.Hop, s.Samples)
		if s.hop == 0 {
			s.hop = how.Window
		}
		s.windows = (s.Samples-how.Window)/s.hop + 1
		s.Samples = how.Window
		s.Batch = append(append(s.axes[:0], batch...), s.windows)
	}
	parts := s.Field.Parts()
	s.channelStep *= parts
	s.sampleStep *= parts
	s.recording *= parts
	return s.setWeights(how)
}

// Order returns the real channels: two for each complex one.
func (s *Signals) Order() int { return s.Channels * s.Field.Parts() }

// Hop returns the samples from one window to the next, or 0 without windows.
func (s *Signals) Hop() int { return s.hop }

// Windows returns the items that each signal has.
func (s *Signals) Windows() int { return s.windows }

// NewSignal returns a tile that can hold one of the signals.
func (w *Workspace) NewSignal(s *Signals) tile.Tile { return w.New(w.N, w.PanelsFor(s.Samples), 1) }

// LoadSignal copies an item into dst and centres it. Weighted samples are scaled, so that the
// covariance is still Σ x·xᵀ / s.Samples. A sample that is not finite shows on its diagonal.
func (w *Workspace) LoadSignal(dst tile.Tile, s *Signals, item int) {
	if !s.Weighted() && !s.median {
		w.packItem(dst, s, item, s.center)
		return
	}
	defer w.Rewind(w.Mark())
	samples := w.LoadSamples(dst, w.New(1, dst.Cols, 1), s, item)
	w.foldWeights(dst, &samples, float64(s.Samples)/float64(samples.Count))
}

// Item locates a signal or a window. The steps of a complex one lead to real parts.
func (s *Signals) Item(item int) tile.Signal {
	recording, window := item, 0
	// A division is a noticeable part of a small signal's time.
	if s.windows > 1 {
		recording, window = item/s.windows, item%s.windows
	}
	src := s.data[recording*s.recording+window*s.hop*s.sampleStep:]
	return tile.Signal{Data: src, Samples: s.Samples, ChannelStep: s.channelStep, SampleStep: s.sampleStep}
}

// packItem copies an item into dst, and hints that the next signal will be needed.
func (w *Workspace) packItem(dst tile.Tile, s *Signals, item int, center bool) {
	src := s.Item(item)
	if s.windows == 1 && len(src.Data) >= 2*s.recording {
		w.Expect(src.Data[s.recording : 2*s.recording])
	}
	if s.Field == Complex {
		src = separateParts(&dst, src)
	}
	w.PackSignal(dst, src, center)
}

// separateParts returns a complex signal as a real one, which it may have to copy into dst.
func separateParts(dst *tile.Tile, z tile.Signal) tile.Signal {
	if z.ChannelStep == 2 {
		z.ChannelStep = 1
		return z
	}
	for i := 0; i < dst.Rows; i += 2 {
		re, im := dst.Data[i*dst.RowStep:][:z.Samples], dst.Data[(i+1)*dst.RowStep:][:z.Samples]
		for t, value := range raw.Complexes(z.Data[i/2*z.ChannelStep:][:2*z.Samples]) {
			re[t] = real(value)
			im[t] = imag(value)
		}
	}
	return tile.Signal{Data: dst.Data, Samples: z.Samples, ChannelStep: dst.RowStep, SampleStep: 1}
}

// BlockCols returns how many of a signal's columns to work on at once.
func (w *Workspace) BlockCols(cols int) int {
	return min(cols, max(blockFloats/(w.N*w.Width), 32))
}

// Powers returns a new row with ‖x‖² for each sample of a signal.
func (w *Workspace) Powers(signal tile.Tile) tile.Tile {
	powers := w.New(1, signal.Cols, 1)
	w.Reduce(tile.Dot, powers, signal, signal)
	return powers
}
