package iterate

import "math"

// trialStep is what a rule knows about a step from X to X⁺.
type trialStep struct {
	length, distance float64 // α and d(X, X⁺)
	// change is that of the whole objective, and smoothChange that of its smooth
	// part. Differences below slack are rounding.
	change, smoothChange, slack float64
	// slope is the smooth part's derivative along the step at X, and curvature
	// how much greater it is at X⁺.
	slope, curvature float64
	// short is for the rule to keep between steps.
	short float64
}

// decide reports whether an excess is at most zero. Near a solution the measured
// one drowns in rounding, and the one estimated from slopes, which do not, is
// believed instead. Accepting such steps blindly would let a step that is too
// long oscillate for ever.
func (t *trialStep) decide(measured, estimated float64) bool {
	if math.Abs(measured) <= t.slack {
		return estimated <= 0
	}
	return measured < 0
}

// fallsBy reports whether the objective falls by share·d²/α.
func (t *trialStep) fallsBy(share float64) bool {
	scale := t.distance * t.distance / t.length
	// The proximal inequality gives −d²/α, and the trapezoid rule the rest.
	return t.decide(t.change+share*scale, t.curvature/2-scale+share*scale)
}

// followsSlope reports whether the objective falls by a share of what its slope promises.
func (t *trialStep) followsSlope(share float64) bool {
	return t.decide(t.change-share*t.slope, t.curvature/2+(1-share)*t.slope)
}

// descends reports whether the smooth part lies under its quadratic model.
func (t *trialStep) descends() bool {
	bound := t.distance * t.distance / (2 * t.length)
	return t.decide(t.smoothChange-t.slope-bound, t.curvature/2-bound)
}

// isLevel reports whether the objective and its slope hardly change along the step.
// A proximal map can hold a very long step short, so that d/α is small anywhere.
func (t *trialStep) isLevel(tolerance float64) bool {
	bound := 2 * tolerance * t.distance
	return -t.change <= t.slack+bound && math.Abs(t.curvature) <= bound
}

// rule chooses step lengths.
type rule struct {
	// first returns the first trial from a start with the given objective.
	first func(value float64) float64
	// accept is nil for a rule that takes every step. shrink multiplies a step that is
	// rejected or overflows.
	accept func(t *trialStep) bool
	shrink float64
	// next returns the first trial of an iteration. planned is the last length
	// that the rule asked for, which overflow may have cut down to t.length.
	next func(t *trialStep, planned float64, iteration int) float64
}

func startWith(length float64) func(float64) float64 { return func(float64) float64 { return length } }

func keepLength(_ *trialStep, planned float64, _ int) float64 { return planned }
