package iterate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/solvers"
)

// Structure is what a method needs to know about a problem.
type Structure struct {
	// Smooth, Proximal and Subtracted say which of f, g and h are present.
	Smooth, Proximal, Subtracted bool
	Constraints                  int
	// Convex is true unless F is known not to be geodesically convex.
	Convex bool
	// KnownLipschitz says that the problem can bound the curvature of f itself.
	KnownLipschitz bool
	// KnownHessian says that F is f alone, and can solve Newton's equation.
	KnownHessian bool
}

// objection says why a method cannot take a problem, or is empty.
func objection(m solvers.Method, p Structure) string {
	constrained := p.Constraints > 0
	switch {
	case m == solvers.Subgradient && (p.Smooth || p.Proximal || p.Subtracted):
		return "it only meets constraints, and minimises nothing"
	case m == solvers.Subgradient || m == solvers.AugLag:
		if !constrained {
			return "it needs constraints"
		}
	case constrained:
		return "it does not handle constraints"
	case m == solvers.Newton && !p.KnownHessian:
		return "it takes only the mean, with no penalty or other term"
	case !p.Convex && (m == solvers.CRPG || m == solvers.PPA || m == solvers.Bregman):
		return "it needs a convex problem"
	}
	return ""
}

// fitting returns the methods that can take a problem, the fastest first.
func fitting(p Structure) []solvers.Method {
	return slices.DeleteFunc(solvers.Methods(), func(m solvers.Method) bool { return objection(m, p) != "" })
}

// Resolve returns the settings with the method chosen and the defaults filled
// in, or says why they do not suit the problem.
func Resolve(s solvers.Settings, p Structure) (solvers.Settings, error) {
	if s.Method == "" || s.Method == solvers.Auto {
		s.Method = fitting(p)[0]
		if s.Method == solvers.Newton && cmp.Or(s.Step, s.Shrink, s.Decrease, s.MinStep, s.MaxStep) != 0 {
			s.Method = solvers.PG
		}
	}
	if !slices.Contains(solvers.Methods(), s.Method) {
		return s, fmt.Errorf("unknown solver %q: choose auto or one of %v", s.Method, solvers.Methods())
	}
	if why := objection(s.Method, p); why != "" {
		return s, fmt.Errorf("solver %s does not suit this problem: %s. These fit: %v", s.Method, why, fitting(p))
	}
	is := func(these ...solvers.Method) bool { return slices.Contains(these, s.Method) }
	c := param.Checker{Owner: "solver " + string(s.Method)}

	c.Number(true, "tol", &s.Tolerance, 1e-8, param.Positive)
	if s.MaxIterations == 0 {
		s.MaxIterations = 1000
	} else if s.MaxIterations < 0 {
		c.Fail("max-iter must be positive, but is %d", s.MaxIterations)
	}

	c.Only(is(solvers.NCRPG, solvers.CRPG), "constant-step", s.ConstantStep)
	c.Only(is(solvers.RPPM, solvers.PPA, solvers.Bregman), "Lambda", s.Lambda != nil)
	c.Only(is(solvers.PPA, solvers.Bregman), "falling", s.Falling)
	c.Only(is(solvers.Bregman), "phi", s.Phi != "")
	if is(solvers.Bregman) && s.Phi == "" {
		s.Phi = solvers.SquaredDistance
	} else if is(solvers.Bregman) && s.Phi != solvers.SquaredDistance && s.Phi != solvers.TraceAndInverse {
		c.Fail("unknown phi %q: choose distance or trace", s.Phi)
	}
	c.Only(s.Phi == solvers.SquaredDistance, "Center", s.Center.Shape != nil)
	if s.Lambda != nil && (s.Step != 0 || s.Falling) {
		c.Fail("Lambda replaces Step and Falling: set only one")
	}
	resolveStep(&s, &c, p)

	backtracks := is(solvers.PG, solvers.NCRPG, solvers.CRPG) && !s.ConstantStep
	c.Number(backtracks, "Shrink", &s.Shrink, 0.5, param.Fraction)
	c.Number(backtracks && !is(solvers.CRPG), "Decrease", &s.Decrease, map[solvers.Method]float64{solvers.PG: 1e-4, solvers.NCRPG: 0.25}[s.Method], param.Fraction)
	c.Number(backtracks && is(solvers.CRPG), "Growth", &s.Growth, 2, param.AtLeastOne)
	c.Number(is(solvers.PG), "MinStep", &s.MinStep, 1e-12, param.Positive)
	c.Number(is(solvers.PG, solvers.Subgradient), "MaxStep", &s.MaxStep, map[solvers.Method]float64{solvers.PG: 1e12, solvers.Subgradient: 4}[s.Method], param.Positive)
	if s.MinStep > s.MaxStep {
		c.Fail("MinStep %g is above MaxStep %g", s.MinStep, s.MaxStep)
	}
	c.Number(is(solvers.Subgradient), "slack", &s.Slack, 0, param.Positive)
	c.Number(is(solvers.Subgradient), "Relaxation", &s.Relaxation, 1, param.Range{Above: 0, Below: 2})
	return s, c.Err
}

// resolveStep leaves Step at zero where it is worked out for each item.
func resolveStep(s *solvers.Settings, c *param.Checker, p Structure) {
	fixed := s.Method == solvers.RPPM || s.ConstantStep
	c.Number(fixed, "lipschitz", &s.Lipschitz, 0, param.Positive)
	byDefault := 1.0
	if fixed && (p.Smooth || s.Lipschitz > 0) || s.Lambda != nil || s.Phi == solvers.TraceAndInverse {
		byDefault = 0
	}
	c.Number(!slices.Contains([]solvers.Method{solvers.Newton, solvers.DCA, solvers.Subgradient, solvers.AugLag}, s.Method), "step", &s.Step, byDefault, param.Positive)
	switch {
	case fixed && s.Step == 0 && s.Lambda == nil && s.Lipschitz == 0 && !p.KnownLipschitz:
		c.Fail("solver %s keeps its step, and this problem has no known Lipschitz constant: set lipschitz or step, or take pg or adaptive-rppm", s.Method)
	case fixed && s.Step*s.Lipschitz > 1, s.Method == solvers.RPPM && s.Step*s.Lipschitz == 1:
		c.Fail("step %g is too long for the Lipschitz constant %g", s.Step, s.Lipschitz)
	}
}
