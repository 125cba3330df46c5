package terms

import (
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var feasibleLoss = Loss{
	Owner: param.Owner{Name: "feasible", Uses: []param.Use{{Parameter: radius, Default: 1}, {Parameter: skipBad}}},
	Item:  Group, Complex: true, Parts: iterate.Structure{Constraints: 1},
	new: func(o *Objective, lanes int) loss {
		return feasible{newGroup(o, lanes), o.Field.Stretch() * o.Number(radius)}
	},
}

// feasible has a constraint for each member, and nothing to minimise.
type feasible struct {
	*group
	radius float64
}

func (feasible) evaluate(*iterate.Point, []bool) {}

// constrain evaluates d(X, Aₖ) − radius in the lanes where which names a member k. The members are
// numbered after the user's constraints.
func (g feasible) constrain(value, gradient, factor tile.Tile, which []int, live []bool) {
	w := g.w
	defer w.Rewind(w.Mark())
	members, logs, vectors := w.Matrix(), w.Row(), w.Matrix()
	w.Apply(tile.Copy, members, factor)
	for lane, wanted := range live {
		k := which[lane] - len(g.Constraints)
		if wanted && k >= 0 {
			g.copyFactor(&members, lane, k)
		}
	}
	w.Relative(logs, vectors, factor, members)
	w.FoldRow(tile.Dot, value, logs)
	w.Apply(tile.Sqrt, value, value)
	scale := w.Scalars()
	for lane, distance := range value.Data[:w.Count] {
		scale.Data[lane] = -1 / max(distance, tile.Epsilon)
		if which[lane]-len(g.Constraints) >= g.running[lane].count {
			// The constraint of a member that is left out is always met.
			distance = 0
		}
		value.Data[lane] = distance - g.radius
	}
	w.Map(tile.Times, logs, logs, scale)
	w.Compose(gradient, vectors, logs)
}
