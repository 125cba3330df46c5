package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var weights = &param.Parameter{Field: "Weights"}

var meanLoss = Loss{
	Owner: param.Owner{Name: "mean", Uses: []param.Use{{Parameter: weights}}},
	Item:  Group, Penalty: &noPenalty, Parts: iterate.Structure{Smooth: true, KnownLipschitz: true, KnownHessian: true},
	new: func(o *Objective, lanes int) loss { return newGroup(o, lanes) },
}

// blockMembers is how many members are summed together before the sums are added
// in order. It fixes the rounding, whichever goroutines take the blocks.
const blockMembers = 512

// group is the losses that sum over an item's members. The members fill the lanes
// of the data workspace, so one large group is as fast as many small ones. An
// item's tile has as many panels as their factors need; spare lanes repeat the
// last member, with no weight.
type group struct {
	*Objective
	padded, blocks int
	median         bool
	vertices       []vertex // by lane
	trimmed        int      // members left out

	// These describe the item being worked on; the slices have an element for each
	// member.
	item                     int
	factors, point, whitener tile.Tile
	snap                     float64 // the distance within which the point is a member
	shares, squares, noise   []float64
	verdicts                 []geom.Verdict
	offsets                  []int
	// sums and inverseSums have a lane for each block.
	sums, inverseSums tile.Tile
	// If any are left out, logs keeps each member's logarithm.
	logs  tile.Tile
	ranks []int
	// hessian exists once a solver has asked for Newton's direction.
	hessian *hessian

	// The methods are bound once, so that passing them allocates nothing.
	loadBlock, measureBlock func(d *geom.Workspace, block int)
	// weighedItem is whose weights shares holds.
	weighedItem int
}

func newGroup(o *Objective, lanes int) *group {
	d := o.data
	panels := d.PanelsFor(o.members)
	g := &group{Objective: o, padded: panels * d.Width, vertices: make([]vertex, lanes), weighedItem: -1}
	g.blocks = (g.padded + blockMembers - 1) / blockMembers
	g.shares, g.squares, g.noise = make([]float64, g.padded), make([]float64, g.padded), make([]float64, g.padded)
	g.sums, g.inverseSums = tile.Allocate(o.N, o.N, 1, g.blocks), tile.Allocate(o.N, o.N, 1, g.blocks)
	g.verdicts, g.offsets = make([]geom.Verdict, g.padded), make([]int, g.padded)
	o.group = g
	g.loadBlock, g.measureBlock = g.load, g.measure
	o.hold(lanes, func() tile.Tile { return d.New(o.N, o.N, panels) })
	return g
}

func (g *group) eachBlock(do func(d *geom.Workspace, block int)) {
	if helpers := min(g.Helpers, g.blocks); helpers > 1 {
		queue := fanout.Queue{Context: g.Context, Total: g.blocks}
		fanout.Run(helpers, func(int) {
			d := g.acquireData()
			defer d.Release()
			d.Watch(g.Context)
			for block, end := queue.Take(1); block < end; block, end = queue.Take(1) {
				do(d, block)
			}
		})
		return
	}
	for block := 0; block < g.blocks && (block == 0 || g.Context.Err() == nil); block++ {
		do(g.data, block)
	}
}

func (g *group) blockRange(block int) (from, to int) {
	return block * blockMembers, min((block+1)*blockMembers, g.padded)
}

// scalars returns the view of per-member numbers from first on.
func scalars(d *geom.Workspace, numbers []float64, first int) tile.Tile {
	t, _ := tile.Layout(1, 1, d.Width, 0)
	t.Data = numbers[first:]
	return t
}

// newSum returns a zero tile of one panel, into which Map adds every panel.
func newSum(d *geom.Workspace) tile.Tile {
	sum := d.New(d.N, d.N, 1)
	clear(sum.Data)
	return sum.Repeated()
}

// total adds up the blocks' sums into a lane of dst.
func (g *group) total(dst *tile.Tile, lane int, sums *tile.Tile) {
	first := sums.Data[:sums.PanelStep]
	for block := 1; block < g.blocks; block++ {
		for i, x := range sums.Data[block*sums.PanelStep:][:len(first)] {
			first[i] += x
		}
	}
	dst.CopyLane(lane, sums, 0)
}

// weigh sets shares to an item's weights, scaled to sum to 1.
func (g *group) weigh(item int) {
	if g.weights.data != nil {
		item = g.weights.stretch.Index(item)
	} else {
		item = 0
	}
	if item == g.weighedItem {
		return
	}
	g.weighedItem = item
	shares := g.shares[:g.members]
	apply(shares, func(float64) float64 { return 1 })
	if g.weights.data != nil {
		copy(shares, g.weights.data[item*g.members:])
		largest := slices.Max(shares)
		apply(shares, func(x float64) float64 { return x / largest })
	}
	total := sum(shares, math.Abs)
	apply(shares, func(x float64) float64 { return x / total })
}

func (g *group) stage(s *staging) {
	harmonic := g.w.Matrix()
	for lane := range g.w.Count {
		g.item, g.factors = s.first+lane, g.held.stage(lane)
		g.weigh(g.item)
		g.eachBlock(g.loadBlock)
		g.total(&s.center, lane, &g.sums)
		g.total(&harmonic, lane, &g.inverseSums)
		for _, verdict := range g.verdicts {
			s.verdicts[lane].Note(verdict)
		}
	}
	g.startBetween(s, harmonic)
}

// load factors a block's members, and sums them and their inverses.
func (g *group) load(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, inverseSum, inverse, growth := newSum(d), newSum(d), d.Matrix(), d.Scalars()
	from, to := g.blockRange(block)
	clear(g.verdicts[from:to])
	for k := from; k < to; k++ {
		g.offsets[k] = (g.item*g.members + min(k, g.members-1)) * g.N * g.N
	}
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		members, shares := g.factors.From(first/d.Width), scalars(d, g.shares, first)
		d.Load(members, g.input, g.offsets[first:][:d.Count], g.verdicts[first:])
		d.Floor(members, g.Floor)
		d.Map(tile.AddMul, sum, members, shares)
		d.Factor(members, growth, g.verdicts[first:])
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
	w.Scale(logs, -0.5, logs)
	basis := inverseHarmonic
	w.Mul(basis, s.start, vectors, tile.LowerOperand)
	w.Stretch(basis, basis, logs)
	w.LowerGram(s.start, basis, tile.Dense)
	w.Factor(s.start, growth, s.singular)
	for lane, verdict := range s.singular[:w.Count] {
		if verdict != geom.Sound {
			s.start.CopyLane(lane, &g.held.staged[lane], 0)
		}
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
		g.factors, g.point, g.whitener = g.held.running[lane], p.Factor.Lane(lane), whitener.Lane(lane)
		g.snap = 32 * tile.Epsilon * float64(g.N) * p.Noise.Data[lane]
		g.weigh(g.own.items[lane])
		g.eachBlock(g.measureBlock)
		g.total(&p.Gradient, lane, &g.sums)

		var value, noise float64
		for k, share := range g.shares {
			value, noise = value+share*g.squares[k]/2, noise+share*g.noise[k]
		}
		if g.median {
			value = g.surveyMedian(lane)
		}
		p.Smooth.Data[lane], p.Noise.Data[lane] = value, max(p.Noise.Data[lane], noise)
		if g.trimmed > 0 {
			g.trim(p, lane)
		}
		if g.hessian != nil {
			g.hessian.solve(p, lane)
		}
	}
}

// measure finds the squared distances to a block's members, and sums their
// gradients.
func (g *group) measure(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, quotient, logs, vectors, pulls := newSum(d), d.Matrix(), d.Row(), d.Matrix(), d.Scalars()
	from, to := g.blockRange(block)
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		members, log := g.factors.From(first/d.Width), quotient
		if h := g.hessian; h != nil {
			logs, vectors = h.spectra.From(first/d.Width), h.vectors.From(first/d.Width)
		}
		d.MulLower(quotient, g.whitener, members)
		d.RelativeFrom(logs, vectors, quotient, g.point, members)
		copy(g.noise[first:], d.Noise[:d.Count])
		d.FoldRow(tile.Dot, scalars(d, g.squares, first), logs)
		if g.trimmed > 0 {
			log = g.logs.From(first / d.Width)
		}
		d.Compose(log, vectors, logs)
		copy(pulls.Data, g.shares[first:])
		if g.median {
			for lane := range d.Count {
				pulls.Data[lane] = g.medianPull(first + lane)
			}
		}
		d.Map(tile.AddMul, sum, log, pulls)
	}
	g.sums.SumLanes(block, &sum, -1)
}
