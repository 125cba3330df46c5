package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Subset works on the signals of one length, one at a time, to find the samples that are nearest to
// their own mean. It keeps those at the front of the signal's tile, by exchanging samples. Its workspace
// needs Use(1).
type Subset struct {
	// Signal has a row for each channel. Any further rows are labels, which move with their samples.
	Signal tile.Tile
	// Kept counts the samples at the front that make up the subset.
	Kept int
	// Distances has a number for each sample, in the tile's present order.
	Distances []float64

	w *Workspace
	// distances is the tile under Distances, with room after them for threshold's padding.
	distances tile.Tile
	// gathered has the result of Gather. The other three serve one block of Measure.
	gathered, center, shifted, white tile.Tile
	leaving, entering                []int
}

// NewSubset returns a Subset of the given size, whose memory lasts as a new tile's does.
func (w *Workspace) NewSubset(samples, kept int) *Subset {
	cols := w.PanelsFor(samples)
	s := &Subset{
		Kept: kept, w: w,
		distances: w.New(1, 2*cols, 1),
		gathered:  w.New(w.N, cols, 1),
		center:    w.New(w.N, 1, 1),
		shifted:   w.New(w.N, w.BlockCols(cols), 1),
		white:     w.New(w.N, w.BlockCols(cols), 1),
	}
	s.Distances = s.distances.Data[:samples]
	return s
}

// Measure sets Distances to ‖W·(x − center)‖², for the lower triangular W in one lane of a tile.
func (s *Subset) Measure(whitener tile.Tile, center []float64) {
	w := s.w
	for i, x := range center {
		vector := s.center.Data[i*s.center.RowStep:][:w.Width]
		for k := range vector {
			vector[k] = x
		}
	}
	for from := 0; from < s.Signal.Cols; from += s.white.Cols {
		cols := min(s.white.Cols, s.Signal.Cols-from)
		shifted, white := s.shifted.Block(0, 0, w.N, cols), s.white.Block(0, 0, w.N, cols)
		w.Map(tile.Sub, shifted, s.Signal.Block(0, from, w.N, cols), s.center)
		w.Mul(white, whitener, shifted, tile.LowerOperand)
		w.Reduce(tile.Dot, s.distances.Block(0, from, 1, cols), white, white)
	}
}

// KeepNearest makes the subset that of the least Distances, and reports whether it changed. Of equal
// ones, it keeps those that it has. The Distances move with their samples.
func (s *Subset) KeepNearest() (changed bool) {
	if s.Kept == len(s.Distances) {
		return false
	}
	threshold := s.threshold()
	inside, outside := s.Distances[:s.Kept], s.Distances[s.Kept:]
	leaving, entering := s.leaving[:0], s.entering[:0]
	for t, distance := range inside {
		if distance > threshold {
			leaving = append(leaving, t)
		}
	}
	for t, distance := range outside {
		if distance < threshold {
			entering = append(entering, s.Kept+t)
		}
	}
	// Samples at the threshold make up the shorter list.
	for t := 0; t < len(inside) && len(leaving) < len(entering); t++ {
		if inside[t] == threshold {
			leaving = append(leaving, t)
		}
	}
	for t := 0; t < len(outside) && len(entering) < len(leaving); t++ {
		if outside[t] == threshold {
			entering = append(entering, s.Kept+t)
		}
	}
	s.leaving, s.entering = leaving, entering
	// The lengths differ only if a distance is NaN.
	leaving = leaving[:min(len(leaving), len(entering))]
	exchange(s.Distances, leaving, entering)
	for i := range s.Signal.Rows {
		exchange(s.Signal.Data[i*s.Signal.RowStep:], leaving, entering)
	}
	return len(leaving) > 0
}

func exchange(row []float64, these, those []int) {
	for k, this := range these {
		row[this], row[those[k]] = row[those[k]], row[this]
	}
}

// threshold returns the distance of rank Kept. It pads the distances on one side until that is their median.
func (s *Subset) threshold() float64 {
	samples := len(s.Distances)
	below, above := s.Kept-1, samples-s.Kept
	padded := s.distances.Data[:2*max(below, above)+1]
	padding := math.Inf(-1)
	if below > above {
		padding = math.Inf(1)
	}
	for t := samples; t < len(padded); t++ {
		padded[t] = padding
	}
	return s.w.Median(padded, nil)
}

// Gather returns a copy of the kept samples, which lasts until the next call. Unless mean is nil, it
// subtracts their mean, and writes that there.
func (s *Subset) Gather(mean []float64) tile.Tile {
	w := s.w
	gathered := s.gathered.Block(0, 0, w.N, w.PanelsFor(s.Kept))
	kept := tile.Signal{Data: s.Signal.Data, Samples: s.Kept, ChannelStep: s.Signal.RowStep, SampleStep: 1}
	w.PackSignal(gathered, kept, mean != nil)
	for i := range mean {
		mean[i] = kept.Data[i*kept.ChannelStep] - gathered.Data[i*gathered.RowStep]
	}
	return gathered
}
