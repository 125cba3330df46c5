package terms

import (
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// A group is large if it has more than fewMembers, and passes either of the other limits. It
// then holds no factors, and reads its members from the input on every pass.
const (
	fewMembers      = 256
	mostHeldMembers = 1 << 15
	mostHeldFloats  = 1 << 21
)

// The members of a block are summed together, and then the blocks' sums in order. That fixes
// the rounding, whichever goroutines take the blocks.
const (
	// blockWork is a block's members times n³: enough to be worth a goroutine.
	blockWork       = 1 << 21
	mostBlockLength = 512
	// A large group has up to largeBlocks blocks, of at least largeBlockTiles tiles.
	largeBlocks, largeBlockTiles = 128, 8
)

// roster goes through the members of one item at a time. They fill the lanes of the data
// workspace, so one large group is as fast as many small ones. Spare lanes repeat the last
// selected member, with no weight.
type roster struct {
	*Objective
	large                       bool
	padded, blockLength, blocks int
	// sums has a lane for each block.
	sums tile.Tile

	// These have an element for each lane.
	staged, running []selection
	// These describe the item being worked on. A large group has no factors.
	*selection
	factors tile.Tile
}

func newRoster(o *Objective, lanes int) roster {
	d, n := o.data, o.N
	roundUp := func(x, step int) int { return (x + step - 1) / step * step }
	r := roster{Objective: o, padded: roundUp(o.members, d.Width), staged: make([]selection, lanes), running: make([]selection, lanes)}
	r.large = o.members > fewMembers && (o.members > mostHeldMembers || o.members*n*n > mostHeldFloats)
	if r.large {
		r.blockLength = roundUp(max(r.padded/largeBlocks+1, largeBlockTiles*d.Lanes), d.Lanes)
	} else {
		r.blockLength = roundUp(min(max(blockWork/n/n/n, 1), mostBlockLength), d.Width)
		o.hold(lanes, func() tile.Tile { return d.New(n, n, d.PanelsFor(o.members)) })
	}
	r.blocks = (r.padded + r.blockLength - 1) / r.blockLength
	r.sums = tile.Allocate(n, n, 1, r.blocks)
	return r
}

// turnTo makes a running lane's item the one being worked on.
func (r *roster) turnTo(lane int) {
	r.selection = &r.running[lane]
	if !r.large {
		r.factors = r.held.running[lane]
	}
}

func (r *roster) eachBlock(do func(d *geom.Workspace, block int)) {
	if helpers := min(r.Helpers, r.blocks); helpers > 1 {
		queue := fanout.Queue{Context: r.Context, Total: r.blocks}
		fanout.Run(helpers, func(int) {
			d := r.acquireData()
			defer d.Release()
			d.Watch(r.Context)
			for block, end := queue.Take(1); block < end; block, end = queue.Take(1) {
				do(d, block)
			}
		})
		return
	}
	for block := 0; block < r.blocks && (block == 0 || r.Context.Err() == nil); block++ {
		do(r.data, block)
	}
}

func (r *roster) blockRange(block int) (from, to int) {
	return block * r.blockLength, min((block+1)*r.blockLength, r.padded)
}

// total adds up the blocks' sums into a lane of dst.
func (r *roster) total(dst *tile.Tile, lane int, sums *tile.Tile) {
	first := sums.Data[:sums.PanelStep]
	for block := 1; block < r.blocks; block++ {
		for i, x := range sums.Data[block*sums.PanelStep:][:len(first)] {
			first[i] += x
		}
	}
	dst.CopyLane(lane, sums, 0)
}

// read loads a member into each lane in use.
func (r *roster) read(d *geom.Workspace, dst tile.Tile, member func(lane int) int, verdicts []geom.Verdict) {
	offsets := d.Offsets[:d.Count]
	for lane := range offsets {
		offsets[lane] = (r.item*r.members + r.place(min(member(lane), r.count-1))) * r.Floats()
	}
	d.Load(dst, r.input, offsets, verdicts, r.Intake)
}

// refactor is read for the factors of members that are known to be sound.
func (r *roster) refactor(d *geom.Workspace, dst tile.Tile, member func(lane int) int) {
	defer d.Rewind(d.Mark())
	var verdicts [tile.MaxLanes]geom.Verdict
	r.read(d, dst, member, verdicts[:])
	d.Cholesky(dst, d.Scalars())
}

// factorsFrom returns the factors of the members from first on, in a new tile if need be.
func (r *roster) factorsFrom(d *geom.Workspace, first int) tile.Tile {
	if !r.large {
		return r.factors.From(first / d.Width)
	}
	factors := d.Matrix()
	r.refactor(d, factors, func(lane int) int { return first + lane })
	return factors
}

// copyFactor sets a lane of dst to the factor of the k-th member of that lane's item.
func (r *roster) copyFactor(dst *tile.Tile, lane, k int) {
	r.turnTo(lane)
	if !r.large {
		dst.CopyLane(lane, &r.factors, k)
		return
	}
	defer r.data.Rewind(r.data.Mark())
	r.data.Use(1)
	factor := r.factorsFrom(r.data, k)
	dst.CopyLane(lane, &factor, 0)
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
