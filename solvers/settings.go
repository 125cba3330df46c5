package solvers

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/spd"
)

// Phi names the function φ behind a Bregman distance.
type Phi string

// The Bregman functions.
const (
	SquaredDistance Phi = "distance" // ½d²(Y, Center); the default
	TraceAndInverse Phi = "trace"    // tr Y + tr Y⁻¹
)

// Settings choose a method and its parameters. A field left at zero takes its
// default. Setting one that the method does not use is an error.
type Settings struct {
	Method Method
	// Tolerance is the residual at which an item is solved; by default 1e-8.
	Tolerance float64
	// MaxIterations is 1000 by default. For Subgradient an iteration is a cycle
	// through the constraints.
	MaxIterations int

	// Step is the first or the constant α; by default 1. A step that would
	// overflow is shortened. For Bregman with TraceAndInverse the default is
	// scaled by φ's curvature at each iterate.
	Step float64
	// ConstantStep turns off the backtracking of NCRPG and CRPG.
	ConstantStep bool
	// Lipschitz bounds the curvature of f, for RPPM and ConstantStep. Unless Step
	// is set, α is 1/Lipschitz for CRPG and 1/(1.1·Lipschitz) otherwise. The mean
	// knows its own bound.
	Lipschitz float64
	// Lambda, if not nil, gives λ = 1/α for iteration k = 0, 1, … of RPPM, PPA or
	// Bregman. It is called concurrently.
	Lambda func(k int) float64
	// Falling divides the λ of PPA or Bregman by k+1.
	Falling bool

	// Shrink multiplies a rejected step of PG, NCRPG or CRPG; by default 0.5.
	Shrink float64
	// Decrease is σ of PG, by default 1e-4, or β of NCRPG, by default 0.25.
	Decrease float64
	// Growth is θ of CRPG; by default 2.
	Growth float64
	// MinStep and MaxStep bound the first trial of PG; by default 1e-12 and 1e12.
	// For Subgradient, MaxStep caps the length of a step; by default 4.
	MinStep, MaxStep float64

	// Phi chooses the distance of Bregman. Center is one matrix, the P of
	// SquaredDistance; by default each item's start.
	Phi    Phi
	Center spd.Array

	// Slack is the η by which Subgradient aims inside each constraint. If some
	// point lies that far inside all of them, it ends at a strictly feasible one
	// after finitely many steps.
	Slack float64
	// Relaxation is the δ that multiplies Polyak's step, in (0, 2); by default 1.
	Relaxation float64
}

// Resolve returns the settings with the method chosen and the defaults filled
// in, or says why they do not suit the problem.
func (s Settings) Resolve(p Structure) (Settings, error) {
	if s.Method == "" || s.Method == Auto {
		s.Method = fitting(p)[0]
	}
	if !slices.Contains(methods, s.Method) {
		return s, fmt.Errorf("unknown solver %q: choose auto or one of %v", s.Method, methods)
	}
	if why := s.Method.objection(p); why != "" {
		return s, fmt.Errorf("solver %s does not suit this problem: %s. These fit: %v", s.Method, why, fitting(p))
	}
	is := func(these ...Method) bool { return slices.Contains(these, s.Method) }
	c := param.Checker{Owner: "solver " + string(s.Method)}

	c.Number(true, "tol", &s.Tolerance, 1e-8, param.Positive)
	if s.MaxIterations == 0 {
		s.MaxIterations = 1000
	} else if s.MaxIterations < 0 {
		c.Fail("max-iter must be positive, but is %d", s.MaxIterations)
	}

	c.Only(is(NCRPG, CRPG), "constant-step", s.ConstantStep)
	c.Only(is(RPPM, PPA, Bregman), "Lambda", s.Lambda != nil)
	c.Only(is(PPA, Bregman), "falling", s.Falling)
	c.Only(is(Bregman), "phi", s.Phi != "")
	if is(Bregman) && s.Phi == "" {
		s.Phi = SquaredDistance
	} else if is(Bregman) && s.Phi != SquaredDistance && s.Phi != TraceAndInverse {
		c.Fail("unknown phi %q: choose distance or trace", s.Phi)
	}
	c.Only(s.Phi == SquaredDistance, "Center", s.Center.Shape != nil)
	if s.Lambda != nil && (s.Step != 0 || s.Falling) {
		c.Fail("Lambda replaces Step and Falling: set only one")
	}
	s.resolveStep(&c, p)

	backtracks := is(PG, NCRPG, CRPG) && !s.ConstantStep
	c.Number(backtracks, "Shrink", &s.Shrink, 0.5, param.Fraction)
	c.Number(backtracks && !is(CRPG), "Decrease", &s.Decrease, map[Method]float64{PG: 1e-4, NCRPG: 0.25}[s.Method], param.Fraction)
	c.Number(backtracks && is(CRPG), "Growth", &s.Growth, 2, param.AtLeastOne)
	c.Number(is(PG), "MinStep", &s.MinStep, 1e-12, param.Positive)
	c.Number(is(PG, Subgradient), "MaxStep", &s.MaxStep, map[Method]float64{PG: 1e12, Subgradient: 4}[s.Method], param.Positive)
	if s.MinStep > s.MaxStep {
		c.Fail("MinStep %g is above MaxStep %g", s.MinStep, s.MaxStep)
	}
	c.Number(is(Subgradient), "slack", &s.Slack, 0, param.Positive)
	c.Number(is(Subgradient), "Relaxation", &s.Relaxation, 1, param.Range{Above: 0, Below: 2})
	return s, c.Err
}

// resolveStep leaves Step at zero where it is worked out for each item.
func (s *Settings) resolveStep(c *param.Checker, p Structure) {
	fixed := s.Method == RPPM || s.ConstantStep
	c.Number(fixed, "lipschitz", &s.Lipschitz, 0, param.Positive)
	byDefault := 1.0
	if fixed && (p.Smooth || s.Lipschitz > 0) || s.Lambda != nil || s.Phi == TraceAndInverse {
		byDefault = 0
	}
	c.Number(!slices.Contains([]Method{DCA, Subgradient, AugLag}, s.Method), "step", &s.Step, byDefault, param.Positive)
	switch {
	case fixed && s.Step == 0 && s.Lambda == nil && s.Lipschitz == 0 && !p.KnownLipschitz:
		c.Fail("solver %s keeps its step, and this problem has no known Lipschitz constant: set lipschitz or step, or take pg or adaptive-rppm", s.Method)
	case fixed && s.Step*s.Lipschitz > 1, s.Method == RPPM && s.Step*s.Lipschitz == 1:
		c.Fail("step %g is too long for the Lipschitz constant %g", s.Step, s.Lipschitz)
	}
}
