package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// stage checks and factors each item's members, and starts near their geometric mean.
func (g *group) stage(s *staging) {
	inverseHarmonic := g.w.Matrix()
	for lane := range g.w.Count {
		g.selection = &g.staged[lane]
		g.reset(g.Spec, s.first+lane)
		if !g.large {
			g.factors = g.laneData.stage(lane)
		}
		if g.FitMissing {
			g.findAbsences()
		}
		s.verdicts[lane].Note(g.loadMembers())
		g.total(&s.scatter, lane, &g.sums)
		g.total(&inverseHarmonic, lane, &g.inverseSums)
	}
	g.startBetween(s, inverseHarmonic)
	for lane := range g.w.Count {
		if g.staged[lane].gapped && s.verdicts[lane] == geom.Sound {
			g.stageGapped(s, lane)
		}
	}
}

// stageGapped completes a sound item of which some members lacked channels, before any were skipped.
func (g *group) stageGapped(s *staging, lane int) {
	g.selection = &g.staged[lane]
	g.surveyAbsences()
	if !g.gapped {
		return
	}
	if !g.large {
		g.factors = g.laneData.staged[lane]
	}
	if g.gappedMean == nil {
		g.gappedMean = newGappedMean(g)
	}
	g.gappedMean.start(s, lane)
}

// load checks and factors a block's members, and sums them and their inverses.
func (g *group) load(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, inverseSum := newSum(d), newSum(d)
	members, inverse := d.Matrix(), d.Matrix()
	growth, shares := d.Scalars(), d.Scalars()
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
		d.NoteRoundedFactor(g.roundedFrom(first), members, growth)
		d.Inverse(inverse, members)
		d.Map(tile.AddMul, inverseSum, inverse, shares)
	}
	g.sums.SumLanes(block, &sum, 1)
	g.inverseSums.SumLanes(block, &inverseSum, 1)
}

// startBetween starts halfway between the arithmetic and the harmonic mean. They
// miss the geometric mean by the same amount to second order, in opposite
// directions. It overwrites inverseHarmonic.
func (g *group) startBetween(s *staging, inverseHarmonic tile.Tile) {
	w := g.w
	logs, vectors, between, growth := w.Row(), w.Matrix(), w.Matrix(), w.Scalars()
	clear(s.singular)
	w.Apply(tile.Copy, s.start, s.scatter)
	w.Factor(s.start, growth, s.singular)
	w.Factor(inverseHarmonic, growth, s.singular)
	w.Mul(between, s.start.T(), inverseHarmonic, tile.Dense)
	w.GramLogs(logs, vectors, between, tile.Dense)
	logSums := growth // The growth is not needed.
	w.FoldRow(tile.Total, logSums, logs)
	for lane, logSum := range logSums.Data[:w.Count] {
		g.stagedDispersions[lane] = logSum / float64(g.N)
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

// startAtFirstMember is for an item whose means are too ill-conditioned to factor.
func (g *group) startAtFirstMember(s *staging, lane int) {
	d := g.data
	defer d.Rewind(d.Mark())
	d.Use(1)
	g.selection = &g.staged[lane]
	factor := d.Matrix()
	g.readFactors(d, factor, func(int) int { return 0 })
	s.start.CopyLane(lane, &factor, 0)
}
