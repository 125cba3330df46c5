package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var medianLoss = Loss{
	Owner: param.Owner{Name: "median", Uses: []param.Use{{Parameter: weights}, {Parameter: skipBad}}},
	Item:  Group, Complex: true, Penalty: &noPenalty, Parts: iterate.Structure{Smooth: true, KnownHessian: true},
	new: func(o *Objective, lanes int) loss {
		g := newGroup(o, lanes)
		g.median = true
		g.squares = make([]float64, g.padded)
		return g
	},
}

// The median's loss has a kink at every member, and its minimum may be one.
// Gradient steps would only creep toward it. So a lane that is drawn mostly to one
// member tries that member itself, and there takes the shortest subgradient, which
// is zero exactly if the member is the answer.

// kink is one lane's relation to the member that dominates its gradient.
type kink struct {
	// dominant is that member, and tried is the last that was proposed, or −1.
	dominant, tried int
	// wanted asks for the dominant member to be proposed.
	wanted bool
	// coincident is the weight of the members that the point is at.
	coincident float64
}

// tallyDistance adds the k-th member's term, and returns the coefficient of its logarithm in the
// gradient.
func (g *group) tallyDistance(t *tally, k int, share, square float64) (coefficient float64) {
	// A distance between real forms is √2 times the complex one, and the loss must be twice as large.
	share *= g.Field.Stretch()
	distance := math.Sqrt(square)
	t.value += share * distance
	if !(distance > g.coincidenceRadius) {
		t.coincident += share
		return 0
	}
	coefficient = share / distance
	if coefficient > t.largestCoefficient {
		t.largestCoefficient, t.dominant = coefficient, k
	}
	t.coefficients += coefficient
	return coefficient
}

// updateKink asks for the dominant member to be proposed if it has over half of Σ cₖ, unless it has just
// been tried. Members at the same distance may be copies of it, so they count with it.
func (g *group) updateKink(lane int, found *tally) {
	dominantSquare := g.squares[found.dominant]
	tied := 0.0
	for k, square := range g.squares {
		if math.Abs(square-dominantSquare) <= 1e-9*square {
			tied += g.share(k) * g.Field.Stretch()
		}
	}
	dominates := tied > found.coefficients*math.Sqrt(dominantSquare)/2
	kink := &g.kinks[lane]
	kink.dominant = found.dominant
	kink.coincident = found.coincident
	kink.wanted = dominates && kink.coincident == 0 && kink.dominant != kink.tried
}

// propose sets a lane of p to its dominant member, with g there.
func (g *group) propose(p *iterate.Point, lane int) {
	w, kink := g.w, &g.kinks[lane]
	defer w.Rewind(w.Mark())
	kink.tried = kink.dominant
	kink.wanted = false
	g.copyFactor(&p.Factor, lane, kink.dominant)
	p.Penalty.Data[lane] = 0
	switch {
	case g.penalty != nil:
		logs, u := w.Row(), g.spectrum
		w.Skip[lane] = false
		w.Relative(logs, tile.Tile{}, g.targets.running, p.Factor)
		logs.Get(lane, u)
		p.Penalty.Data[lane] = g.penalty.value(u)
	case g.Proximal != nil:
		x := w.Matrix()
		w.Gram(x, p.Factor, tile.LowerOperand)
		c := g.callbacks
		p.Penalty.Data[lane] = c.value(g.Proximal.Value, c.items[lane], &x, lane, &c.faults[lane])
	}
}

// shortenSubgradients is for the lanes whose point is at a member. There the subgradients of that
// member's term fill a ball whose radius is its weight. It adds to f's gradient the one that cancels
// the most of the rest of the objective's gradient.
func (g *group) shortenSubgradients(p *iterate.Point, live []bool) {
	w := g.w
	at := g.staging.marked[:len(live)]
	for lane, wanted := range live {
		at[lane] = wanted && g.kinks[lane].coincident > 0
	}
	if !slices.Contains(at, true) {
		return
	}
	defer w.Rewind(w.Mark())
	rest, squares := w.Matrix(), w.Scalars()
	w.Apply(tile.Copy, rest, p.Gradient)
	if p.Subgradient.Data != nil {
		w.Map(tile.Sub, rest, rest, p.Subgradient)
	}
	if g.penalty != nil {
		g.addSpectral(squares, rest, p, at, func(u []float64) float64 {
			g.penalty.subgradient(u)
			return 0 // Only the gradient is wanted.
		})
	}
	w.Inner(squares, rest, rest)
	for lane, isAt := range at {
		if !isAt {
			continue
		}
		cancelled := min(1, g.kinks[lane].coincident/math.Sqrt(squares.Data[lane]))
		for i := range g.N {
			for j := range g.N {
				*p.Gradient.At(lane, i, j) -= cancelled * *rest.At(lane, i, j)
			}
		}
	}
}
