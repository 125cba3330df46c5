package terms

import (
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// A group is large if it has more than fewMembers, and passes either of the other limits. It
// then stores no factors, and reads its members from the input on every pass.
const (
	fewMembers       = 256
	maxStoredMembers = 1 << 15
	maxStoredFloats  = 1 << 21
)

// The members of a block are summed together, and then the blocks' sums in order. That fixes
// the rounding, whichever goroutines take the blocks.
const (
	// blockWork is a block's members times n³: enough to be worth a goroutine.
	blockWork      = 1 << 21
	maxBlockLength = 512
	// A large group has up to largeBlocks blocks, of at least largeBlockTiles tiles.
	largeBlocks     = 128
	largeBlockTiles = 8
)

// memberBlocks goes through the members of one item at a time. They fill the lanes of the data
// workspace, so one large group is as fast as many small ones. Spare lanes repeat the last
// selected member, with no weight.
type memberBlocks struct {
	*Objective
	large bool
	// padded is the number of members, rounded up to whole panels. They fall into blocks of blockLength.
	padded, blockLength, blocks int
	// sums has a lane for each block.
	sums tile.Tile

	// These have an element for each lane.
	staged, running []selection
	// These describe the item being worked on. A large group has no factors.
	*selection
	factors tile.Tile
}

func newMemberBlocks(o *Objective, lanes int) memberBlocks {
	d, n := o.data, o.N
	roundUp := func(x, step int) int { return (x + step - 1) / step * step }
	m := memberBlocks{
		Objective: o,
		padded:    roundUp(o.members, d.Width),
		staged:    make([]selection, lanes),
		running:   make([]selection, lanes),
	}
	m.large = o.members > fewMembers && (o.members > maxStoredMembers || o.members*n*n > maxStoredFloats)
	if m.large {
		m.blockLength = roundUp(max(m.padded/largeBlocks+1, largeBlockTiles*d.Lanes), d.Lanes)
	} else {
		m.blockLength = roundUp(min(max(blockWork/n/n/n, 1), maxBlockLength), d.Width)
		o.laneData = o.newLaneData(lanes, n, n, d.PanelsFor(o.members))
	}
	m.blocks = (m.padded + m.blockLength - 1) / m.blockLength
	m.sums = tile.Allocate(n, n, 1, m.blocks)
	return m
}

// selectLane makes a running lane's item the one being worked on.
func (m *memberBlocks) selectLane(lane int) {
	m.selection = &m.running[lane]
	if !m.large {
		m.factors = m.laneData.running[lane]
	}
}

// eachBlock calls do for every block, on several goroutines if the spec allows, each with a workspace
// of its own. It stops early if the context is cancelled.
func (m *memberBlocks) eachBlock(do func(d *geom.Workspace, block int)) {
	if helpers := min(m.Helpers, m.blocks); helpers > 1 {
		queue := fanout.Queue{Context: m.Context, Total: m.blocks}
		fanout.Run(helpers, func(int) {
			d := m.acquireData()
			defer d.Release()
			d.Watch(m.Context)
			d.Enlist(m.Helpers, helpers)
			for block, end := queue.Take(1); block < end; block, end = queue.Take(1) {
				do(d, block)
			}
		})
		return
	}
	for block := 0; block < m.blocks && (block == 0 || m.Context.Err() == nil); block++ {
		do(m.data, block)
	}
}

// blockRange returns a block's members, with any padding.
func (m *memberBlocks) blockRange(block int) (from, to int) {
	return block * m.blockLength, min((block+1)*m.blockLength, m.padded)
}

// total adds up the blocks' sums, in order, into a lane of dst. It overwrites the first block's.
func (m *memberBlocks) total(dst *tile.Tile, lane int, sums *tile.Tile) {
	first := sums.Data[:sums.PanelStep]
	for block := 1; block < m.blocks; block++ {
		for i, x := range sums.Data[block*sums.PanelStep:][:len(first)] {
			first[i] += x
		}
	}
	dst.CopyLane(lane, sums, 0)
}

// read loads a member into each lane in use.
func (m *memberBlocks) read(d *geom.Workspace, dst tile.Tile, member func(lane int) int, verdicts []geom.Verdict) {
	offsets := d.Offsets[:d.Count]
	for lane := range offsets {
		k := min(member(lane), m.count-1)
		offsets[lane] = (m.item*m.members + m.place(k)) * m.Floats()
	}
	if m.gapped {
		m.loadWithAbsences(d, dst, offsets, member, verdicts)
		return
	}
	d.Load(dst, m.input, offsets, verdicts, m.Intake)
}

// readFactors loads the Cholesky factor of a member into each lane in use. They must have been checked.
func (m *memberBlocks) readFactors(d *geom.Workspace, dst tile.Tile, member func(lane int) int) {
	defer d.Rewind(d.Mark())
	var verdicts [tile.MaxLanes]geom.Verdict
	m.read(d, dst, member, verdicts[:])
	d.Cholesky(dst, d.Scalars())
}

// factorsFrom returns the factors of the members from first on, in a new tile if need be.
func (m *memberBlocks) factorsFrom(d *geom.Workspace, first int) tile.Tile {
	if !m.large {
		return m.factors.From(first / d.Width)
	}
	factors := d.Matrix()
	m.readFactors(d, factors, func(lane int) int { return first + lane })
	return factors
}

// copyFactor sets a lane of dst to the factor of the k-th member of that lane's item.
func (m *memberBlocks) copyFactor(dst *tile.Tile, lane, k int) {
	m.selectLane(lane)
	if !m.large {
		dst.CopyLane(lane, &m.factors, k)
		return
	}
	defer m.data.Rewind(m.data.Mark())
	m.data.Use(1)
	factor := m.factorsFrom(m.data, k)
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
