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
	// shortLength is the short step of valleyLength, which lasts from one iteration to the next.
	shortLength float64
}

// passes reports whether a test of the form excess ≤ 0 holds. It is given the excess twice: measured
// from values of the objective, and estimated from slopes. Near a solution the first is lost in
// rounding and the second is not, so the estimate decides there. To accept every such step instead
// would let one that is too long oscillate for ever.
func (t *trialStep) passes(measured, estimated float64) bool {
	if math.Abs(measured) <= t.slack {
		return estimated <= 0
	}
	return measured < 0
}

// fallsBy reports whether the objective falls by share·d²/α.
func (t *trialStep) fallsBy(share float64) bool {
	scale := t.distance * t.distance / t.length
	// The proximal inequality gives −d²/α, and the trapezoid rule the rest.
	return t.passes(t.change+share*scale, t.curvature/2-scale+share*scale)
}

// followsSlope reports whether the objective falls by a share of what its slope predicts, which is
// Armijo's condition.
func (t *trialStep) followsSlope(share float64) bool {
	return t.passes(t.change-share*t.slope, t.curvature/2+(1-share)*t.slope)
}

// descends reports whether the smooth part lies under its quadratic model.
func (t *trialStep) descends() bool {
	bound := t.distance * t.distance / (2 * t.length)
	return t.passes(t.smoothChange-t.slope-bound, t.curvature/2-bound)
}

// isLevel reports whether the objective and its slope hardly change along the step.
// A small d/α alone does not show that: a proximal map can keep d small however large α is.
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

// startWith returns a rule's first that ignores the objective.
func startWith(length float64) func(float64) float64 { return func(float64) float64 { return length } }

// keepLength is a rule's next that never changes the length.
func keepLength(_ *trialStep, planned float64, _ int) float64 { return planned }
