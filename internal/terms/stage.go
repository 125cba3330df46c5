package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// staging is a tile of items on their way to the lanes.
type staging struct {
	first int
	// start gets the factors of the first iterates, and penalty g there. valued
	// marks the lanes for which that is already done.
	start, penalty tile.Tile
	valued         []bool
	// center is the matrix from which a target is made.
	center tile.Tile
	// spreads has the variances of the target mad, or zero for a channel that has none.
	spreads tile.Tile
	// An estimator of covariance leaves the start to startFromScatter. It sets root
	// to a factor of S, which has the given ranks.
	root  tile.Tile
	ranks []int
	// responses, multiples and the lane that was adopted last are for StartScatter. raised is scratch.
	responses, multiples, raised []float64
	adopted                      int

	verdicts, singular []geom.Verdict
	unsolvable, marked []bool
	offsets            []int
}

func newStaging(w *geom.Workspace) staging {
	flags := func() []bool { return make([]bool, w.Lanes) }
	return staging{
		center: w.Matrix(), spreads: w.Row(), ranks: make([]int, w.Lanes), offsets: make([]int, w.Lanes),
		verdicts: make([]geom.Verdict, w.Lanes), singular: make([]geom.Verdict, w.Lanes),
		responses: make([]float64, w.Lanes), multiples: make([]float64, w.Lanes), raised: make([]float64, w.N),
		valued: flags(), unsolvable: flags(), marked: flags(),
	}
}

// Stage implements iterate.Objective.
func (o *Objective) Stage(first int, start, penalty tile.Tile, status []spd.Status) {
	w, s := o.w, &o.staging
	defer w.Rewind(w.Mark())
	s.first, s.start, s.penalty, s.root = first, start, penalty, tile.Tile{}
	clear(s.verdicts)
	clear(s.unsolvable)
	clear(s.valued)
	clear(penalty.Data)

	o.loss.stage(s)
	if o.Penalty != &noPenalty {
		o.stageTarget(s)
	}
	if s.root.Data != nil {
		o.startFromScatter(s)
	}
	if o.start.data != nil {
		o.loadFactor(start, &o.start)
		clear(s.valued)
	}
	for lane := range status {
		status[lane] = spd.Status(s.verdicts[lane])
		if status[lane] == spd.OK && s.unsolvable[lane] {
			status[lane] = spd.Diverged
		}
	}
	switch {
	case o.penalty != nil:
		o.valueStart(s)
	case o.Proximal != nil:
		o.own.valueStart(s, status)
	}
}

// loadMember loads the k-th matrix of each staged item.
func (o *Objective) loadMember(dst tile.Tile, k int) {
	s := &o.staging
	for lane := range o.w.Count {
		s.offsets[lane] = ((s.first+lane)*o.members + k) * o.Floats()
	}
	o.w.Load(dst, o.input, s.offsets[:o.w.Count], s.verdicts, o.Intake)
}

func (o *Objective) loadFactor(dst tile.Tile, from *perItem) {
	s := &o.staging
	for lane := range o.w.Count {
		s.offsets[lane] = from.stretch.Index(s.first+lane) * o.Floats()
	}
	o.w.Load(dst, from.data, s.offsets[:o.w.Count], s.verdicts, o.Intake)
	o.factor(dst, dst)
}

// factor sets dst to the Cholesky factor of an input, and notes a bad one.
func (o *Objective) factor(dst, a tile.Tile) {
	defer o.w.Rewind(o.w.Mark())
	o.w.Apply(tile.Copy, dst, a)
	o.w.Factor(dst, o.w.Scalars(), o.staging.verdicts)
}

func (o *Objective) stageTarget(s *staging) {
	w, target := o.w, o.targets.staged
	if o.TargetMatrix.Shape != nil {
		o.loadFactor(target, &o.target)
		return
	}
	w.Identity(target)
	if o.Target == IdentityTarget {
		return
	}
	diagonal, mean := target.Diagonal(), w.Scalars()
	w.Scale(diagonal, 1/float64(o.N), s.center.Diagonal())
	w.FoldRow(tile.Total, mean, diagonal)
	for lane, variance := range mean.Data[:w.Count] {
		// An item that is flat in every channel has no scale to shrink toward.
		if !(variance > 0) {
			s.verdicts[lane].Note(geom.NotPositive)
			mean.Data[lane] = 1
		}
	}
	if o.Target == ScaledTarget {
		w.Apply(tile.Copy, diagonal, mean)
	} else {
		w.Variances(diagonal, s.center)
	}
	if o.Target == MADTarget {
		w.Map(tile.Where, diagonal, s.spreads, s.spreads)
	}
	w.Apply(tile.Sqrt, diagonal, diagonal)
}

// startFromScatter starts at the solution of gauss with the same penalty, or near
// it where that has no closed form.
func (o *Objective) startFromScatter(s *staging) {
	w := o.w
	for lane, rank := range s.ranks[:w.Count] {
		bounded := rank == o.N || o.hasOwnTerms() || o.penalty != nil && o.penalty.holds(o.N-rank, o.N)
		s.unsolvable[lane] = s.unsolvable[lane] || !bounded
		s.marked[lane], w.Skip[lane], s.multiples[lane], s.responses[lane] = true, rank < o.N, 1, 1
	}
	if o.penalty == nil {
		w.Apply(tile.Copy, s.start, s.center)
		o.triangulate(s, s.start)
		return
	}
	if o.start.data != nil {
		clear(w.Skip)
		return
	}
	logs, vectors, whitened := w.Row(), w.Matrix(), w.Matrix()
	w.Apply(tile.Copy, whitened, s.root)
	w.Solve(o.targets.staged, whitened, tile.Dense)
	w.GramLogs(logs, vectors, whitened, tile.Dense)
	clear(w.Skip)
	u := o.own.numbers[:o.N]
	for lane := range w.Count {
		logs.Get(lane, u)
		if o.Loss.Parts.Reweights {
			s.responses[lane] = math.NaN()
		}
		s.multiples[lane] = math.Exp(o.solveSpectrum(u, &s.responses[lane]))
		logs.Set(lane, u)
	}
	o.startAt(s, logs, vectors)
}

// startAt moves the marked lanes' starts to the given spectrum relative to the
// target.
func (o *Objective) startAt(s *staging, logs, vectors tile.Tile) {
	w := o.w
	defer w.Rewind(w.Mark())
	basis, x, u := w.Matrix(), w.Matrix(), o.own.numbers[:o.N]
	w.Mul(basis, o.targets.staged, vectors, tile.LowerOperand)
	w.Stretch(basis, basis, logs)
	w.Gram(x, basis, tile.Dense)
	growth := o.triangulate(s, x)
	for lane, marked := range s.marked[:w.Count] {
		if marked {
			s.start.CopyLane(lane, &x, lane)
			logs.Get(lane, u)
			// Factoring moves an ill-conditioned point by more than g could ignore.
			s.penalty.Data[lane], s.valued[lane] = o.penalty.value(u), growth[lane] < 1e6
		}
	}
}

// triangulate factors a start in place, and returns its growth. If a marked lane
// is singular, float64 cannot hold the solution either, unless the user's terms
// move it.
func (o *Objective) triangulate(s *staging, x tile.Tile) []float64 {
	growth := o.w.Scalars()
	clear(s.singular)
	o.w.Factor(x, growth, s.singular)
	for lane, verdict := range s.singular[:o.w.Count] {
		if verdict != geom.Sound && s.marked[lane] && !o.hasOwnTerms() && o.start.data == nil {
			s.unsolvable[lane] = true
		}
	}
	return growth.Data
}

// valueStart evaluates the penalty at the starts, after projecting those that
// break its constraint.
func (o *Objective) valueStart(s *staging) {
	w, u := o.w, o.own.numbers[:o.N]
	logs, vectors := w.Row(), w.Matrix()
	needed, outside := false, false
	for lane, valued := range s.valued[:w.Count] {
		w.Skip[lane], s.marked[lane], needed = valued, false, needed || !valued
	}
	if needed {
		w.Relative(logs, vectors, o.targets.staged, s.start)
	}
	clear(w.Skip)
	for lane, valued := range s.valued[:w.Count] {
		if valued {
			continue
		}
		logs.Get(lane, u)
		s.penalty.Data[lane] = o.penalty.value(u)
		if math.IsInf(s.penalty.Data[lane], 1) {
			o.penalty.prox(u, 1)
			logs.Set(lane, u)
			s.marked[lane], outside = true, true
		}
	}
	if outside {
		o.startAt(s, logs, vectors)
	}
}
