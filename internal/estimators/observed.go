package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/gaps"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Observed is a copy of a real signal in which NaN is a gap. Each sample has a weight and an observed channel.
type Observed struct {
	// Data has one channel after another.
	Data              []float64
	Channels, Samples int
	// Weights are positive, with the mean 1, or nil if they are equal.
	Weights []float64
}

// Observe copies the samples of an item that count. To a robust estimator those of a dropout do not,
// unless nothing moves outside them.
func (s *Signal) Observe(robust bool) *Observed {
	weights, item := make([]float64, s.Source.Samples), s.Source.Item(s.Item)
	all := firstIndices(s.Source.Channels)
	if !robust {
		s.Source.WeightsOf(weights, s.Item)
		return observe(item, all, weights)
	}
	s.weigh(weights)
	if s.Screen.ClearDropouts(weights, s.Item) {
		outside := observe(item, all, weights)
		if len(outside.Live(s.Center)) > 0 {
			return outside
		}
		s.weigh(weights)
	}
	return observe(item, all, weights)
}

// observe copies some channels, in the samples that have a weight and one of those. Nil weights are equal.
func observe(src tile.Signal, channels []int, weights []float64) *Observed {
	at := func(i, t int) float64 { return src.Data[i*src.ChannelStep+t*src.SampleStep] }
	var times []int
	var kept []float64
	for t := range src.Samples {
		weight := 1.0
		if weights != nil {
			weight = weights[t]
		}
		if weight > 0 && slices.ContainsFunc(channels, func(i int) bool { return isSeen(at(i, t)) }) {
			times, kept = append(times, t), append(kept, weight)
		}
	}
	o := &Observed{Data: make([]float64, 0, len(channels)*len(times)), Channels: len(channels), Samples: len(times)}
	for _, i := range channels {
		for _, t := range times {
			o.Data = append(o.Data, at(i, t))
		}
	}
	if len(kept) > 0 && floats.Min(kept) < floats.Max(kept) {
		floats.Scale(float64(len(kept))/floats.SumCompensated(kept), kept)
		o.Weights = kept
	}
	return o
}

func isSeen(x float64) bool { return !math.IsNaN(x) }

func firstIndices(count int) []int {
	indices := make([]int, count)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// Select returns a copy of some channels, without the samples that have none of them.
func (o *Observed) Select(channels []int) *Observed { return observe(o.view(), channels, o.Weights) }

func (o *Observed) view() tile.Signal {
	return tile.Signal{Data: o.Data, Samples: o.Samples, ChannelStep: o.Samples, SampleStep: 1}
}

func (o *Observed) channel(i int) []float64 { return o.Data[i*o.Samples:][:o.Samples] }

// asSamples returns a view of the signal.
func (o *Observed) asSamples() *geom.Samples {
	signal := tile.Tile{Data: o.Data, Rows: o.Channels, RowStep: o.Samples}
	return &geom.Samples{Signal: signal, Count: o.Samples, Weights: o.Weights}
}

// HasGaps reports whether a number is missing.
func (o *Observed) HasGaps() bool { return floats.HasNaN(o.Data) }

// HasInfinity reports whether a number is infinite.
func (o *Observed) HasInfinity() bool {
	return slices.ContainsFunc(o.Data, func(x float64) bool { return math.IsInf(x, 0) })
}

// Present returns the channels that have two observations or more.
func (o *Observed) Present() []int {
	return slices.DeleteFunc(firstIndices(o.Channels), func(i int) bool { return floats.Count(isSeen, o.channel(i)) < 2 })
}

// Live returns the present channels that are not flat. Without centring, only zero is flat.
func (o *Observed) Live(center bool) []int {
	return slices.DeleteFunc(o.Present(), func(i int) bool {
		channel, flatValue := o.channel(i), 0.0
		if center {
			flatValue = channel[slices.IndexFunc(channel, isSeen)]
		}
		return !slices.ContainsFunc(channel, func(x float64) bool { return isSeen(x) && x != flatValue })
	})
}

// Embed copies a row-major matrix to some rows and columns of one of order n.
func Embed(dst []float64, n int, part []float64, channels []int) {
	for k, i := range channels {
		for l, j := range channels {
			dst[i*n+j] = part[k*len(channels)+l]
		}
	}
}

// Unpaired returns the first two channels that are never seen together, or nil.
func (s *Signal) Unpaired(o *Observed) []int {
	w := s.acquire(o.Channels)
	defer w.Release()
	var sorted gaps.Signal
	sorted.Load(w, w.New(w.N, w.PanelsFor(o.Samples), 1), o.view(), nil)
	i, j, found := sorted.Coverage(w.N).Apart()
	if !found {
		return nil
	}
	return []int{i, j}
}
