package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// Penalties is the catalogue.
var Penalties = []*Penalty{
	&noPenalty,
	&ridgePenalty,
	&distPenalty,
	&l1Penalty,
	&mcpPenalty,
	&tracePenalty,
	&ballPenalty,
	&boxPenalty,
	&condPenalty,
}

// Penalty is the record of a penalty: its name, parameters, traits and constructor.
type Penalty struct {
	param.Owner
	// Complete, if not nil, checks the parameters together, and fills in the defaults that depend on
	// one another. It runs after each has been checked alone.
	Complete func(c *param.Checker)
	// concave says that its spectral has a subtracted part.
	concave bool
	// grid has the values that cross-validation tries. It is nil unless the penalty has a λ.
	grid *Grid
	new  func(v param.Values) *spectral
}

var noPenalty = Penalty{Owner: param.Owner{Name: "none"}}

// Lambda is the weight of a penalty, or of a loss's own term.
var Lambda = &param.Parameter{Field: "Lambda", Flag: "lambda", Help: "the penalty's weight, or 0 for no penalty"}

var defaultWeight = param.Use{Parameter: Lambda, Default: 0.1}

// weighted returns the record of a penalty whose one parameter is λ.
func weighted(name string, grid *Grid, build func(lambda float64) *spectral) Penalty {
	return Penalty{
		Owner: param.Owner{Name: name, Uses: []param.Use{defaultWeight}}, grid: grid,
		new: func(v param.Values) *spectral { return build(v.Number(Lambda)) },
	}
}

// spectral is a convex symmetric function of u, the logs of the eigenvalues of
// P⁻¹X. Its proximal map on matrices is its proximal map on u. Only value and prox
// are needed; the rest make it quicker or more exact.
type spectral struct {
	value func(u []float64) float64
	// prox replaces u with the minimiser of step·value + ½‖· − u‖².
	prox func(u []float64, step float64)
	// proxLanes is prox on every live lane of a row at once. It also writes the step's Penalty.
	proxLanes func(w *geom.Workspace, u tile.Tile, s *iterate.Step, live []bool)
	// subgradient replaces u with a subgradient.
	subgradient func(u []float64)
	// subtracted, if not nil, is a convex function that is taken from value, which makes the penalty
	// a difference of convex functions. It returns its value, and replaces u with its gradient.
	subtracted func(u []float64) float64
	// solveGauss replaces log s with the u that minimises Σ (s·exp(−u) + u) plus the penalty, which
	// is the loss gauss for an S whose eigenvalues relative to P are s. An s may be zero. Without
	// it, the solver reweight does not take the penalty.
	solveGauss func(u []float64)
	// solveGaussLanes is solveGauss on every marked lane of a row at once. It takes NaN for the log of zero.
	solveGaussLanes func(w *geom.Workspace, u tile.Tile, lanes []bool)
	// hasMinimum reports whether that minimum exists when nullity of the n values of s are zero.
	hasMinimum func(nullity, n int) bool
	// equalisePairs is set by doubled. It makes equal the elements of u that only rounding has parted.
	equalisePairs func(u []float64)
}

// fillDefaults derives the optional functions that a penalty leaves out.
func (p *spectral) fillDefaults() {
	if p.solveGauss == nil {
		// This is only near the solution, which is enough for a start.
		p.solveGauss = func(u []float64) {
			floorLogs(u)
			p.prox(u, 1)
		}
	}
	if p.hasMinimum == nil {
		p.hasMinimum = always // The solver finds out.
	}
	if p.subgradient == nil {
		// (u − prox(u))/step is a subgradient at prox(u), which a short step keeps close to u.
		var mapped []float64
		p.subgradient = func(u []float64) {
			const step = 1e-7
			mapped = append(mapped[:0], u...)
			p.prox(mapped, step)
			floats.Sub(u, mapped)
			floats.Scale(1/step, u)
		}
	}
}

// apply replaces each element of u with f of it.
func apply(u []float64, f func(x float64) float64) {
	for i, x := range u {
		u[i] = f(x)
	}
}

// sum returns Σ f(uᵢ).
func sum(u []float64, f func(x float64) float64) (total float64) {
	for _, x := range u {
		total += f(x)
	}
	return total
}

func norm(u []float64) float64 { return math.Sqrt(floats.Dot(u, u)) }

// clamp returns the point of [low, high] that is nearest to x.
func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// always and never are values of hasMinimum.
func always(int, int) bool { return true }
func never(int, int) bool  { return false }

// floorLogs gives the directions that have no variance, whose log is −Inf, a finite start.
func floorLogs(u []float64) {
	floor := max(slices.Max(u), 0) - 20
	apply(u, func(x float64) float64 { return max(x, floor) })
}
