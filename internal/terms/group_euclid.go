package terms

import (
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Members are summed in runs, the runs in blocks, and the blocks in order. That keeps the rounding error
// small, and the same whichever goroutines take the blocks.
const (
	runMembers = 128
	// A block has at least so many float64s and members, unless it is the only one.
	leastBlockFloats, leastBlockMembers = 1 << 19, 64
	mostBlocks                          = 32
)

// inPlaceMean takes the Euclidean mean of a group in one pass over the caller's memory, which is all that so little
// arithmetic can afford. It checks the members as it goes, but does not say what is wrong: it leaves
// any group that may have a bad member to the route on tiles.
type inPlaceMean struct {
	spec *Spec
	selection
	// blocks has the sum of each block but the first, which is summed in the result.
	blocks []float64
}

// mean sets dst to an item's mean and reports true, or else leaves dst undefined.
func (m *inPlaceMean) mean(w *geom.Workspace, dst []float64, item int) bool {
	spec, n := m.spec, m.spec.N
	if n < tile.LeastSymmetricOrder || spec.Field == geom.Complex || spec.Intake.Floor != 0 {
		return false
	}
	m.reset(spec, item)
	size := n * n
	blocks := max(1, min(m.count*size/leastBlockFloats, m.count/leastBlockMembers, mostBlocks))
	if len(m.blocks) < (blocks-1)*size {
		m.blocks = make([]float64, (blocks-1)*size)
	}
	if !m.sumBlocks(w, dst, blocks) {
		return false
	}
	for block := range blocks - 1 {
		floats.Add(dst, m.blocks[block*size:][:size])
	}
	return tile.Finite(floats.Sum(dst))
}

// sumBlocks sums every block, on several goroutines if the spec allows. It reports whether all members are symmetric.
func (m *inPlaceMean) sumBlocks(w *geom.Workspace, dst []float64, blocks int) bool {
	spec, size := m.spec, len(dst)
	queue := fanout.Queue{Context: spec.Context, Total: blocks}
	var doubted atomic.Bool
	fanout.Run(min(spec.Helpers, blocks), func(helper int) {
		own := w
		if helper > 0 {
			own = geom.Acquire(spec.Backend, spec.N)
			defer own.Release()
		}
		for block, end := queue.Take(1); block < end && !doubted.Load(); block, end = queue.Take(1) {
			sum := dst
			if block > 0 {
				sum = m.blocks[(block-1)*size:][:size]
			}
			if !m.sumMembers(own, sum, block*m.count/blocks, end*m.count/blocks) {
				doubted.Store(true)
			}
		}
	})
	return !doubted.Load()
}

// sumMembers sets sum to the share of the mean that the selected members in [from, to) have.
func (m *inPlaceMean) sumMembers(w *geom.Workspace, sum []float64, from, to int) (symmetric bool) {
	defer w.Rewind(w.Mark())
	spec, size := m.spec, len(sum)
	scratch := w.New(1, w.PanelsFor(size+runMembers), 1).Data
	part, weights, offsets := scratch[:size], scratch[size:], make([]int, min(runMembers, to-from))
	// The kernel measures the largest element before the triangles are averaged, so it is given a margin.
	tolerance := spec.Intake.Asymmetry() / 2
	for first := from; first < to && spec.Context.Err() == nil; first += runMembers {
		run := offsets[:min(runMembers, to-first)]
		for k := range run {
			run[k] = (m.item*spec.members + m.place(first+k)) * size
			weights[k] = m.share(first+k) / 2
		}
		into := part
		if first == from {
			into = sum
		}
		if !w.SumSymmetric(into, spec.input, run, weights, tolerance) {
			return false
		}
		if first > from {
			floats.Add(sum, part)
		}
	}
	return true
}
