package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
)

// A signal puts its samples in the lanes of one panel: a channel's row is its
// samples in order, padded with zeros. The routines here need Use(1).

// blockFloats bounds the part of a signal that is worked on at once, so that it
// stays in the cache.
const blockFloats = 1 << 14

// Sampling mirrors spd.Sampling.
type Sampling struct {
	Layout      string
	NoCenter    bool
	Window, Hop int
}

// Signals locates the items of an array of signals, or of their windows.
type Signals struct {
	// Batch is the shape of the items, with an axis of windows if there are any.
	Batch             []int
	Channels, Samples int

	data                    []float64
	channelStep, sampleStep int
	recording, windows, hop int
	center                  bool
}

// NewSignals checks how an array is to be read.
func NewSignals(data []float64, dims []int, how Sampling) (*Signals, error) {
	if len(dims) < 2 {
		return nil, fault.Shape.Errorf("a signal needs the axes (channels, samples), but the shape is %s", shape.String(dims))
	}
	batch, item := shape.Split(dims, 2)
	s := &Signals{
		Batch: batch, Channels: item[0], Samples: item[1], data: data,
		channelStep: item[1], sampleStep: 1, recording: item[0] * item[1], windows: 1, center: !how.NoCenter,
	}
	switch how.Layout {
	case "channels-first":
	case "samples-first":
		s.Channels, s.Samples, s.channelStep, s.sampleStep = item[1], item[0], 1, item[1]
	case "":
		if s.Channels > s.Samples && s.Samples > 0 {
			return nil, fault.Shape.Errorf("the last axes %s would be more channels than samples: set the layout to channels-first or samples-first", shape.String(item))
		}
	default:
		return nil, fault.Setting.Errorf("unknown layout %q: choose channels-first or samples-first", how.Layout)
	}
	switch {
	case s.Channels < 1 || s.Channels > MaxOrder:
		return nil, fault.Shape.Errorf("the signal has %d channels; it must have 1 to %d", s.Channels, MaxOrder)
	case s.Samples < 1:
		return nil, fault.Shape.Errorf("the signal has no samples")
	case how.Window < 0 || how.Hop < 0:
		return nil, fault.Setting.Errorf("window and hop must be positive")
	case how.Window == 0 && how.Hop != 0:
		return nil, fault.Setting.Errorf("a hop needs a window")
	case how.Window > s.Samples:
		return nil, fault.Shape.Errorf("the window of %d samples is longer than the signal, which has %d", how.Window, s.Samples)
	case how.Window > 0:
		if s.hop = min(how.Hop, s.Samples); s.hop == 0 {
			s.hop = how.Window
		}
		s.windows, s.Samples = (s.Samples-how.Window)/s.hop+1, how.Window
		s.Batch = append(s.Batch, s.windows)
	}
	return s, nil
}

// Hop returns the samples from one window to the next, or 0 without windows.
func (s *Signals) Hop() int { return s.hop }

// NewSignal returns a tile that can hold one of the signals.
func (w *Workspace) NewSignal(s *Signals) tile.Tile { return w.New(w.N, w.PanelsFor(s.Samples), 1) }

// LoadSignal copies an item into dst and centres it. It reports whether every
// sample is finite.
func (w *Workspace) LoadSignal(dst tile.Tile, s *Signals, item int) (finite bool) {
	defer w.Rewind(w.Mark())
	src := s.data[item/s.windows*s.recording+item%s.windows*s.hop*s.sampleStep:]
	offsets := w.Row()
	row := func(i int) []float64 { return dst.Data[i*dst.RowStep:][:dst.Cols*w.Width] }
	vector := func(i int) []float64 { return offsets.Data[i*w.Width:][:w.Width] }
	for i := range w.N {
		samples, channel := row(i), src[i*s.channelStep:]
		if s.sampleStep == 1 {
			copy(samples, channel[:s.Samples])
		} else {
			for t := range s.Samples {
				samples[t] = channel[t*s.sampleStep]
			}
		}
		fill(samples[s.Samples:], samples[0])
		fill(vector(i), samples[0])
	}
	// Measuring from the first sample makes a flat channel exactly zero.
	if s.center {
		w.Map(tile.Sub, dst, dst, offsets.T())
	}
	w.Reduce(tile.Total, offsets, dst.T(), dst.T())
	tainted := 0.0
	for i := range w.N {
		mean := tile.Sum(vector(i)) / float64(s.Samples)
		tainted += mean * 0
		fill(vector(i), mean)
	}
	if s.center {
		w.Map(tile.Sub, dst, dst, offsets.T())
	}
	for i := range w.N {
		clear(row(i)[s.Samples:])
	}
	return !math.IsNaN(tainted)
}

func fill(s []float64, x float64) {
	for i := range s {
		s[i] = x
	}
}

// BlockCols returns how many of a signal's columns to work on at once.
func (w *Workspace) BlockCols(cols int) int {
	return min(cols, max(blockFloats/(w.N*w.Width), 32))
}

// AddOuter adds the lower triangle of a·aᵀ to sum, or starts sum with it.
func (w *Workspace) AddOuter(sum, a tile.Tile, start bool) {
	if start {
		w.Mul(sum, a, a.T(), tile.LowerResult)
		return
	}
	defer w.Rewind(w.Mark())
	part := w.Matrix()
	w.Mul(part, a, a.T(), tile.LowerResult)
	w.Mirror(part)
	w.Map(tile.Add, sum, sum, part)
}

// Scatter sets a lane of dst to Σ x·xᵀ / samples over a loaded signal.
func (w *Workspace) Scatter(dst *tile.Tile, lane int, signal tile.Tile, samples int) {
	defer w.Rewind(w.Mark())
	sum, step := w.Matrix(), w.BlockCols(signal.Cols)
	for from := 0; from < signal.Cols; from += step {
		block := signal.Block(0, from, w.N, min(step, signal.Cols-from))
		w.AddOuter(sum, block, from == 0)
	}
	dst.SumLanes(lane, &sum, 1/float64(samples))
}

// Powers returns, in a new tile's memory, ‖x‖² for each sample of a signal.
func (w *Workspace) Powers(signal tile.Tile, samples int) []float64 {
	powers := w.New(1, signal.Cols, 1)
	w.Reduce(tile.Dot, powers, signal, signal)
	return powers.Data[:samples]
}
