package iterate

import "github.com/spdopt/spdopt/internal/param"

// newtonSolver takes Newton's step, halved until F falls.
var newtonSolver = Solver{
	Owner: param.Owner{Name: "newton"}, yieldsTo: &pgSolver,
	objection: func(p Structure) string {
		if !p.KnownHessian {
			return "it takes only the mean, with no penalty or other term"
		}
		return ""
	},
	new: func(e *engine) method {
		d := newDescent(e, rule{
			first: startWith(1), shrink: 0.5,
			accept: func(t *trialStep) bool { return t.followsSlope(1e-4) },
			next:   func(*trialStep, float64, int) float64 { return 1 },
		})
		e.current.Newton, d.trial.Newton, d.trial.Tolerance = e.Matrix(), e.Matrix(), d.tolerance
		return d
	},
}
