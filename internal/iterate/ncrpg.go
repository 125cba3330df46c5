package iterate

import "github.com/spdopt/spdopt/internal/param"

// ncrpgSolver restarts from the step, and shrinks it until F falls by decrease/α·d² (Jasa and
// others).
var ncrpgSolver = Solver{
	Owner: param.Owner{
		Name: "ncrpg",
		Uses: backtrackingOrConstant(param.Use{Parameter: decrease, Default: 0.25, Within: param.Fraction}),
	},
	check: checkConstantStep,
	new: func(e *engine) method {
		s := e.settings
		if keepsStep(s.Values) {
			return newDescent(e, fixedRule(e, 1.1))
		}
		length, share := s.Number(step), s.Number(decrease)
		return newDescent(e, rule{
			first: startWith(length), shrink: s.Number(shrink),
			accept: func(t *trialStep) bool { return t.fallsBy(share) },
			next:   func(*trialStep, float64, int) float64 { return length },
		})
	},
}
