package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// Factoring a start magnifies rounding by its growth. From maxHarmlessGrowth on, that moves the point
// by more than g could ignore, so g is evaluated again from the factor.
const maxHarmlessGrowth = 1e6

// startFromScatter starts at the solution of gauss with the same penalty, or near it where that has
// no closed form. It marks the items whose S is too singular for the problem to have a minimum.
func (o *Objective) startFromScatter(s *staging) {
	w := o.w
	for lane, rank := range s.ranks[:w.Count] {
		if !o.mayHaveMinimum(rank) {
			s.unsolvable[lane] = true
		}
		s.marked[lane] = true
		s.multiples[lane] = 1
		s.responses[lane] = 1
		// A singular S is not sent to the accuracy rescue.
		w.Skip[lane] = rank < o.N
	}
	if o.penalty == nil {
		w.Apply(tile.Copy, s.start, s.scatter)
		o.factorStart(s, s.start)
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
	if o.ridgePoles != nil {
		o.ridgePoles.stage(logs.Data[:o.N])
	}
	if o.Loss.Parts.Reweights || o.HasGaps() {
		apply(s.responses, func(float64) float64 { return math.NaN() }) // This asks solveSpectra to find them.
	}
	o.solveSpectra(logs, s.multiples, s.responses, s.marked[:w.Count])
	o.startAt(s, logs, vectors)
}

// mayHaveMinimum is false if gauss, for an S of the given rank, is known to fall without bound.
func (o *Objective) mayHaveMinimum(rank int) bool {
	if rank == o.N || o.hasUserTerms() {
		return true
	}
	return o.penalty != nil && o.penalty.hasMinimum(o.N-rank, o.N)
}

// startAt moves the marked lanes' starts to the matrices that have, in the target's frame, the given
// eigenvectors and logs of eigenvalues.
func (o *Objective) startAt(s *staging, logs, vectors tile.Tile) {
	w := o.w
	defer w.Rewind(w.Mark())
	basis, x := w.Matrix(), w.Matrix()
	w.Mul(basis, o.targets.staged, vectors, tile.LowerOperand)
	w.Stretch(basis, basis, logs)
	w.Gram(x, basis, tile.Dense)
	growth := o.factorStart(s, x)
	for lane, marked := range s.marked[:w.Count] {
		if marked {
			s.start.CopyLane(lane, &x, lane)
			logs.Get(lane, o.spectrum)
			s.penalty.Data[lane] = o.penalty.value(o.spectrum)
			s.penaltyKnown[lane] = growth[lane] < maxHarmlessGrowth
		}
	}
}

// factorStart replaces x with its Cholesky factor, and returns each lane's growth. If a marked lane is
// singular, float64 cannot represent the solution either, unless the user's terms move it.
func (o *Objective) factorStart(s *staging, x tile.Tile) []float64 {
	growth := o.w.Scalars()
	clear(s.singular)
	o.w.Factor(x, growth, s.singular)
	for lane, verdict := range s.singular[:o.w.Count] {
		if verdict != geom.Sound && s.marked[lane] && !o.hasUserTerms() && o.start.data == nil {
			s.unsolvable[lane] = true
		}
	}
	return growth.Data
}

// evaluateStarts sets the penalty at the starts where it is not yet known. A start that breaks the
// penalty's constraint is projected onto it first.
func (o *Objective) evaluateStarts(s *staging) {
	w, u := o.w, o.spectrum
	logs, vectors := w.Row(), w.Matrix()
	known := s.penaltyKnown[:w.Count]
	clear(s.marked[:w.Count])
	if slices.Contains(known, false) {
		copy(w.Skip, known)
		w.Relative(logs, vectors, o.targets.staged, s.start)
	}
	clear(w.Skip)
	for lane := range known {
		if known[lane] {
			continue
		}
		logs.Get(lane, u)
		s.penalty.Data[lane] = o.penalty.value(u)
		if math.IsInf(s.penalty.Data[lane], 1) {
			o.penalty.prox(u, 1)
			logs.Set(lane, u)
			s.marked[lane] = true
		}
	}
	if slices.Contains(s.marked[:w.Count], true) {
		o.startAt(s, logs, vectors)
	}
}
