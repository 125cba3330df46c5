package solvers

import "github.com/spdopt/spdopt/spd"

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
