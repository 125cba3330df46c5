package iterate

import (
	"slices"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
)

// Solvers is the catalogue, in the order in which auto tries it. Each has a file of its name.
var Solvers = []*Solver{
	&newtonSolver,
	&reweightSolver,
	&pgSolver,
	&ncrpgSolver,
	&crpgSolver,
	&rppmSolver,
	&adaptiveRPPMSolver,
	&dcppaSolver,
	&dcaSolver,
	&ppaSolver,
	&bregmanSolver,
	&subgradientSolver,
	&augLagSolver,
	&columnsSolver,
}

// Solver is the record of a method: its name and parameters, the problems that it takes, and its constructor.
type Solver struct {
	param.Owner
	// convex says that it needs a convex problem. constrained and sparse say that it takes only problems
	// with constraints, or only the graphical lasso. A solver without the trait takes none of those.
	convex, constrained, sparse bool
	// objection, if not nil, gives any other reason not to take a problem.
	objection func(Structure) string
	// yieldsTo, if not nil, is auto's choice instead when one of its parameters is given.
	yieldsTo *Solver
	// check, if not nil, checks the parameters together once they have their defaults, and may fill in more.
	check func(c *param.Checker, p Structure)
	new   func(e *engine) method
}

// Structure is what a method needs to know about a problem.
type Structure struct {
	// Smooth, Proximal and Subtracted say which of f, g and h are present. F counts as
	// geodesically convex unless h is, or Nonconvex says that f is not.
	Smooth, Proximal, Subtracted bool
	Nonconvex                    bool
	Constraints                  int
	// KnownLipschitz says that the problem can bound the curvature of f itself.
	KnownLipschitz bool
	// KnownHessian says that F is f alone, and can solve Newton's equation.
	KnownHessian bool
	// Reweights says that f is gauss on reweighted samples, and that gauss with g − h has a known
	// solution. The objective is then a Reweighter.
	Reweights bool
	// Sparse says that F is the graphical lasso, which is convex in X⁻¹ but not along geodesics. The
	// objective is then a Sparse.
	Sparse bool
	// Gaps says that the items are signals with gaps. The objective is then a Reweighter, even if it is Sparse.
	Gaps bool
	// Field, if complex, says that the iterates are real forms, and that F is twice the caller's.
	// Every step then means what it would for the complex matrix, and a length is Field.Stretch times
	// the caller's. So is the value of a constraint.
	Field geom.Field
}

// Auto names the fastest solver that fits.
const Auto = "auto"

// The parameters that several solvers take.
var (
	methodName    = &param.Parameter{Field: "Method"}
	tolerance     = &param.Parameter{Field: "Tolerance", Flag: "tol", Help: "the residual at which an item is solved"}
	maxIterations = &param.Parameter{Field: "MaxIterations", Flag: "max-iter", Help: "give up after `N` iterations"}
	step          = &param.Parameter{Field: "Step", Flag: "step", Help: "the first or constant step"}
	maxStep       = &param.Parameter{Field: "MaxStep"}
	shrink        = &param.Parameter{Field: "Shrink"}
	decrease      = &param.Parameter{Field: "Decrease"}

	unitStep = param.Use{Parameter: step, Default: 1}
)

// Stopping holds the parameters that every solver takes.
var Stopping = &param.Owner{Uses: []param.Use{
	{Parameter: tolerance, Default: 1e-8},
	{Parameter: maxIterations, Default: 1000},
}}

// Owners lists whatever takes a field of solvers.Settings.
var Owners = append([]*param.Owner{Stopping}, param.Owners(Solvers)...)

var parameters = param.Parameters(Owners...)

// refusal says why a solver cannot take a problem, or is empty.
func (s *Solver) refusal(p Structure) string {
	switch {
	case s.sparse && !p.Sparse:
		return "it takes only glasso"
	case !s.sparse && p.Sparse:
		return "glasso's penalty is not geodesically convex"
	case s.constrained && p.Constraints == 0:
		return "it needs constraints"
	case !s.constrained && p.Constraints > 0:
		return "it does not handle constraints"
	case s.convex && (p.Subtracted || p.Nonconvex):
		return "it needs a convex problem"
	case s.objection != nil:
		return s.objection(p)
	}
	return ""
}

// fitting returns the solvers that can take a problem, the fastest first.
func fitting(p Structure) []*Solver {
	return slices.DeleteFunc(slices.Clone(Solvers), func(s *Solver) bool { return s.refusal(p) != "" })
}

// fastest returns the first of those.
func fastest(p Structure) *Solver {
	return Solvers[slices.IndexFunc(Solvers, func(s *Solver) bool { return s.refusal(p) == "" })]
}

// Settings is a solver with its resolved parameters.
type Settings struct {
	// Checker has the parameters.
	param.Checker
	solver        *Solver
	tolerance     float64
	maxIterations int
	// automatic says that the solver is auto's choice, so it may go beyond its published method.
	automatic bool
}

// String names the solver, for an error.
func (s *Settings) String() string { return "solver " + s.solver.Name }

// Resolve chooses the method and fills in the defaults of a solvers.Settings, or says why
// they do not suit the problem.
func (s *Settings) Resolve(v param.Values, p Structure) error {
	if p.Sparse && (p.Smooth || p.Proximal || p.Subtracted || p.Constraints > 0) {
		return fault.Setting.Errorf("no solver takes glasso with a term or a constraint of your own")
	}
	name := v.Field(methodName).String()
	chosen := param.Find(Solvers, name)
	automatic := name == "" || name == Auto
	if automatic {
		chosen = fastest(p)
		if chosen.yieldsTo != nil && v.HasAny(chosen.yieldsTo.Uses) {
			chosen = chosen.yieldsTo
		}
	}
	if chosen == nil {
		return fault.Setting.Errorf("unknown solver %q: choose auto or one of %v",
			name, param.Names[string](Solvers))
	}
	why := chosen.refusal(p)
	if why != "" {
		return fault.Setting.Errorf("solver %s does not suit this problem: %s. These fit: %v",
			chosen.Name, why, param.Names[string](fitting(p)))
	}
	v.Field(methodName).SetString(chosen.Name)
	*s = Settings{Checker: param.Checker{Values: v, Owner: s}, solver: chosen, automatic: automatic}
	s.Checker.Resolve(parameters, Stopping.Uses, chosen.Uses)
	if chosen.check != nil {
		chosen.check(&s.Checker, p)
	}
	s.tolerance = v.Number(tolerance) * p.Field.Stretch()
	s.maxIterations = int(v.Field(maxIterations).Int())
	return s.Err
}
