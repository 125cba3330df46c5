package terms

import (
	"math"
	"testing"
)

// The rule is checked through the inverse function s = x·(1 + λ·log x), at points that it was not fitted to.
func TestRidgeRuleInvertsTheOptimalityCondition(t *testing.T) {
	for _, lambda := range []float64{1e-4, 0.01, 0.05, 0.1, 0.3, 1, 10, 1000} {
		r := fitRidgeRule(lambda, 256)
		worst, checked := 0.0, 0
		for u := -17.0; u < 6; u += 0.001 {
			x := math.Exp(u)
			s := x * (1 + lambda*u)
			if s < leastEigenvalue || s > r.top {
				continue
			}
			got := r.Constant + r.Slope*s
			for k, shift := range r.Shifts {
				got += r.Weights[k] * s / (s + shift)
			}
			allowed := (2*r.error + 1e-14) * x
			worst = max(worst, math.Abs(got-x)/allowed)
			checked++
		}
		if checked < 100 || !(worst <= 1) || !(r.error <= worstFit) {
			t.Errorf("λ = %g: the fit has the error %g, and is off by %g times what it claims", lambda, r.error, worst)
		}
	}
}
