package iterate

import "github.com/spdopt/spdopt/internal/param"

// This file has the parameters and rules for steps that are constant or follow a schedule.

var (
	constantStep = &param.Parameter{
		Field: "ConstantStep", Flag: "constant-step", Help: "turn off the backtracking of ncrpg and crpg",
	}
	lipschitz = &param.Parameter{
		Field: "Lipschitz", Flag: "lipschitz", Help: "a bound on the loss's curvature, for rppm and --constant-step",
	}
	schedule = &param.Parameter{Field: "Lambda"}
	falling  = &param.Parameter{Field: "Falling", Flag: "falling", Help: "let the λ of ppa or bregman fall to zero"}
)

func keepsStep(v param.Values) bool  { return v.Has(constantStep) }
func backtracks(v param.Values) bool { return !v.Has(constantStep) }
func scheduled(v param.Values) bool  { return v.Has(schedule) }

// backtrackingOrConstant returns the parameters of a solver that can either backtrack or keep its step.
// own is one more, which applies only when it backtracks.
func backtrackingOrConstant(own param.Use) []param.Use {
	own.When = backtracks
	return []param.Use{
		{Parameter: step, When: keepsStep},
		unitStep,
		{Parameter: constantStep},
		{Parameter: lipschitz, When: keepsStep},
		{Parameter: shrink, Default: 0.5, Within: param.Fraction, When: backtracks},
		own,
	}
}

func checkConstantStep(c *param.Checker, p Structure) {
	if keepsStep(c.Values) {
		checkFixedStep(c, p)
	}
}

// checkFixedStep requires a way to find a constant step, and that it is not too long. It leaves the step
// at zero if fixedRule is to find it from a Lipschitz constant.
func checkFixedStep(c *param.Checker, p Structure) {
	length, bound := c.Number(step), c.Number(lipschitz)
	switch {
	case length*bound > 1, length*bound == 1 && !keepsStep(c.Values):
		c.Fail("step %g is too long for the Lipschitz constant %g", length, bound)
	case length != 0 || bound != 0 || scheduled(c.Values):
		// The caller has said how long the steps are.
	case !p.Smooth:
		c.Set(step, 1)
	case !p.KnownLipschitz:
		c.Fail("%s keeps its step, and this problem has no known Lipschitz constant: "+
			"set lipschitz or step, or take pg or adaptive-rppm", c.Owner)
	}
}

// fixedRule keeps the step. If none is given, it is 1/(margin·L) for the Lipschitz constant L.
func fixedRule(e *engine, margin float64) rule {
	length, bound := e.settings.Number(step), e.settings.Number(lipschitz)
	return rule{shrink: 0.5, next: keepLength, first: func(value float64) float64 {
		switch {
		case length != 0:
			return length
		case bound != 0:
			return 1 / (margin * bound)
		}
		return 1 / (margin * e.objective.Lipschitz(value))
	}}
}

func checkSchedule(c *param.Checker, _ Structure) {
	if scheduled(c.Values) && (c.Has(step) || c.Has(falling)) {
		c.Fail("Lambda replaces Step and Falling: set only one")
	}
}

// scheduledLengths returns the function that gives 1/λ for an iteration. That function's second argument
// stands in for a step that is left at zero.
func scheduledLengths(s *Settings) func(iteration int, byDefault float64) float64 {
	lambda := s.Field(schedule).Interface().(func(int) float64)
	given, falls := s.Number(step), s.Has(falling)
	return func(iteration int, length float64) float64 {
		if lambda != nil {
			return 1 / lambda(iteration)
		}
		if given != 0 {
			length = given
		}
		if falls {
			length *= float64(iteration + 1)
		}
		return length
	}
}
