package geom

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/shape"
)

// weighting is how the samples of signals are weighted.
type weighting struct {
	// given has rows of weights, which broadcast to the items, and decay a weight for each age.
	// Either may be nil.
	given, decay []float64
	stretch      shape.Stretch
}

// Weighted reports whether the samples have weights or a half-life.
func (s *Signals) Weighted() bool { return s.given != nil || s.decay != nil }

// setWeights checks and keeps the weights and the half-life.
func (s *Signals) setWeights(how Sampling) error {
	if how.HalfLife != 0 {
		if !(how.HalfLife > 0) || math.IsInf(how.HalfLife, 1) {
			return fault.Setting.Errorf("half-life must be a finite number above 0, but is %g", how.HalfLife)
		}
		s.decay = make([]float64, s.Samples)
		for age := range s.decay {
			s.decay[age] = math.Exp2(-float64(age) / how.HalfLife)
		}
	}
	if !how.weighted {
		return nil
	}
	if err := RequireReal("the sample weights", how.complexWeights); err != nil {
		return err
	}
	dims := how.weightShape
	last := len(how.weightShape) - 1
	if shape.Size(dims) != len(how.weights) {
		return fault.Shape.Errorf("the sample weights have the shape %s, but %d values", shape.String(dims), len(how.weights))
	}
	if last < 0 || dims[last] != s.Samples {
		item := "signal"
		if s.hop != 0 {
			item = "window"
		}
		return fault.Shape.Errorf("the last axis of the sample weights must have one for each of a %s's %d samples, "+
			"but their shape is %s", item, s.Samples, shape.String(dims))
	}
	joint, err := shape.Broadcast(s.Batch, dims[:last])
	if err != nil || !slices.Equal(joint, s.Batch) {
		return fault.Shape.Errorf("the sample weights, of shape %s, do not broadcast to the batch %s",
			shape.String(dims), shape.String(s.Batch))
	}
	for weights := range slices.Chunk(how.weights, s.Samples) {
		if err := CheckWeights("a signal's sample weights", weights); err != nil {
			return err
		}
	}
	s.given = how.weights
	s.stretch = shape.NewStretch(dims[:last], s.Batch)
	return nil
}

// CheckWeights refuses weights that cannot be scaled to sum to 1.
func CheckWeights(name string, weights []float64) error {
	low := slices.Min(weights)
	high := slices.Max(weights)
	if !(low >= 0 && high > 0) || math.IsInf(high, 1) {
		return fault.Setting.Errorf("%s must be finite, not negative and not all zero, but they run from %g to %g",
			name, low, high)
	}
	return nil
}

// WeightsOf writes an item's weights, of which the largest is 1.
func (s *Signals) WeightsOf(dst []float64, item int) {
	switch {
	case s.given != nil:
		s.weightsIn(dst, s.stretch.Index(item))
	case s.decay != nil:
		s.weightsIn(dst, 0)
	default:
		for t := range dst {
			dst[t] = 1
		}
	}
}

// weightsIn writes a row of the given weights times the decay, scaled so that the largest is 1.
func (s *Signals) weightsIn(dst []float64, row int) {
	if s.given == nil {
		copy(dst, s.decay)
		slices.Reverse(dst)
		return
	}
	copy(dst, s.given[row*s.Samples:])
	if s.decay != nil {
		// Ages count from the last sample that has a weight, so that not all can underflow.
		newest := len(dst) - 1
		for dst[newest] == 0 {
			newest--
		}
		for t := range newest {
			dst[t] *= s.decay[newest-t]
		}
	}
	if largest := floats.Max(dst); largest != 1 {
		for t := range dst {
			dst[t] /= largest
		}
	}
}

// MostEffectiveSamples returns the largest Samples.Effective of any item.
func (s *Signals) MostEffectiveSamples() (most float64) {
	if !s.Weighted() || s.given != nil && len(s.given) == 0 {
		return float64(s.Samples)
	}
	weights := make([]float64, s.Samples)
	for row := range max(len(s.given)/s.Samples, 1) {
		s.weightsIn(weights, row)
		most = max(most, effective(weights))
	}
	return most
}

// FewestSamples returns the least Samples.Count of any item.
func (s *Signals) FewestSamples() int {
	if !s.Weighted() || s.given != nil && len(s.given) == 0 {
		return s.Samples
	}
	fewest := s.Samples
	weights := make([]float64, s.Samples)
	for row := range max(len(s.given)/s.Samples, 1) {
		s.weightsIn(weights, row)
		fewest = min(fewest, CountPositive(weights))
	}
	return fewest
}

// CountPositive counts the weights that are not zero.
func CountPositive(weights []float64) int {
	return floats.Count(func(w float64) bool { return w > 0 }, weights)
}

// effective returns the effective sample size, (Σ w)² / Σ w².
func effective(weights []float64) float64 {
	sum := floats.Sum(weights)
	return sum * sum / floats.Dot(weights, weights)
}
