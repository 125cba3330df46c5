package terms

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// stage gives each item the scatter of its samples with zeros in their gaps, scaled so that the diagonal has
// the variances of what was observed. That is semidefinite, and serves for the start and the target.
func (g *gapped) stage(s *staging) {
	g.data.Use(1)
	for lane := range g.w.Count {
		g.stageItem(s, lane)
	}
	g.screenScatters(s, geom.Intake{})
	if g.Loss.Parts.Sparse {
		g.startAtDiagonal(s, g.scaleCheck)
		apply(s.multiples, func(float64) float64 { return 1 })
		return
	}
	s.root = g.w.Matrix()
	g.w.Semifactor(s.root, s.scatter, s.ranks, s.verdicts)
}

func (g *gapped) stageItem(s *staging, lane int) {
	it := &g.staged[lane]
	if it.memory.Data == nil {
		it.memory = g.data.New(g.N+2, g.data.PanelsFor(g.signals.Samples), 1)
	}
	finite := g.load(it, s.first+lane)
	if !finite || it.Count == 0 {
		s.scatter.SetScaledIdentity(lane, 1)
		s.unsolvable[lane] = true
		if !finite {
			s.verdicts[lane].Note(geom.NotFinite)
		}
		return
	}
	g.stageScatter(s, lane, it)
	if g.tyler {
		s.unsolvable[lane] = g.tylerHasNoMinimum(it.Count)
	}
	if g.Warn != nil && g.Loss.Robust {
		g.warnOfOutliersIn(s, lane, func(channel int) (geom.Samples, int) {
			observed, _ := it.Observed(channel)
			return observed, 0
		})
	}
	if g.Penalty != &noPenalty || g.Loss.PenaltyBuiltIn || g.hasUserTerms() {
		return
	}
	coverage := it.Coverage(g.N)
	if coverage.FitsExactly(it.fitsCenter) {
		s.unsolvable[lane] = true
	}
	i, j, apart := coverage.Apart()
	if apart && g.Warn != nil {
		g.Warn(spd.Warning{Cause: spd.UnpairedChannel, Item: it.index, Index: i})
		g.Warn(spd.Warning{Cause: spd.UnpairedChannel, Item: it.index, Index: j})
	}
}

// stageScatter sets a lane of s.scatter, and of s.madVariances if the target needs them.
func (g *gapped) stageScatter(s *staging, lane int, it *gappedItem) {
	// A robust loss starts at the medians, but its target has the variances about the means.
	onMedians := g.startsAtMedians() && g.Center != MedianCenter
	scales, shifts := make([]float64, g.N), make([]float64, g.N)
	for i := range g.N {
		observed, share := it.Observed(i)
		*s.madVariances.At(lane, 0, i) = 0
		if share == 0 {
			continue
		}
		scales[i] = 1 / math.Sqrt(share)
		if onMedians {
			shifts[i] = stat.Mean(observed.Channel(0), observed.Weights)
		}
		if g.Target == MADTarget {
			_, spread := g.data.MedianAndSpread(&observed, 0)
			*s.madVariances.At(lane, 0, i) = spread * spread
		}
	}
	defer g.data.Rewind(g.data.Mark())
	centered := it.Signal
	if onMedians {
		centered.Signal = g.data.New(g.N, centered.Signal.Cols, 1)
		g.data.Apply(tile.Copy, centered.Signal, it.Signal.Signal)
		centered.Subtract(g.data, shifts)
	}
	g.data.ScatterOf(s.scatter.Lane(lane), &centered.Samples, false)
	for i, rowScale := range scales {
		for j, columnScale := range scales {
			*s.scatter.At(lane, i, j) *= rowScale * columnScale
		}
	}
}

// fitsCenter reports whether the loss is minimised over the centre. That of a Gaussian loss is the mean.
func (g *gapped) fitsCenter() bool {
	return !g.Sampling.NoCenter && g.Center != MedianCenter && (g.Center != MeanCenter || !g.Loss.Robust)
}

func (g *gapped) startsAtMedians() bool {
	return g.Center == MedianCenter || g.fitsCenter() && g.Loss.Robust
}

// load reads an item, and subtracts the start of its centre. It reports whether the item is finite.
func (g *gapped) load(it *gappedItem, index int) (finite bool) {
	it.index, it.fitsCenter, it.moved = index, g.fitsCenter(), false
	g.signals.WeightsOf(g.weights, index)
	read := func() bool {
		return it.Load(g.data, it.memory.Block(0, 0, g.N, it.memory.Cols), g.signals.Item(index), g.weights)
	}
	if !read() {
		return false
	}
	for i := range g.center {
		g.center[i] = g.startingCenter(it, i)
	}
	it.Subtract(g.data, g.center)
	if g.tyler && g.dropShapeless(it) {
		read()
		it.Subtract(g.data, g.center)
	}
	g.setFactors(it)
	return true
}

// startingCenter returns the median or the mean of what a channel has, or zero.
func (g *gapped) startingCenter(it *gappedItem, channel int) float64 {
	if g.Sampling.NoCenter {
		return 0
	}
	observed, _ := it.Observed(channel)
	values := observed.Channel(0)
	switch {
	case len(values) == 0:
		return 0
	case g.startsAtMedians():
		return g.data.Median(values, observed.Weights)
	}
	// Summing the differences from one sample gives a flat channel exactly its own value.
	sum := 0.0
	for t, x := range values {
		sum += observed.Weight(t) * (x - values[0])
	}
	return values[0] + sum/float64(len(values))
}

// dropShapeless takes the weight from the samples that have no direction, and so tell Tyler's loss nothing:
// those with one of several channels, and those at the centre. It reports whether there were any.
func (g *gapped) dropShapeless(it *gappedItem) (found bool) {
	defer g.data.Rewind(g.data.Mark())
	powers := g.data.Powers(it.Signal.Signal).Data
	for _, run := range it.Runs {
		alone := g.N > 1 && len(run.Missing) == g.N-1
		for t := run.From; t < run.To; t++ {
			if alone || powers[t] == 0 {
				g.weights[it.Times[t]] = 0
				found = true
				// With a sample at the medians, the loss over the centre is already unbounded.
				it.fitsCenter = it.fitsCenter && alone
			}
		}
	}
	return found
}

// setFactors fills an item's factors and offsets, and starts its masses at the runs' weights.
func (g *gapped) setFactors(it *gappedItem) {
	g.data.Apply(tile.Copy, it.row(0), g.data.Constant(0))
	g.data.Apply(tile.Copy, it.row(1), g.data.Constant(1))
	if g.tyler {
		clear(it.row(1).Data[:it.Count])
	}
	factors := it.row(0).Data
	it.masses = it.masses[:0]
	for _, run := range it.Runs {
		it.masses = append(it.masses, run.Weight/float64(it.Count))
		factor := float64(g.N - len(run.Missing))
		switch {
		case !g.Loss.Robust:
			factor = 1
		case !g.tyler:
			factor += g.nu
		}
		for t := run.From; t < run.To; t++ {
			factors[t] = factor * it.Weight(t)
		}
	}
}
