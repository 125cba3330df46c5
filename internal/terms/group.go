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
	Item:  Group, Complex: true, Penalty: &noPenalty, Parts: iterate.Structure{Smooth: true, KnownLipschitz: true, KnownHessian: true},
	new: func(o *Objective, lanes int) loss { return newGroup(o, lanes) },
}

// group is the losses that sum over an item's members.
type group struct {
	roster
	median, skipsBad bool
	// verdicts has those on the members last loaded.
	verdicts []geom.Verdict
	vertices []vertex  // by lane
	trimming *trimming // nil unless members are left out
	// hessian exists once a solver has asked for Newton's direction.
	hessian *hessian
	// stagedGaps and gaps hold each lane's mean log of the arithmetic over the harmonic mean,
	// which is about the mean square in the spectra of the members' logarithms.
	stagedGaps, gaps []float64

	// These describe the point being measured.
	point, whitener tile.Tile
	snap            float64 // the distance within which the point is a member
	tolerance       float64
	// tallies has an element for each block, and inverseSums a lane.
	tallies     []tally
	inverseSums tile.Tile
	// squares has each member's squared distance, for the losses that compare them.
	squares []float64
	// logs, if it exists, keeps the logarithms of the members that have a slot.
	logs tile.Tile

	// The methods are bound once, so that passing them allocates nothing.
	loadBlock, measureBlock func(d *geom.Workspace, block int)
}

// tally is what a pass finds in some members, apart from matrices.
type tally struct {
	value, noise float64
	// pull sums the multiples of the logarithms in the gradient. The strongest is nearest's.
	pull, strongest float64
	nearest         int
	// reached is the weight of the members that the point is at.
	reached float64
	// keptPull is that of the members with a slot, and stiffness sums pull times curvature.
	keptPull, stiffness float64
}

func (t *tally) add(other *tally) {
	t.value, t.noise, t.pull, t.reached = t.value+other.value, t.noise+other.noise, t.pull+other.pull, t.reached+other.reached
	t.keptPull, t.stiffness = t.keptPull+other.keptPull, t.stiffness+other.stiffness
	if other.strongest > t.strongest {
		t.strongest, t.nearest = other.strongest, other.nearest
	}
}

func newGroup(o *Objective, lanes int) *group {
	g := &group{roster: newRoster(o, lanes), vertices: make([]vertex, lanes), stagedGaps: make([]float64, lanes), gaps: make([]float64, lanes)}
	g.tallies, g.inverseSums = make([]tally, g.blocks), tile.Allocate(o.N, o.N, 1, g.blocks)
	g.skipsBad, g.verdicts = o.Has(skipBad), make([]geom.Verdict, g.padded)
	o.group, g.loadBlock, g.measureBlock = g, g.load, g.measure
	return g
}

// slot says where the logarithms of the tile of members from first on are kept. A large group
// keeps only a sample: the first tile of each block.
func (g *group) slot(block, first int) (slot int, kept bool) {
	if g.large {
		return block * g.data.Lanes, g.logs.Data != nil && first == block*g.blockLength
	}
	return first, g.logs.Data != nil
}

// keepLogs makes logs, and returns the number of slots.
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
	g.vertices[lane], g.gaps[lane] = vertex{tried: -1}, g.stagedGaps[staged]
	if g.hessian != nil {
		g.hessian.lastNorms[lane] = 0
	}
}

func (g *group) stage(s *staging) {
	harmonic := g.w.Matrix()
	for lane := range g.w.Count {
		g.selection = &g.staged[lane]
		g.reset(g.Spec, s.first+lane)
		if !g.large {
			g.factors = g.held.stage(lane)
		}
		s.verdicts[lane].Note(g.admit())
		g.total(&s.center, lane, &g.sums)
		g.total(&harmonic, lane, &g.inverseSums)
	}
	g.startBetween(s, harmonic)
}

// load checks and factors a block's members, and sums them and their inverses.
func (g *group) load(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, inverseSum, members, inverse, growth, shares := newSum(d), newSum(d), d.Matrix(), d.Matrix(), d.Scalars(), d.Scalars()
	from, to := g.blockRange(block)
	clear(g.verdicts[from:to])
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		if !g.large {
			members = g.factors.From(first / d.Width)
		}
		verdicts := g.verdicts[first:]
		g.read(d, members, func(lane int) int { return first + lane }, verdicts)
		for lane := range d.Count {
			shares.Data[lane] = g.share(first + lane)
		}
		d.Map(tile.AddMul, sum, members, shares)
		d.Factor(members, growth, verdicts)
		d.Inverse(inverse, members)
		d.Map(tile.AddMul, inverseSum, inverse, shares)
	}
	g.sums.SumLanes(block, &sum, 1)
	g.inverseSums.SumLanes(block, &inverseSum, 1)
}

// startBetween starts halfway between the arithmetic and the harmonic mean. They
// miss the geometric mean by the same amount to second order, in opposite
// directions.
func (g *group) startBetween(s *staging, inverseHarmonic tile.Tile) {
	w := g.w
	logs, vectors, between, growth := w.Row(), w.Matrix(), w.Matrix(), w.Scalars()
	clear(s.singular)
	w.Apply(tile.Copy, s.start, s.center)
	w.Factor(s.start, growth, s.singular)
	w.Factor(inverseHarmonic, growth, s.singular)
	w.Mul(between, s.start.T(), inverseHarmonic, tile.Dense)
	w.GramLogs(logs, vectors, between, tile.Dense)
	w.FoldRow(tile.Total, growth, logs)
	for lane, gap := range growth.Data[:w.Count] {
		g.stagedGaps[lane] = gap / float64(g.N)
	}
	w.Scale(logs, -0.5, logs)
	basis := inverseHarmonic
	w.Mul(basis, s.start, vectors, tile.LowerOperand)
	w.Stretch(basis, basis, logs)
	w.LowerGram(s.start, basis, tile.Dense)
	w.Factor(s.start, growth, s.singular)
	for lane, verdict := range s.singular[:w.Count] {
		if verdict != geom.Sound {
			g.startAtFirstMember(s, lane)
		}
	}
}

func (g *group) startAtFirstMember(s *staging, lane int) {
	d := g.data
	defer d.Rewind(d.Mark())
	d.Use(1)
	g.selection = &g.staged[lane]
	factor := d.Matrix()
	g.refactor(d, factor, func(int) int { return 0 })
	s.start.CopyLane(lane, &factor, 0)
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
		g.turnTo(lane)
		g.point, g.whitener, g.tolerance = p.Factor.Lane(lane), whitener.Lane(lane), p.Tolerance
		g.snap = 32 * tile.Epsilon * float64(g.N) * p.Noise.Data[lane]
		if g.hessian != nil {
			g.hessian.choose(lane)
		}
		found := g.pass(g.measureBlock)
		g.total(&p.Gradient, lane, &g.sums)
		p.Smooth.Data[lane], p.Noise.Data[lane] = found.value, max(p.Noise.Data[lane], found.noise)
		if g.median {
			g.surveyMedian(lane, found)
			// The direction to a member is the less sure, the nearer it is.
			p.Steepness.Data[lane] = found.pull
		}
		if g.trimming != nil {
			g.trimming.subtract(p, lane)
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
	sum, quotient, scratch, squares, pulls := newSum(d), d.Matrix(), d.Matrix(), d.Scalars(), d.Scalars()
	from, to := g.blockRange(block)
	var found tally
	for first, mark := from, d.Mark(); first < to; first += d.Lanes {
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
				pulls.Data[lane] = g.tallyDistance(&found, first+lane, share, square)
			} else {
				pulls.Data[lane], found.value, found.pull = share, found.value+share*square/2, found.pull+share
			}
			found.noise += share * d.Noise[lane]
		}
		d.Map(tile.AddMul, sum, log, pulls)
		if g.hessian != nil {
			g.hessian.fit(d, &found, log, squares.Data, pulls.Data, slot, kept)
		}
		d.Rewind(mark)
	}
	g.tallies[block] = found
	g.sums.SumLanes(block, &sum, -1)
}
