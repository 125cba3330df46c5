package geom

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// madToDeviation turns the median absolute deviation of Gaussian samples into their standard one.
const madToDeviation = 1.4826

// MedianAndSpread returns a channel's median, and 1.4826 times its median absolute deviation.
func (w *Workspace) MedianAndSpread(s *Samples, i int) (median, spread float64) {
	if s.notes != nil && s.notes[i].hasSpread {
		return 0, s.notes[i].spread
	}
	defer w.Rewind(w.Mark())
	if !s.onMedian {
		median = w.Median(s.Channel(i), s.Weights)
	}
	distances := w.New(1, w.PanelsFor(s.Count), 1).Data[:s.Count]
	for t, x := range s.Channel(i) {
		distances[t] = math.Abs(x - median)
	}
	spread = madToDeviation * w.Median(distances, s.Weights)
	if s.notes != nil {
		s.notes[i].spread, s.notes[i].hasSpread = spread, true
	}
	return median, spread
}

// part is some values with their weights, which are nil if each is 1.
type part struct{ values, weights []float64 }

// Median returns the value that has at most half of the weight on either side, or the middle of the
// two that have. The weights are as in Samples. With a NaN among the values the result is undefined.
func (w *Workspace) Median(values, weights []float64) float64 {
	ranker, canRank := w.Kernels.(tile.Ranker)
	if canRank && weights == nil && len(values) >= searchedFrom {
		median, found := searchMedian(ranker, values)
		if found {
			return median
		}
	}
	return w.selectMedian(values, weights)
}

const (
	// searchedFrom is the count of values from which searchMedian is the quicker.
	searchedFrom = 4 * tile.LeastRanked
	// searchRounds cost about as much as selectMedian does.
	searchRounds = 24
)

// searchMedian narrows a range [low, high] that holds the middle values, and moves none of them. Each pivot is
// where the median would be if the range were evenly filled, and the range then shrinks to the nearest value,
// which skips any gap. It takes about eight rounds, but gives up on values that span very many magnitudes.
func searchMedian(ranker tile.Ranker, values []float64) (median float64, found bool) {
	count := len(values)
	low, high := math.Inf(-1), math.Inf(1)
	// The range holds the values whose ranks are in [from, to).
	from, to := 0, count
	state := uint32(count)
	pivot := pivotOf(values, &state)
	for range searchRounds {
		below, under, over := ranker.Rank(values, pivot)
		switch surplus := 2*below - count; {
		case surplus == 0:
			return under/2 + over/2, true
		case surplus == 1:
			return under, true
		case surplus == -1:
			return over, true
		case surplus > 0:
			high, to = under, below
		default:
			low, from = over, below
		}
		switch {
		case low == high:
			return low, true
		case math.IsInf(low, -1):
			// This finds the least value, as a pivot of +∞ below finds the largest.
			pivot = low
		default:
			share := float64(count-1-2*from) / float64(2*(to-from-1))
			pivot = low + share*(high-low)
			if pivot <= low || pivot > high {
				pivot = high
			}
		}
	}
	return 0, false
}

// selectMedian is quickselect with weights. The median lies in rest, and below and above are the
// weights of what has been discarded on each side. Each round splits rest at a pivot, and keeps the
// side that has more than half of the total weight, until neither has.
func (w *Workspace) selectMedian(values, weights []float64) float64 {
	defer w.Rewind(w.Mark())
	count := len(values)
	scratch := w.New(4, w.PanelsFor(count), 1)
	row := func(k int) []float64 { return scratch.Data[k*scratch.RowStep:][:count] }
	rest := part{values, weights}
	lowBuffer := part{row(0), row(1)}
	highBuffer := part{row(2), row(3)}
	// A side whose weight is within slack of half counts as exactly half.
	half := float64(count) / 2
	slack := 4 * tile.Epsilon * half * math.Sqrt(half)
	var below, above float64
	state := uint32(count)
	for {
		pivot := pivotOf(rest.values, &state)
		if math.IsNaN(pivot) {
			return pivot
		}
		low, high := rest.split(pivot, lowBuffer, highBuffer)
		lowMass, highMass := below+low.mass(), above+high.mass()
		switch {
		case lowMass > half+slack && len(low.values) > 0:
			rest = low
			above = float64(count) - lowMass
		case highMass > half+slack && len(high.values) > 0:
			rest = high
			below = float64(count) - highMass
		case lowMass >= half-slack && len(low.values) > 0:
			return floats.Max(low.values)/2 + pivot/2
		case highMass >= half-slack && len(high.values) > 0:
			return pivot/2 + floats.Min(high.values)/2
		default:
			return pivot
		}
	}
}

// pivotOf returns the middle of three values, drawn by a linear congruential generator so that no
// natural order of the samples is slow.
func pivotOf(values []float64, state *uint32) float64 {
	draw := func() float64 {
		*state = *state*1664525 + 1013904223
		return values[uint64(*state)*uint64(len(values))>>32]
	}
	a, b, c := draw(), draw(), draw()
	return max(min(a, b), min(max(a, b), c))
}

// mass returns the total weight.
func (p part) mass() float64 {
	if p.weights == nil {
		return float64(len(p.values))
	}
	// A plain sum of like weights drifts, and would miss a side that has exactly half.
	return floats.SumCompensated(p.weights)
}

// split gives what is below the pivot and what is above, in two buffers of which p may occupy one.
// It writes each value to both, because a branch would be mispredicted half of the time.
func (p part) split(pivot float64, lowBuffer, highBuffer part) (low, high part) {
	lows, highs, i, j := lowBuffer.values, highBuffer.values, 0, 0
	if p.weights == nil {
		for _, x := range p.values {
			lows[i], highs[j] = x, x
			i, j = i+oneIf(x < pivot), j+oneIf(x > pivot)
		}
		return part{values: lows[:i]}, part{values: highs[:j]}
	}
	for t, x := range p.values {
		lows[i], highs[j] = x, x
		lowBuffer.weights[i], highBuffer.weights[j] = p.weights[t], p.weights[t]
		i, j = i+oneIf(x < pivot), j+oneIf(x > pivot)
	}
	return part{lows[:i], lowBuffer.weights[:i]}, part{highs[:j], highBuffer.weights[:j]}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
