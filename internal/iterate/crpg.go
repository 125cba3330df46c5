package iterate

import "github.com/spdopt/spdopt/internal/param"

var growth = &param.Parameter{Field: "Growth"}

// crpgSolver lets the last step grow, and shrinks it until the descent inequality of f holds
// (Jasa and others).
var crpgSolver = Solver{
	Owner: param.Owner{
		Name: "crpg",
		Uses: backtrackingOrConstant(param.Use{Parameter: growth, Default: 2, Within: param.AtLeastOne}),
	},
	convex: true, check: checkConstantStep,
	new: func(e *engine) method {
		s := e.settings
		if keepsStep(s.Values) {
			return newDescent(e, fixedRule(e, 1))
		}
		longest, factor := s.Number(step), s.Number(growth)
		return newDescent(e, rule{
			first: startWith(longest), shrink: s.Number(shrink), accept: (*trialStep).descends,
			next: func(t *trialStep, _ float64, _ int) float64 { return min(longest, factor*t.length) },
		})
	},
}
