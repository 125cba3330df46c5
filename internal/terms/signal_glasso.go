package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var precision = &param.Parameter{
	Field: "Precision", Flag: "precision", Help: "write glasso's inverse, with its exact zeros",
}

var glassoLoss = Loss{
	Owner:          param.Owner{Name: "glasso", Uses: []param.Use{defaultWeight, {Parameter: precision}, centering}},
	Item:           MatrixOrSignal,
	PenaltyBuiltIn: true,
	Parts:          iterate.Structure{Sparse: true},
	new: func(o *Objective, _ int) loss {
		return &glasso{gauss: newGauss(o), covariance: o.matrixPerLane()}
	},
}

// glasso is gauss with λ·Σ |Θᵢⱼ| off the diagonal of Θ = X⁻¹. Its solver needs only S and λ.
type glasso struct {
	*gauss
	covariance *perLane
}

// stage starts at S's diagonal, which is the solution for a large λ.
func (g *glasso) stage(s *staging) {
	g.gauss.stage(s)
	s.root = tile.Tile{} // This declines the start of gauss.
	g.w.Apply(tile.Copy, g.covariance.staged, s.scatter)
	g.w.Identity(s.start)
	g.w.Apply(tile.Sqrt, s.start.Diagonal(), s.scatter.Diagonal())
	for lane := range g.w.Count {
		for i := range g.N {
			// A flat channel has no finite precision.
			variance := *s.scatter.At(lane, i, i)
			if !(variance > 0) || math.IsInf(1/variance, 1) {
				s.unsolvable[lane] = true
			}
		}
	}
}

// Covariance implements iterate.Sparse.
func (o *Objective) Covariance(lane int, dst []float64) (lambda float64) {
	o.loss.(*glasso).covariance.running.Get(lane, dst)
	return o.Number(Lambda)
}

// WantsPrecision implements iterate.Sparse.
func (o *Objective) WantsPrecision() bool { return o.Has(precision) }
