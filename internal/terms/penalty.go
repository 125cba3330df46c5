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

// Penalty is all that is known of a penalty.
type Penalty struct {
	param.Owner
	// Settle, if not nil, checks the parameters together, after their defaults.
	Settle func(c *param.Checker)
	// concave says that its spectral has that part.
	concave bool
	// grid is nil unless it has a λ.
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
	// slope replaces u with a subgradient.
	slope func(u []float64)
	// concave, if not nil, returns a convex function to subtract, and replaces u
	// with its gradient.
	concave func(u []float64) float64
	// gauss replaces log s with the u that minimises Σ (s·exp(−u) + u) plus the
	// penalty. An s may be zero. Without it, reweight does not take the penalty.
	gauss func(u []float64)
	// holds reports whether that minimum exists when nullity of the n are zero.
	holds func(nullity, n int) bool
	// pair is set by doubled. It makes equal the elements of u that only rounding has parted.
	pair func(u []float64)
}

// complete fills in what a penalty leaves out.
func (p *spectral) complete() *spectral {
	if p.gauss == nil {
		p.gauss = func(u []float64) { raiseZeros(u); p.prox(u, 1) }
	}
	if p.holds == nil {
		p.holds = always // The solver finds out.
	}
	if p.slope == nil {
		var mapped []float64
		p.slope = func(u []float64) {
			const short = 1e-7
			mapped = append(mapped[:0], u...)
			p.prox(mapped, short)
			floats.Sub(u, mapped)
			floats.Scale(1/short, u)
		}
	}
	return p
}

func apply(u []float64, f func(x float64) float64) {
	for i, x := range u {
		u[i] = f(x)
	}
}

func sum(u []float64, f func(x float64) float64) (total float64) {
	for _, x := range u {
		total += f(x)
	}
	return total
}

func norm(u []float64) float64 { return math.Sqrt(floats.Dot(u, u)) }

func always(int, int) bool { return true }
func never(int, int) bool  { return false }

// raiseZeros gives the directions that have no variance a finite start.
func raiseZeros(u []float64) {
	floor := max(slices.Max(u), 0) - 20
	apply(u, func(x float64) float64 { return max(x, floor) })
}
