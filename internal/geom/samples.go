package geom

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// Samples is a loaded signal, without the samples of weight zero.
type Samples struct {
	// Signal has Count samples, and then zeros.
	Signal tile.Tile
	Count  int
	// Weights have the mean 1, and are nil if they are equal.
	Weights []float64

	onMedian bool   // each channel has had its median subtracted
	notes    []Note // one for each channel, or nil
}

// Channel returns the samples of one channel.
func (s *Samples) Channel(i int) []float64 { return s.Signal.Data[i*s.Signal.RowStep:][:s.Count] }

// Weight returns the weight of one sample.
func (s *Samples) Weight(t int) float64 {
	if s.Weights == nil {
		return 1
	}
	return s.Weights[t]
}

// Effective returns how many samples of equal weight would give as precise a mean.
func (s *Samples) Effective() float64 {
	if s.Weights == nil {
		return float64(s.Count)
	}
	return effective(s.Weights)
}

// LoadSamples copies an item into dst and centres it. If the signals are weighted, weights is a row
// as long as dst's, and gets the result's Weights and then zeros.
func (w *Workspace) LoadSamples(dst, weights tile.Tile, s *Signals, item int) Samples {
	if !s.Weighted() {
		return w.LoadWeighted(dst, nil, s, item)
	}
	s.WeightsOf(weights.Data[:s.Samples], item)
	loaded := w.LoadWeighted(dst, weights.Data[:s.Samples], s, item)
	clear(weights.Data[loaded.Count : dst.Cols*w.Width])
	return loaded
}

// LoadWeighted is LoadSamples with the caller's weights, which become the result's, in place of the
// signals' own. Nil weights are equal, and others must not all be zero.
func (w *Workspace) LoadWeighted(dst tile.Tile, weights []float64, s *Signals, item int) Samples {
	loaded := Samples{Signal: dst, Count: s.Samples, Weights: weights, onMedian: s.median}
	w.packItem(dst, s, item, s.center && !s.median && weights == nil)
	if weights != nil {
		loaded.dropZeroWeights()
	}
	switch {
	case s.median:
		loaded.notes = s.NotesOf(item)
		for i := range w.N {
			floats.AddConst(-w.medianOf(&loaded, i), loaded.Channel(i))
		}
	case s.center && weights != nil:
		w.subtractMeans(&loaded)
	}
	return loaded
}

// dropZeroWeights removes the samples of weight zero, and scales the other weights to the mean 1.
func (s *Samples) dropZeroWeights() {
	kept := 0
	for from := 0; from < s.Count; {
		run := slices.Index(s.Weights[from:], 0)
		if run < 0 {
			run = s.Count - from
		}
		if run > 0 && kept < from {
			for i := range s.Signal.Rows {
				copy(s.Channel(i)[kept:], s.Channel(i)[from:from+run])
			}
			copy(s.Weights[kept:], s.Weights[from:from+run])
		}
		kept, from = kept+run, from+run+1
	}
	for i := range s.Signal.Rows {
		clear(s.Channel(i)[kept:])
	}
	s.Count = kept
	s.Weights = s.Weights[:kept]
	if floats.Min(s.Weights) == floats.Max(s.Weights) {
		s.Weights = nil
	} else {
		floats.Scale(float64(kept)/floats.SumCompensated(s.Weights), s.Weights)
	}
}

// subtractMeans subtracts each channel's weighted mean. It first subtracts the heaviest sample, so
// that a flat channel becomes exactly zero.
func (w *Workspace) subtractMeans(s *Samples) {
	if s.Weights == nil {
		w.centerInto(s.Signal, s)
		return
	}
	heaviest := floats.MaxIdx(s.Weights)
	for i := range w.N {
		channel := s.Channel(i)
		floats.AddConst(-channel[heaviest], channel)
		floats.AddConst(-floats.Dot(channel, s.Weights)/float64(s.Count), channel)
	}
}

// centerInto sets dst, which may be the samples' own tile, to the samples minus their unweighted mean.
func (w *Workspace) centerInto(dst tile.Tile, s *Samples) {
	dst.Cols = w.PanelsFor(s.Count)
	src := tile.Signal{Data: s.Signal.Data, Samples: s.Count, ChannelStep: s.Signal.RowStep, SampleStep: 1}
	w.PackSignal(dst, src, true)
}

// foldWeights sets dst, which may be the samples' own tile, to each sample times √(gain·its weight).
func (w *Workspace) foldWeights(dst tile.Tile, s *Samples, gain float64) {
	defer w.Rewind(w.Mark())
	roots := w.New(1, dst.Cols, 1)
	w.Apply(tile.Copy, roots, w.Constant(1))
	copy(roots.Data, s.Weights)
	w.Scale(roots, gain, roots)
	w.Apply(tile.Sqrt, roots, roots)
	w.Map(tile.Times, dst, s.Signal, roots)
}

// ScatterOf sets the first lane of dst to the samples' covariance, about their mean or as they are.
func (w *Workspace) ScatterOf(dst tile.Tile, samples *Samples, aboutMean bool) {
	defer w.Rewind(w.Mark())
	s := *samples
	s.Signal.Cols = w.PanelsFor(s.Count)
	if aboutMean || s.Weights != nil {
		own := w.New(w.N, s.Signal.Cols, 1)
		w.Apply(tile.Copy, own, s.Signal)
		s.Signal = own
		if aboutMean {
			w.subtractMeans(&s)
		}
		if s.Weights != nil {
			w.foldWeights(own, &s, 1)
		}
	}
	w.Scatter(dst, s.Signal, 1/float64(s.Count), false)
}
