package iterate

import (
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// dcppaSolver keeps its step, with f folded into g (Amaral and others, §3). Without f, a
// step has a closed form.
var dcppaSolver = Solver{
	Owner: param.Owner{Name: "dcppa", Uses: []param.Use{unitStep}},
	new: func(e *engine) method {
		if !e.structure.Smooth {
			return newDescent(e, fixedRule(e, 1))
		}
		return outer{subproblem: dcppa{newPPA(e)}, linearizes: true}.start(e)
	},
}

// dcppa is ppa on f + g, from the point that a step along h's subgradient reaches.
type dcppa struct{ *ppa }

func (d dcppa) pose(lanes []bool, lengths []float64) {
	d.ppa.pose(lanes, lengths)
	if !d.structure.Subtracted {
		return
	}
	defer d.Rewind(d.Mark())
	along, ascents, moved := d.newRay(d.current.Subgradient), d.Scalars(), d.Matrix()
	clear(ascents.Data)
	for lane, due := range lanes {
		if due {
			lengths[lane] = along.shorten(lane, lengths[lane])
			ascents.Data[lane] = -lengths[lane]
		}
	}
	land(d.Workspace, moved, d.current.Factor, along.walk(ascents, 1))
	d.copyWhere(lanes, [2]*tile.Tile{&d.center, &moved})
	d.weigh(lanes, lengths)
}
