package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var weights = &param.Parameter{Field: "Weights"}

var meanLoss = Loss{
	Owner: param.Owner{Name: "mean", Uses: []param.Use{{Parameter: weights}, {Parameter: skipBad}}},
	Item:  Group, Complex: true, FitsMissing: true, Penalty: &noPenalty,
	Parts: iterate.Structure{Smooth: true, KnownLipschitz: true, KnownHessian: true},
	new:   func(o *Objective, lanes int) loss { return newGroup(o, lanes) },
}

// group implements the losses that sum over an item's members Aₖ, whose shares wₖ sum to 1.
//
// Let Lₖ be the logarithm of Aₖ in X's frame, so that dₖ = ‖Lₖ‖ is its distance from X. The mean has
// the value ½ Σ wₖ·dₖ², and the median Σ wₖ·dₖ. Both have the gradient −Σ cₖ·Lₖ, where the coefficient
// cₖ is wₖ for the mean and wₖ/dₖ for the median.
type group struct {
	memberBlocks
	median, skipsBad bool
	// verdicts says what is wrong with each of the members last loaded.
	verdicts []geom.Verdict
	// rounded marks those that are singular in single precision. It is nil unless they are warned of.
	rounded  []bool
	kinks    []kink    // by lane, for the median
	trimming *trimming // nil unless members are left out
	// hessian exists once a solver has asked for Newton's direction.
	hessian *hessian
	// gappedMean exists once an item's members have lacked channels, and partials lists the items that
	// have a channel in no member.
	gappedMean *gappedMean
	partials   []partialItem
	// stagedDispersions and dispersions hold, by lane, the mean log of the eigenvalues of the
	// arithmetic mean relative to the harmonic mean. That is about the mean square of the
	// eigenvalues of the Lₖ.
	stagedDispersions, dispersions []float64

	// These describe the point being measured: its factor, that factor's inverse, the distance within
	// which it counts as being at a member, and the error in a logarithm that does not matter.
	point, whitener   tile.Tile
	coincidenceRadius float64
	tolerance         float64
	// tallies has an element for each block, and inverseSums a lane.
	tallies     []tally
	inverseSums tile.Tile
	// squares has each member's squared distance, for the losses that compare them.
	squares []float64
	// logs, if it exists, keeps the Lₖ of the members that have a slot.
	logs tile.Tile

	// The methods are bound once, so that passing them allocates nothing.
	loadBlock, measureBlock func(d *geom.Workspace, block int)
}

// tally holds the scalar sums of a pass over some members.
type tally struct {
	// value is their part of the loss, and noise their part of iterate.Point's Noise.
	value, noise float64
	// coefficients is Σ cₖ. For the median, dominant is the member with the largest cₖ.
	coefficients, largestCoefficient float64
	dominant                         int
	// coincident is the weight of the members that the point is at. They have no cₖ.
	coincident float64
	// keptCoefficients is Σ cₖ over the members with a slot, and curvatures is Σ cₖ times each
	// member's typical curvature. Only a Hessian needs them.
	keptCoefficients, curvatures float64
}

func (t *tally) add(other *tally) {
	t.value += other.value
	t.noise += other.noise
	t.coefficients += other.coefficients
	t.coincident += other.coincident
	t.keptCoefficients += other.keptCoefficients
	t.curvatures += other.curvatures
	if other.largestCoefficient > t.largestCoefficient {
		t.largestCoefficient, t.dominant = other.largestCoefficient, other.dominant
	}
}

func newGroup(o *Objective, lanes int) *group {
	g := &group{
		memberBlocks:      newMemberBlocks(o, lanes),
		skipsBad:          o.Has(skipBad),
		kinks:             make([]kink, lanes),
		stagedDispersions: make([]float64, lanes),
		dispersions:       make([]float64, lanes),
	}
	g.verdicts = make([]geom.Verdict, g.padded)
	if o.judgesRounding() {
		g.rounded = make([]bool, g.padded)
	}
	g.tallies = make([]tally, g.blocks)
	g.inverseSums = tile.Allocate(o.N, o.N, 1, g.blocks)
	g.loadBlock = g.load
	g.measureBlock = g.measure
	o.group = g
	return g
}

// slot says where in logs the tile of members from first on is kept, if it is. A large group
// keeps only a sample: the first tile of each block.
func (g *group) slot(block, first int) (slot int, kept bool) {
	if g.large {
		return block * g.data.Lanes, g.logs.Data != nil && first == block*g.blockLength
	}
	return first, g.logs.Data != nil
}

// keepLogs allocates logs, and returns the number of slots.
func (g *group) keepLogs() (slots int) {
	slots = g.padded
	if g.large {
		slots = g.blocks * g.data.Lanes
	}
	g.logs = g.data.New(g.N, g.N, slots/g.data.Width)
	return slots
}

// pass goes through every block, and adds up their tallies.
func (g *group) pass(do func(d *geom.Workspace, block int)) *tally {
	g.eachBlock(do)
	for block := 1; block < g.blocks; block++ {
		g.tallies[0].add(&g.tallies[block])
	}
	return &g.tallies[0]
}

func (g *group) adopt(lane, staged int) {
	g.running[lane], g.staged[staged] = g.staged[staged], g.running[lane]
	g.kinks[lane] = kink{tried: -1}
	g.dispersions[lane] = g.stagedDispersions[staged]
	if g.hessian != nil {
		g.hessian.lastNorms[lane] = 0
	}
}

func (g *group) evaluate(p *iterate.Point, live []bool) {
	if p.Newton.Data != nil && g.hessian == nil {
		g.hessian = newHessian(g)
	}
	w := g.w
	defer w.Rewind(w.Mark())
	whitener := w.Matrix()
	w.Invert(whitener, p.Factor)
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		g.selectLane(lane)
		g.point = p.Factor.Lane(lane)
		g.whitener = whitener.Lane(lane)
		g.tolerance = p.Tolerance
		g.coincidenceRadius = 32 * tile.Epsilon * float64(g.N) * p.Noise.Data[lane]
		if g.hessian != nil {
			g.hessian.choose(lane)
		}
		measure := g.measureBlock
		if g.gapped {
			g.gappedMean.setShares()
			measure = g.gappedMean.measure
		}
		found := g.pass(measure)
		g.total(&p.Gradient, lane, &g.sums)
		p.Smooth.Data[lane] = found.value
		p.Noise.Data[lane] = max(p.Noise.Data[lane], found.noise)
		if g.median {
			g.updateKink(lane, found)
			// Rounding turns the direction to a member by an angle that grows as 1/dₖ.
			p.Steepness.Data[lane] = found.coefficients
		}
		if g.trimming != nil {
			g.trimming.subtract(p, lane)
		}
		if g.gapped && !g.anchored {
			g.gappedMean.checkEdge(p, lane)
		}
		if g.hessian != nil {
			g.hessian.solve(p, lane, found)
		}
	}
}

// measure finds the distances to a block's members, and sums their terms and gradients.
func (g *group) measure(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	d.Assume(g.Field)
	sum, quotient, scratch := newSum(d), d.Matrix(), d.Matrix()
	squares, coefficients := d.Scalars(), d.Scalars()
	from, to := g.blockRange(block)
	var found tally
	mark := d.Mark()
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		members, log := g.factorsFrom(d, first), scratch
		slot, kept := g.slot(block, first)
		if kept {
			log = g.logs.From(slot / d.Width)
		}
		d.MulLower(quotient, g.whitener, members)
		if h := g.hessian; h != nil && h.exact {
			h.decompose(d, log, quotient, members, first)
		} else {
			d.RelativeLogarithm(log, quotient, g.point, members, g.tolerance)
		}
		d.Inner(squares, log, log)
		if g.squares != nil {
			copy(g.squares[first:], squares.Data[:d.Count])
		}
		for lane, square := range squares.Data[:d.Count] {
			share := g.share(first + lane)
			if g.median {
				coefficients.Data[lane] = g.tallyDistance(&found, first+lane, share, square)
			} else {
				coefficients.Data[lane] = share
				found.value += share * square / 2
				found.coefficients += share
			}
			found.noise += share * d.Noise[lane]
		}
		d.Map(tile.AddMul, sum, log, coefficients)
		if g.hessian != nil {
			g.hessian.fit(d, &found, log, squares.Data, coefficients.Data, slot, kept)
		}
		d.Rewind(mark)
	}
	g.tallies[block] = found
	g.sums.SumLanes(block, &sum, -1)
}
