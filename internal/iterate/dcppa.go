package iterate

import "github.com/spdopt/spdopt/internal/param"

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
	along := d.newRay(d.current.Subgradient)
	// A ray runs against its direction, so the ascent takes negative lengths.
	ascents, moved := zeros(d.Workspace), d.Matrix()
	for lane, wanted := range lanes {
		if wanted {
			lengths[lane] = along.shorten(lane, lengths[lane])
			ascents.Data[lane] = -lengths[lane]
		}
	}
	factorFrom(d.Workspace, moved, d.current.Factor, along.exp(ascents, 1))
	d.copyWhere(lanes, assignment{&d.center, &moved})
	d.setWeights(lanes, lengths)
}
