package iterate

import (
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// ppaSolver minimises F + λ/2·d²(·, X) at each step (Papa Quiroz and Oliveira, §7).
var ppaSolver = Solver{
	Owner:  param.Owner{Name: "ppa", Uses: []param.Use{{Parameter: step, When: scheduled}, unitStep, {Parameter: schedule}, {Parameter: falling}}},
	convex: true, settle: settleSchedule,
	new: func(e *engine) method { return outer{subproblem: newPPA(e)}.start(e) },
}

type ppa struct {
	anchored
	center tile.Tile
	length func(iteration int, byDefault float64) float64
}

func newPPA(e *engine) *ppa {
	p := &ppa{anchored{engine: e, weight: e.Scalars()}, e.Matrix(), scheduledLengths(e.settings)}
	p.function = func(value, gradient, y tile.Tile, _ []bool) { p.halfSquaredDistance(value, gradient, y, p.center) }
	return p
}

func (p *ppa) pose(lanes []bool, lengths []float64) {
	for lane, due := range lanes {
		if due {
			lengths[lane] = p.length(p.iterations[lane], 0)
		}
	}
	p.copyWhere(lanes, [2]*tile.Tile{&p.center, &p.current.Factor})
	p.weigh(lanes, lengths)
}
