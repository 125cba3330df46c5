package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// staging is a tile of items that are loaded and given their starts, and then wait for a running
// lane to fall free. Its slices are indexed by staged lane.
type staging struct {
	// first is the item in lane 0, and adopted the lane that a solver took last.
	first, adopted int
	// start gets the factors of the first iterates, and penalty the value of g there.
	start, penalty tile.Tile
	// penaltyKnown marks the lanes whose penalty is already set.
	penaltyKnown []bool
	// verdicts says what is wrong with each input. unsolvable marks the sound items that have no
	// minimum, or none that float64 can represent.
	verdicts   []geom.Verdict
	unsolvable []bool

	// scatter is the S from which a target is made: a covariance, or a group's arithmetic mean.
	scatter tile.Tile
	// madVariances has the diagonal of the target mad, with zero for a channel that has no deviation.
	madVariances tile.Tile
	// An estimator of covariance leaves the start to startFromScatter. It sets root
	// to a factor of S, which has the given ranks.
	root  tile.Tile
	ranks []int
	// The start solves gauss for multiples·S. responses is as in iterate.Reweighter.
	multiples, responses []float64

	// These are scratch: the verdicts on factorisations that may fail, the lanes that a step applies
	// to, and positions in the input.
	singular []geom.Verdict
	marked   []bool
	offsets  []int
}

func newStaging(w *geom.Workspace) staging {
	return staging{
		penaltyKnown: reuse.Slice[bool](w.Store, w.Lanes),
		verdicts:     reuse.Slice[geom.Verdict](w.Store, w.Lanes),
		unsolvable:   reuse.Slice[bool](w.Store, w.Lanes),
		scatter:      w.Matrix(),
		madVariances: w.Row(),
		ranks:        reuse.Slice[int](w.Store, w.Lanes),
		multiples:    reuse.Slice[float64](w.Store, w.Lanes),
		responses:    reuse.Slice[float64](w.Store, w.Lanes),
		singular:     reuse.Slice[geom.Verdict](w.Store, w.Lanes),
		marked:       reuse.Slice[bool](w.Store, w.Lanes),
		offsets:      reuse.Slice[int](w.Store, w.Lanes),
	}
}

// Stage implements iterate.Objective.
func (o *Objective) Stage(first int, start, penalty tile.Tile, status []spd.Status) {
	w, s := o.w, &o.staging
	defer w.Rewind(w.Mark())
	s.first = first
	s.start, s.penalty = start, penalty
	s.root = tile.Tile{}
	clear(s.verdicts)
	clear(s.unsolvable)
	clear(s.penaltyKnown)
	clear(penalty.Data)

	if o.ridgePoles != nil {
		o.ridgePoles.serves.staged.Data[0] = 1
	}
	o.loss.stage(s)
	if o.Penalty != &noPenalty {
		o.stageTarget(s)
	}
	if o.mcd != nil && o.start.data == nil {
		o.mcd.search(s)
	}
	if s.root.Data != nil {
		o.startFromScatter(s)
	}
	if o.start.data != nil {
		o.loadFactor(start, &o.start)
		clear(s.penaltyKnown)
	}
	for lane := range status {
		status[lane] = spd.Status(s.verdicts[lane])
		if status[lane] == spd.OK && s.unsolvable[lane] {
			status[lane] = spd.Diverged
		}
	}
	switch {
	case o.penalty != nil:
		o.evaluateStarts(s)
	case o.Proximal != nil:
		o.callbacks.evaluateStarts(s, status)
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

// loadFactor sets dst to the Cholesky factor of each staged item's matrix in from.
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
	growth := o.w.Scalars()
	o.w.Factor(dst, growth, o.staging.verdicts)
	o.warnOfRoundedFactors(dst, growth)
}

// stageTarget sets the factor of each staged item's P.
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
	w.Scale(diagonal, 1/float64(o.N), s.scatter.Diagonal())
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
		w.Variances(diagonal, s.scatter)
	}
	if o.Target == MADTarget {
		w.Map(tile.Where, diagonal, s.madVariances, s.madVariances)
	}
	w.Apply(tile.Sqrt, diagonal, diagonal)
}
