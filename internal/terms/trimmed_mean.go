package terms

import (
	"cmp"
	"slices"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// Trim is how many members trimmed-mean leaves out.
var Trim = &param.Parameter{Field: "Trim", Flag: "trim", Help: "how many matrices trimmed-mean leaves out (default a tenth)"}

// trimmedMeanLoss is the mean less h, its largest terms.
var trimmedMeanLoss = Loss{
	Owner: param.Owner{Name: "trimmed-mean", Uses: []param.Use{{Parameter: Trim}, {Parameter: weights}}},
	Item:  Group, Penalty: &noPenalty, Parts: smooth,
	Settle: func(c *param.Checker, members int) {
		if !c.Has(Trim) {
			c.Set(Trim, min((members+9)/10, members-1))
		}
		if trim := c.Number(Trim); trim >= float64(members) {
			c.Fail("trim must be positive and below the group's %d matrices, but is %.0f", members, trim)
		}
	},
	new: func(o *Objective, lanes int) loss {
		g := newGroup(o, lanes)
		if g.trimmed = int(o.Number(Trim)); g.trimmed > 0 {
			g.logs, g.ranks = o.data.New(o.N, o.N, o.data.PanelsFor(o.members)), make([]int, o.members)
		}
		return g
	},
}

// trim makes h of the largest terms.
func (g *group) trim(p *iterate.Point, lane int) {
	d := g.data
	defer d.Rewind(d.Mark())
	for k := range g.ranks {
		g.ranks[k] = k
	}
	slices.SortFunc(g.ranks, func(a, b int) int {
		return cmp.Or(cmp.Compare(g.shares[b]*g.squares[b], g.shares[a]*g.squares[a]), a-b)
	})
	dropped := g.noise
	clear(dropped)
	for _, k := range g.ranks[:g.trimmed] {
		dropped[k] = g.shares[k]
		p.Subtracted.Data[lane] += g.shares[k] * g.squares[k] / 2
	}
	sum := newSum(d)
	for first := 0; first < g.padded; first += d.Lanes {
		d.Use(min(d.Lanes, g.padded-first))
		d.Map(tile.AddMul, sum, g.logs.From(first/d.Width), scalars(d, dropped, first))
	}
	p.Subgradient.SumLanes(lane, &sum, -1)
}
