package iterate

import (
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// dcaSolver minimises f + g − ⟨w, log_X ·⟩ at each step, for w ∈ ∂h(X) (Amaral and others, §6.3).
var dcaSolver = Solver{
	Owner: param.Owner{Name: "dca"},
	new: func(e *engine) method {
		d := &dca{weightedTerm: weightedTerm{engine: e, weight: e.Scalars()}, tangent: newLinear(e.Workspace)}
		d.function = d.minusLinear
		return outer{subproblem: d, linearizes: true}.start(e)
	},
}

type dca struct {
	weightedTerm
	tangent linear
}

// minusLinear writes −⟨w, log_X Y⟩ and its gradient, which are zero if there is no h.
func (d *dca) minusLinear(value, gradient, y tile.Tile, lanes []bool) {
	clear(value.Data)
	d.Apply(tile.Copy, gradient, d.Constant(0))
	if d.structure.Subtracted {
		d.tangent.subtract(value, gradient, y, lanes)
	}
}

func (d *dca) pose(lanes []bool, lengths []float64) {
	for lane := range lengths {
		lengths[lane] = 1
	}
	if d.structure.Subtracted {
		d.copyWhere(lanes,
			assignment{&d.tangent.base, &d.current.Factor},
			assignment{&d.tangent.slope, &d.current.Subgradient})
	}
	d.setWeights(lanes, lengths)
}
