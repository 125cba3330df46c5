package iterate

import (
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// ppaSolver minimises F + λ/2·d²(·, X) at each step (Papa Quiroz and Oliveira, §7).
var ppaSolver = Solver{
	Owner: param.Owner{Name: "ppa", Uses: []param.Use{
		{Parameter: step, When: scheduled},
		unitStep,
		{Parameter: schedule},
		{Parameter: falling},
	}},
	convex: true, check: checkSchedule,
	new: func(e *engine) method { return outer{subproblem: newPPA(e)}.start(e) },
}

// ppa is the subproblem whose ψ is ½d²(Y, center).
type ppa struct {
	weightedTerm
	center tile.Tile
	length func(iteration int, byDefault float64) float64
}

func newPPA(e *engine) *ppa {
	p := &ppa{
		weightedTerm: weightedTerm{engine: e, weight: e.Scalars()},
		center:       e.Matrix(),
		length:       scheduledLengths(e.settings),
	}
	p.function = func(value, gradient, y tile.Tile, _ []bool) { p.halfSquaredDistance(value, gradient, y, p.center) }
	return p
}

func (p *ppa) pose(lanes []bool, lengths []float64) {
	for lane, wanted := range lanes {
		if wanted {
			lengths[lane] = p.length(p.iterations[lane], 0)
		}
	}
	p.copyWhere(lanes, assignment{&p.center, &p.current.Factor})
	p.setWeights(lanes, lengths)
}
