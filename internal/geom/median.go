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
	defer w.Rewind(w.Mark())
	if !s.onMedian {
		median = w.Median(s.Channel(i), s.Weights)
	}
	distances := w.New(1, w.PanelsFor(s.Count), 1).Data[:s.Count]
	for t, x := range s.Channel(i) {
		distances[t] = math.Abs(x - median)
	}
	return median, madToDeviation * w.Median(distances, s.Weights)
}

// part is some values with their weights, which are nil if each is 1.
type part struct{ values, weights []float64 }

// Median returns the value that has at most half of the weight on either side, or the middle of the
// two that have. The weights are as in Samples. With a NaN among the values it means nothing.
func (w *Workspace) Median(values, weights []float64) float64 {
	defer w.Rewind(w.Mark())
	count := len(values)
	room := w.New(4, w.PanelsFor(count), 1)
	row := func(k int) []float64 { return room.Data[k*room.RowStep:][:count] }
	rest, lowRoom, highRoom := part{values, weights}, part{row(0), row(1)}, part{row(2), row(3)}
	// A side within rounding of half has half.
	half := float64(count) / 2
	slack := 4 * tile.Epsilon * half * math.Sqrt(half)
	var below, above float64
	for state := uint32(count); ; {
		pivot := pivotOf(rest.values, &state)
		if math.IsNaN(pivot) {
			return pivot
		}
		low, high := rest.split(pivot, lowRoom, highRoom)
		lowMass, highMass := below+low.mass(), above+high.mass()
		switch {
		case lowMass > half+slack && len(low.values) > 0:
			rest, above = low, float64(count)-lowMass
		case highMass > half+slack && len(high.values) > 0:
			rest, below = high, float64(count)-highMass
		case lowMass >= half-slack && len(low.values) > 0:
			return floats.Max(low.values)/2 + pivot/2
		case highMass >= half-slack && len(high.values) > 0:
			return pivot/2 + floats.Min(high.values)/2
		default:
			return pivot
		}
	}
}

// pivotOf returns the middle of three values, drawn so that no order of the samples is slow.
func pivotOf(values []float64, state *uint32) float64 {
	draw := func() float64 {
		*state = *state*1664525 + 1013904223
		return values[uint64(*state)*uint64(len(values))>>32]
	}
	a, b, c := draw(), draw(), draw()
	return max(min(a, b), min(max(a, b), c))
}

func (p part) mass() float64 {
	if p.weights == nil {
		return float64(len(p.values))
	}
	// A plain sum of like weights drifts, and would miss a side that has exactly half.
	return floats.SumCompensated(p.weights)
}

// split gives what is below the pivot and what is above, in two rooms of which p may occupy one.
// It writes each value to both, because a branch would be mispredicted half of the time.
func (p part) split(pivot float64, lowRoom, highRoom part) (low, high part) {
	lows, highs, i, j := lowRoom.values, highRoom.values, 0, 0
	if p.weights == nil {
		for _, x := range p.values {
			lows[i], highs[j] = x, x
			i, j = i+oneIf(x < pivot), j+oneIf(x > pivot)
		}
		return part{values: lows[:i]}, part{values: highs[:j]}
	}
	for t, x := range p.values {
		lows[i], highs[j], lowRoom.weights[i], highRoom.weights[j] = x, x, p.weights[t], p.weights[t]
		i, j = i+oneIf(x < pivot), j+oneIf(x > pivot)
	}
	return part{lows[:i], lowRoom.weights[:i]}, part{highs[:j], highRoom.weights[:j]}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
