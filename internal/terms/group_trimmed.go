package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// Trim is how many members trimmed-mean leaves out, or how many samples mcd does.
var Trim = &param.Parameter{
	Field: "Trim", Flag: "trim",
	Help: "how many matrices trimmed-mean leaves out (default a tenth), or samples mcd does (nearly half)",
}

// trimmedMeanLoss is the mean less h, its largest terms.
var trimmedMeanLoss = Loss{
	Owner: param.Owner{
		Name: "trimmed-mean",
		Uses: []param.Use{{Parameter: Trim}, {Parameter: weights}, {Parameter: skipBad}},
	},
	Item: Group, Complex: true, Penalty: &noPenalty, Parts: smooth,
	Complete: func(c *param.Checker, members int) {
		if !c.Has(Trim) {
			c.Set(Trim, defaultTrim(members))
		}
		if trim := c.Number(Trim); trim >= float64(members) {
			c.Fail("trim must be positive and below the group's %d matrices, but is %.0f", members, trim)
		}
	},
	new: func(o *Objective, lanes int) loss {
		g := newGroup(o, lanes)
		if count := int(o.Number(Trim)); count > 0 {
			g.trimming = newTrimming(g, count)
		}
		return g
	},
}

// defaultTrim is a tenth of the members, rounded up, but leaves at least one.
func defaultTrim(members int) int { return min((members+9)/10, members-1) }

// trimming makes h of a group's largest terms.
type trimming struct {
	*group
	// fullTrim is the trim of a group that has all its members.
	fullTrim int
	// dropped lists the members left out at the point last measured, as a heap whose first has
	// the least term.
	dropped []int32
	// droppedShares is zero for every member, between calls. A large group has none.
	droppedShares []float64
	gatherBlock   func(d *geom.Workspace, block int)
	// search exists once a solver has asked for a better point.
	search *subsetSearch
}

func newTrimming(g *group, count int) *trimming {
	t := &trimming{group: g, fullTrim: count, dropped: make([]int32, count)}
	t.gatherBlock = t.gather
	g.squares = make([]float64, g.padded)
	if !g.large {
		g.keepLogs()
		t.droppedShares = make([]float64, g.padded)
	}
	return t
}

// trim returns how many members the item being worked on leaves out. At least one stays.
func (t *trimming) trim() int {
	if t.DefaultTrim {
		return min(defaultTrim(t.members-t.skipped), t.count-1)
	}
	return min(t.fullTrim, t.count-1)
}

// dropLargest fills dropped with the members that have the largest terms, and returns h, their sum.
// It multiplies squares by the shares, which makes them twice the terms.
func (t *trimming) dropLargest() (value float64) {
	t.dropped = t.dropped[:t.trim()]
	if len(t.dropped) == 0 {
		return 0
	}
	terms, heap := t.squares[:t.count], t.dropped
	for k := range terms {
		terms[k] *= t.share(k)
	}
	// Of equal terms, the earlier is left out.
	less := func(a, b int32) bool { return terms[a] < terms[b] || terms[a] == terms[b] && a > b }
	// siftDown puts member k into the heap at the given position, or below it.
	siftDown := func(at int, k int32) {
		for 2*at+1 < len(heap) {
			child := 2*at + 1
			if child+1 < len(heap) && less(heap[child+1], heap[child]) {
				child++
			}
			if !less(heap[child], k) {
				break
			}
			heap[at] = heap[child]
			at = child
		}
		heap[at] = k
	}
	// Make a heap of the first members. Each later one with a larger term then replaces its least.
	for k := len(heap) - 1; k >= 0; k-- {
		siftDown(k, int32(k))
	}
	for k := len(heap); k < len(terms); k++ {
		if terms[k] > terms[heap[0]] {
			siftDown(0, int32(k))
		}
	}
	for _, k := range heap {
		value += terms[k] / 2
	}
	return value
}

// subtract sets h and its gradient in a lane that has just been measured.
func (t *trimming) subtract(p *iterate.Point, lane int) {
	p.Subtracted.Data[lane] += t.dropLargest()
	if t.large {
		t.eachBlock(t.gatherBlock)
		t.total(&p.Subgradient, lane, &t.sums)
		return
	}
	d := t.data
	defer d.Rewind(d.Mark())
	for _, k := range t.dropped {
		t.droppedShares[k] = t.share(int(k))
	}
	sum := newSum(d)
	for first := 0; first < t.padded; first += d.Lanes {
		d.Use(min(d.Lanes, t.padded-first))
		d.Map(tile.AddMul, sum, t.logs.From(first/d.Width), scalars(d, t.droppedShares, first))
	}
	clear(t.droppedShares)
	p.Subgradient.SumLanes(lane, &sum, -1)
}

// gather sums the gradients of a block's part of the members left out.
func (t *trimming) gather(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, log, shares := newSum(d), d.Matrix(), d.Scalars()
	length := (len(t.dropped) + t.blocks - 1) / t.blocks
	to := min((block+1)*length, len(t.dropped))
	for first := block * length; first < to; first += d.Lanes {
		part := t.dropped[first:min(first+d.Lanes, to)]
		t.logsOf(d, log, len(part), func(lane int) int { return int(part[lane]) })
		clear(shares.Data)
		for lane, k := range part {
			shares.Data[lane] = t.share(int(k))
		}
		d.Map(tile.AddMul, sum, log, shares)
	}
	t.sums.SumLanes(block, &sum, -1)
}

// logsOf finds the logarithms of count members again, and leaves their panels in use.
func (t *trimming) logsOf(d *geom.Workspace, log tile.Tile, count int, member func(lane int) int) {
	defer d.Rewind(d.Mark())
	d.Use(d.PanelsFor(count) * d.Width)
	factors, quotient := d.Matrix(), d.Matrix()
	t.readFactors(d, factors, func(lane int) int { return member(min(lane, count-1)) })
	d.MulLower(quotient, t.whitener, factors)
	d.RelativeLogarithm(log, quotient, t.point, factors, t.tolerance)
}
