package solvers

import (
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
)

// Method names a solver. The zero value means Auto.
type Method string

// The methods.
const (
	// Auto is the fastest method that suits the problem and the settings: Newton
	// for the plain mean and median, Reweight for Student and Tyler, Subgradient or AugLag
	// under constraints, Columns for the graphical lasso, and otherwise PG.
	// A parameter of PG selects PG.
	Auto Method = iterate.Auto
	// PG tries the Barzilai-Borwein step, within [MinStep, MaxStep], and shrinks it
	// until F falls by Decrease/(2α)·d² (Bento and Santiago).
	PG Method = "pg"
	// NCRPG restarts from Step, and shrinks until F falls by Decrease/α·d² (Jasa
	// and others).
	NCRPG Method = "ncrpg"
	// CRPG starts from min(Step, Growth·α), and shrinks until the descent
	// inequality of f holds. It is for convex problems (Jasa and others).
	CRPG Method = "crpg"
	// RPPM takes α = 1/λ with λ above the Lipschitz constant (Amaral and others).
	RPPM Method = "rppm"
	// AdaptiveRPPM starts from λ = 1/Step, and doubles it until F falls by
	// λ/4·d² (Amaral and others).
	AdaptiveRPPM Method = "adaptive-rppm"
	// DCPPA keeps α = Step, with f folded into g.
	DCPPA Method = "dcppa"
	// DCA minimises f + g − ⟨w, log_X ·⟩ at each step.
	DCA Method = "dca"
	// PPA minimises F + λ/2·d²(·, X) at each step, with λ = 1/Step. It is for
	// convex problems or, with Falling, quasiconvex ones (Papa Quiroz and Oliveira).
	PPA Method = "ppa"
	// Bregman is PPA with the Bregman distance of Phi in place of ½d².
	Bregman Method = "bregman"
	// Newton takes Newton steps, halved until F falls. It is for the mean and the median with no
	// penalty or other term. Its residual is the norm of the gradient.
	Newton Method = "newton"
	// Reweight solves gauss on the samples as the iterate weights them, and extrapolates
	// while F falls. It is for Student and Tyler with no term of your own. Its residual is
	// the norm of a subgradient, which bounds that of a short step of PG.
	Reweight Method = "reweight"
	// Subgradient finds a point that meets constraints, by cyclic Polyak steps
	// (Bento and Melo). Its proof needs curvature ≥ 0, so here steps are capped
	// and nothing is guaranteed. Its residual is the largest violation.
	Subgradient Method = "subgradient"
	// AugLag minimises under constraints by the augmented Lagrangian. Its
	// residual is the largest violation of feasibility or complementarity.
	AugLag Method = "auglag"
	// Columns is for the graphical lasso, which no other method takes. It maximises the dual
	// a column at a time. Its residual is the norm of a subgradient.
	Columns Method = "columns"
)

// Methods returns every method but Auto.
func Methods() []Method { return param.Names[Method](iterate.Solvers) }
