package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var precision = &param.Parameter{
	Field: "Precision", Flag: "precision", Help: "write glasso's inverse, with its exact zeros",
}

// Standardize makes glasso's λ apply to the correlations.
var Standardize = &param.Parameter{
	Field: "Standardize", Flag: "standardize",
	Help: "solve glasso on the correlations and scale back, so that lambda has no units",
}

var glassoLoss = Loss{
	Owner: param.Owner{
		Name: "glasso",
		Uses: []param.Use{defaultWeight, {Parameter: Standardize}, {Parameter: precision}, centering},
	},
	Item:           MatrixOrSignal,
	PenaltyBuiltIn: true,
	FitsMissing:    true,
	Parts:          iterate.Structure{Sparse: true},
	new: func(o *Objective, _ int) loss {
		return &glasso{gauss: newGauss(o), covariance: o.matrixPerLane(), scaleCheck: newScaleCheck(o.Spec)}
	},
}

// glasso is gauss with Σ λᵢⱼ·|Θᵢⱼ| off the diagonal of Θ = X⁻¹. Its solver needs only S and λ.
type glasso struct {
	*gauss
	covariance *perLane
	// scaleCheck is nil if nobody hears warnings.
	scaleCheck *scaleCheck
}

// stage starts at S's diagonal, which is the solution for a large λ. Whether an indefinite S has a
// solution depends on λ, and is left to the solver.
func (g *glasso) stage(s *staging) {
	g.stageScatters(s)
	g.w.Apply(tile.Copy, g.covariance.staged, s.scatter)
	g.startAtDiagonal(s, g.scaleCheck)
}

// startAtDiagonal starts at the diagonal of each staged scatter, and checks that. check may be nil.
func (o *Objective) startAtDiagonal(s *staging, check *scaleCheck) {
	o.w.Identity(s.start)
	o.w.Apply(tile.Sqrt, s.start.Diagonal(), s.scatter.Diagonal())
	for lane := range o.w.Count {
		for i := range o.N {
			// A flat channel has no finite precision.
			variance := *s.scatter.At(lane, i, i)
			if !(variance > 0) || math.IsInf(1/variance, 1) {
				s.unsolvable[lane] = true
			}
			if variance < 0 {
				s.verdicts[lane].Note(geom.NotPositive)
			}
		}
		if check != nil && s.verdicts[lane] == geom.Sound && !s.unsolvable[lane] {
			s.scatter.Get(lane, check.correlation)
			check.warn(s.first + lane)
		}
	}
}

// Covariance implements iterate.Sparse.
func (o *Objective) Covariance(lane int, dst []float64) {
	o.loss.(*glasso).covariance.running.Get(lane, dst)
}

// Penalties implements iterate.Sparse.
func (o *Objective) Penalties(lane int, dst, scales []float64) {
	o.scaledPenalties(o.callbacks.items[lane], dst, scales)
}

// scaledPenalties writes an item's λᵢⱼ for its correlation matrix, given the reciprocals of its standard
// deviations. They are kept finite, so that their product with a zero is zero.
func (s *Spec) scaledPenalties(item int, dst, scales []float64) {
	n, lambda, hasUnits := s.N, s.Number(Lambda), !s.Has(Standardize)
	var given []float64
	if s.lambdas.data != nil {
		given = s.lambdas.data[s.lambdas.stretch.Index(item)*n*n:]
	}
	for i := range n {
		dst[i*n+i] = 0
		for j := range i {
			if given != nil {
				lambda = given[i*n+j] + (given[j*n+i]-given[i*n+j])/2
			}
			scaled := lambda
			if hasUnits {
				scaled = min(lambda*(scales[i]*scales[j]), math.MaxFloat64)
			}
			dst[i*n+j], dst[j*n+i] = scaled, scaled
		}
	}
}

// WantsPrecision implements iterate.Sparse.
func (o *Objective) WantsPrecision() bool { return o.Has(precision) }

// lambdaAsymmetry is the relative difference between λᵢⱼ and λⱼᵢ that is put down to rounding, which may be
// that of single precision. Each pair is judged alone, since a huge λ is the way to forbid an edge.
const lambdaAsymmetry = 1e-4

// checkLambdas checks the entries of the penalties for each pair, if there are any.
func (s *Spec) checkLambdas() error {
	if s.lambdas.data == nil {
		return nil
	}
	n := s.N
	for lambdas := range slices.Chunk(s.lambdas.data, n*n) {
		for k, lambda := range lambdas {
			i, j := k/n, k%n
			if !tile.Finite(lambda) || lambda < 0 {
				return fault.Setting.Errorf("a lambda matrix must be finite and not negative, but has %g at (%d, %d)",
					lambda, i, j)
			}
			mirror := lambdas[j*n+i]
			if j < i && math.Abs(lambda-mirror) > lambdaAsymmetry*max(lambda, mirror) {
				return fault.Setting.Errorf("a lambda matrix must be symmetric, but has %g at (%d, %d) and %g at (%d, %d)",
					mirror, j, i, lambda, i, j)
			}
		}
	}
	return nil
}
