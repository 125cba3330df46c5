package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var medianLoss = Loss{
	Owner: param.Owner{Name: "median", Uses: []param.Use{{Parameter: weights}, {Parameter: skipBad}}},
	Item:  Group, Complex: true, Penalty: &noPenalty, Parts: iterate.Structure{Smooth: true, KnownHessian: true},
	new: func(o *Objective, lanes int) loss {
		g := newGroup(o, lanes)
		g.median, g.squares = true, make([]float64, g.padded)
		return g
	},
}

// The median's loss has a kink at every member, and its minimum may be one.
// Gradient steps would only creep toward it. So a lane that is drawn mostly to one
// member tries that member itself, and there takes the shortest subgradient, which
// is zero exactly if the member is the answer.

// vertex is one lane's relation to its nearest member.
type vertex struct {
	nearest, tried int
	// wanted asks for the nearest to be proposed.
	wanted bool
	// share is the weight of the members that the point is at.
	share float64
}

// tallyDistance adds the k-th member's term, and returns the multiple of its logarithm in the
// gradient.
func (g *group) tallyDistance(t *tally, k int, share, square float64) (pull float64) {
	// The real form stretches a distance, and must double the loss.
	distance, share := math.Sqrt(square), share*g.Field.Stretch()
	t.value += share * distance
	if !(distance > g.snap) {
		t.reached += share
		return 0
	}
	pull = share / distance
	if pull > t.strongest {
		t.strongest, t.nearest = pull, k
	}
	t.pull += pull
	return pull
}

// surveyMedian updates a lane's vertex.
func (g *group) surveyMedian(lane int, found *tally) {
	v, nearest, tied := &g.vertices[lane], g.squares[found.nearest], 0.0
	for k, square := range g.squares {
		if math.Abs(square-nearest) <= 1e-9*square {
			tied += g.share(k) * g.Field.Stretch()
		}
	}
	v.nearest, v.share = found.nearest, found.reached
	v.wanted = v.share == 0 && tied > found.pull*math.Sqrt(nearest)/2 && v.nearest != v.tried
}

func (g *group) propose(p *iterate.Point, lane int) {
	w, v := g.w, &g.vertices[lane]
	defer w.Rewind(w.Mark())
	v.tried, v.wanted = v.nearest, false
	g.copyFactor(&p.Factor, lane, v.nearest)
	p.Penalty.Data[lane] = 0
	switch {
	case g.penalty != nil:
		logs, u := w.Row(), g.own.numbers[:g.N]
		w.Skip[lane] = false
		w.Relative(logs, tile.Tile{}, g.targets.running, p.Factor)
		logs.Get(lane, u)
		p.Penalty.Data[lane] = g.penalty.value(u)
	case g.Proximal != nil:
		x := w.Matrix()
		w.Gram(x, p.Factor, tile.LowerOperand)
		p.Penalty.Data[lane] = g.own.value(g.Proximal.Value, g.own.items[lane], &x, lane, &g.own.faults[lane])
	}
}

// settleVertices lets the members that a point is at cancel as much of the rest
// of the objective's gradient as their weight allows.
func (g *group) settleVertices(p *iterate.Point, live []bool) {
	w, at, some := g.w, g.staging.marked[:len(live)], false
	for lane, wanted := range live {
		at[lane] = wanted && g.vertices[lane].share > 0
		some = some || at[lane]
	}
	if !some {
		return
	}
	defer w.Rewind(w.Mark())
	rest, squares := w.Matrix(), w.Scalars()
	w.Apply(tile.Copy, rest, p.Gradient)
	if p.Subgradient.Data != nil {
		w.Map(tile.Sub, rest, rest, p.Subgradient)
	}
	if g.penalty != nil {
		g.addSpectral(squares, rest, p, at, func(u []float64) float64 { g.penalty.slope(u); return 0 })
	}
	w.Inner(squares, rest, rest)
	for lane, isAt := range at {
		if !isAt {
			continue
		}
		cancelled := min(1, g.vertices[lane].share/math.Sqrt(squares.Data[lane]))
		for i := range g.N {
			for j := range g.N {
				*p.Gradient.At(lane, i, j) -= cancelled * *rest.At(lane, i, j)
			}
		}
	}
}
