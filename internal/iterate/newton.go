package iterate

import "github.com/spdopt/spdopt/internal/param"

// newtonSolver takes Newton's step, halved until F falls.
var newtonSolver = Solver{
	Owner:    param.Owner{Name: "newton"},
	yieldsTo: &pgSolver,
	objection: func(p Structure) string {
		if !p.KnownHessian {
			return "it takes only the mean and the median, with no penalty or other term"
		}
		return ""
	},
	new: func(e *engine) method {
		d := newDescent(e, rule{
			first: startWith(1), shrink: 0.5,
			accept: func(t *trialStep) bool { return t.followsSlope(1e-4) },
			next:   nextNewtonLength,
		})
		e.current.Newton, d.trial.Newton = e.Matrix(), e.Matrix()
		return d
	},
}

// nextNewtonLength is 1, unless the last step shows that the Hessian underestimates the curvature by
// much. Then it is the length that would have been best for that step, by the secant rule, but at least ¼.
func nextNewtonLength(t *trialStep, _ float64, _ int) float64 {
	best := -t.slope / t.curvature * t.length
	if best > 0 && best < 0.7 {
		return max(best, 0.25)
	}
	return 1
}
