package iterate

import "github.com/spdopt/spdopt/internal/param"

// rppmSolver takes α = 1/λ, with λ above the Lipschitz constant (Amaral and others, §3).
var rppmSolver = Solver{
	Owner: param.Owner{Name: "rppm", Uses: []param.Use{{Parameter: step}, {Parameter: lipschitz}, {Parameter: schedule}}},
	check: func(c *param.Checker, p Structure) {
		checkSchedule(c, p)
		checkFixedStep(c, p)
	},
	new: func(e *engine) method {
		r := fixedRule(e, 1.1)
		if scheduled(e.settings.Values) {
			length := scheduledLengths(e.settings)
			r.first = func(float64) float64 { return length(0, 0) }
			r.next = func(_ *trialStep, _ float64, iteration int) float64 { return length(iteration, 0) }
		}
		return newDescent(e, r)
	},
}
