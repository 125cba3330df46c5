package terms

import (
	"math"
	"testing"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/kernel"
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

// The lanes straddle both ends of omega's reach, and one has the log of a negative eigenvalue.
func TestRidgeInLanesMeetsTheOptimalityCondition(t *testing.T) {
	w := geom.Acquire(kernel.Available()[0], 3)
	defer w.Release()
	spectra := [][]float64{{-3, 0, 2}, {-29, -1, 40}, {-60, 0, 1}, {math.NaN(), 0, 5}}
	w.Use(len(spectra))
	for _, lambda := range []float64{1e-3, 1.5e-3, 0.1, 100} {
		u := w.Row()
		for lane, logs := range spectra {
			u.Set(lane, logs)
		}
		ridgeLanes(lambda).solveGauss(w, u, []bool{true, true, true, true})
		for lane, logs := range spectra {
			for i, logS := range logs {
				x := *u.At(lane, 0, i)
				left, right := math.Exp(logS-x), 1+lambda*x
				if math.IsNaN(logS) {
					left = 0
				}
				if !(math.Abs(left-right) < 1e-13*(1+lambda+left)) {
					t.Errorf("λ = %g, log s = %g: s·exp(−u) is %g, but 1 + λu is %g", lambda, logS, left, right)
				}
			}
		}
	}
}
