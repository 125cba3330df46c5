package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// The loss mcd has very many local minima. So its start is the lowest that concentration steps reach
// from several fixed subsets, which the files of starts, sides and plane choose. Each step solves gauss, with
// the penalty, for the kept samples, and then keeps those that are nearest under the solution.

// A start is given up once hopefulSteps more falls as large as its last would not beat the lowest F.
const hopefulSteps = 3

// A subset whose variance in a channel is maxInflation times the robust one has a far outlier. That can
// make its scatter singular to working precision, though the samples lie in no subspace.
const maxInflation = 1e4

// mcdSearch is the search of one tile of staged items. They advance together.
type mcdSearch struct {
	*mcd
	s     *staging
	lanes []searchLane
	// spreads has a robust standard deviation for each channel.
	spreads tile.Tile
	// means are those of the subsets whose scatters are in s.scatter, and best is the scatter of the lowest so far.
	means, best tile.Tile
}

// searchLane is the state of one item.
type searchLane struct {
	// open says that the item is sound and may have a minimum, and descending that the present start goes on.
	open, descending bool
	// latest is F at the present start's last step, and lowest the least of all.
	latest, lowest float64
}

// search sets each staged item's scatter and centre to those of the best subset that it finds. The
// penalty's target must be staged.
func (m *mcd) search(s *staging) {
	w := m.w
	defer w.Rewind(w.Mark())
	r := &mcdSearch{
		mcd: m, s: s, lanes: make([]searchLane, w.Count), spreads: w.Row(), means: w.Row(), best: w.Matrix(),
	}
	w.Identity(r.best)
	whole := w.Matrix()
	w.Apply(tile.Copy, whole, s.scatter)
	w.Factor(whole, w.Scalars(), s.singular)
	m.data.Use(1)
	for lane := range r.lanes {
		r.lanes[lane] = searchLane{open: s.verdicts[lane] == geom.Sound, lowest: math.Inf(1)}
	}
	r.eachOpen(r.findSpreads)
	r.keepCentral()
	r.concentrate()
	for stretch := range r.stretches() {
		r.eachOpen(func(lane int) { r.keepStretch(lane, stretch) })
		r.concentrate()
	}
	if r.movesCenter() {
		r.concentrateSides(whole)
	}
	if !r.mayHaveMinimum(r.N - 1) {
		r.keepFlattest(whole)
		r.concentrate()
	}
	for lane, state := range r.lanes {
		s.unsolvable[lane] = !state.open || math.IsInf(state.lowest, 1)
	}
	w.Apply(tile.Copy, s.scatter, r.best)
	w.Semifactor(s.root, s.scatter, s.ranks, s.verdicts)
}

// eachOpen turns the subset to each open lane's samples, and visits it.
func (r *mcdSearch) eachOpen(visit func(lane int)) {
	for lane := range r.lanes {
		if r.lanes[lane].open {
			r.subset.Signal = r.laneData.staged[lane]
			visit(lane)
		}
	}
}

// channel returns one channel of the lane that is being visited.
func (r *mcdSearch) channel(i int) []float64 {
	signal := &r.subset.Signal
	return signal.Data[i*signal.RowStep:][:r.signals.Samples]
}

// concentrate takes steps from the subset of each lane that is descending, for as long as they lower F.
func (r *mcdSearch) concentrate() {
	r.eachOpen(func(lane int) {
		if r.lanes[lane].descending {
			r.lanes[lane].latest = math.Inf(1)
			r.scatterKept(lane)
		}
	})
	descending := func(state searchLane) bool { return state.descending }
	for slices.ContainsFunc(r.lanes, descending) && r.Context.Err() == nil {
		r.step()
	}
}

// scatterKept sets a lane's scatter and mean from its kept samples.
func (r *mcdSearch) scatterKept(lane int) {
	clear(r.center)
	r.data.Scatter(r.s.scatter.Lane(lane), r.gather(), 1/float64(r.Kept), false)
	r.means.Set(lane, r.center)
}

// step takes one concentration step in each lane that is descending.
func (r *mcdSearch) step() {
	w := r.w
	defer w.Rewind(w.Mark())
	values, inverse := w.Scalars(), w.Matrix()
	r.solve(values)
	w.Invert(inverse, r.s.start)
	r.eachOpen(func(lane int) {
		state := &r.lanes[lane]
		if !state.descending {
			return
		}
		state.descending = false
		if r.s.unsolvable[lane] {
			// If the subset lies in a subspace, F falls without bound. Otherwise only this start is lost.
			state.open = r.hasFarOutlier(lane)
			return
		}
		r.means.Get(lane, r.center)
		r.subset.Measure(inverse.Lane(lane), r.center)
		value := values.Data[lane] + floats.Sum(r.subset.Distances[:r.Kept])/float64(r.Kept)
		fall := state.latest - value
		if !(fall > 0) || value-hopefulSteps*fall > state.lowest {
			return
		}
		state.latest = value
		if value < state.lowest {
			state.lowest = value
			r.best.CopyLane(lane, &r.s.scatter, lane)
			r.centers.staged.Set(lane, r.center)
		}
		r.discountOutside()
		state.descending = r.subset.KeepNearest()
		if state.descending {
			r.scatterKept(lane)
		}
	})
}

// solve sets s.start to the factor of the solution X of gauss for each scatter, and values to logdet X
// plus the penalty. It sets s.unsolvable for the lanes that have none.
func (r *mcdSearch) solve(values tile.Tile) {
	w, s := r.w, r.s
	clear(s.unsolvable)
	if r.penalty != nil {
		w.Semifactor(s.root, s.scatter, s.ranks, s.singular)
	} else {
		// Factoring the start shows a singular scatter.
		for lane := range s.ranks {
			s.ranks[lane] = r.N
		}
	}
	r.startFromScatter(s)
	clear(w.Skip)
	w.LogDet(values, s.start)
	w.Map(tile.Add, values, values, s.penalty)
	if r.penalty == nil || r.penalty.subtracted == nil {
		return
	}
	logs := w.Row()
	w.Relative(logs, tile.Tile{}, r.targets.staged, s.start)
	for lane := range r.lanes {
		logs.Get(lane, r.spectrum)
		values.Data[lane] -= r.penalty.subtracted(r.spectrum)
	}
}

// discountOutside gives each sample outside the subset the distance that it would have once it was in. A
// sample draws the scatter toward itself, so without this the steps soon stop at a poor subset. With it a
// step may raise F, and is then the start's last.
func (r *mcdSearch) discountOutside() {
	outside, share := r.subset.Distances[r.Kept:], 1/float64(r.Kept)
	for t, distance := range outside {
		outside[t] = 1 / (1/distance + share)
	}
}

// hasFarOutlier reports whether a lane's scatter is inflated in some channel.
func (r *mcdSearch) hasFarOutlier(lane int) bool {
	for i := range r.N {
		spread := *r.spreads.At(lane, 0, i)
		if *r.s.scatter.At(lane, i, i) > maxInflation*spread*spread {
			return true
		}
	}
	return false
}
