package iterate

import "github.com/spdopt/spdopt/internal/param"

// adaptiveRPPMSolver doubles λ = 1/α until F falls by λ/4·d² (Amaral and others, §4).
var adaptiveRPPMSolver = Solver{
	Owner: param.Owner{Name: "adaptive-rppm", Uses: []param.Use{unitStep}},
	new: func(e *engine) method {
		return newDescent(e, rule{
			first: startWith(e.settings.Number(step)), shrink: 0.5, next: keepLength,
			accept: func(t *trialStep) bool { return t.fallsBy(0.25) },
		})
	},
}
