//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// maxSecularRounds bounds the iteration. Most roots need three or four.
const maxSecularRounds = 400

// secular finds the roots of f(λ) = 1 + Σ weight/(pole − λ), for ascending poles and positive weights.
//
// f rises from −∞ to +∞ between neighbouring poles, so root k lies between poles k and k+1. It is stored
// as an offset from the nearer of them, its origin, so that its distance from every pole has full relative
// accuracy. The sign of f halfway between the two chooses the origin.
//
// Each step fits c + a/(p − λ) + b/(q − λ), where p and q are those two poles, to the value and the slope
// of f, and moves to the root of that model, which solves a quadratic (Li, LAPACK Working Note 89). That
// leaves one degree of freedom: see search.middleWay. Every value of f narrows a bracket of the root, and
// a step that would leave the bracket is replaced with bisection. A search ends when f is within the
// rounding of its sums, or when the step is so small that the next would be below ε.
//
// All the roots that are still sought are evaluated together, one in each lane.
type secular struct {
	owner        *single
	asm          *routines
	width, count int
	// poles ends with an extra one of weight zero, far enough out to bracket the last root.
	poles, weights, origins, offsets []float64
	searches                         []search
	// The origins and offsets of the searches, side by side, and a vector of each of their sums.
	trialOrigins, trialOffsets, sums []float64
	// The poles and z, in the order of the rows that the eigenvectors combine.
	placedPoles, placedZ []float64
}

// search is the state of one root.
type search struct {
	root int
	// other is the offset of the pole on the root's other side, and weight is the origin's weight.
	other, weight float64
	low, high     float64 // a bracket of the offset
	residual      float64 // the latest f
	// middleWay says to give each of the model's two poles the slope of all the terms on its side.
	// Otherwise the origin keeps its own weight, and the other pole takes the rest of the slope.
	middleWay bool
}

func newSecular(s *single) secular {
	floats := func() []float64 { return s.allocate(s.padded + s.width) }
	return secular{
		owner: s, asm: s.asm, width: s.width,
		poles: floats(), weights: floats(), origins: floats(), offsets: floats(),
		searches:     make([]search, s.n),
		trialOrigins: floats(), trialOffsets: floats(), sums: s.allocate(4 * s.padded),
		placedPoles: floats(), placedZ: floats(),
	}
}

func (q *secular) root(k int) float64 { return q.origins[k] + q.offsets[k] }

// solve takes its poles and weights from the given rows, and reports whether it converged.
func (q *secular) solve(rows []int, d, z []float64, coupling float64) bool {
	count, total := len(rows), 0.0
	for k, i := range rows {
		q.poles[k] = d[i]
		q.weights[k] = coupling * z[i] * z[i]
		total += q.weights[k]
	}
	top := q.poles[count-1]
	q.count = count
	q.poles[count] = top + max(4*total, 4*tile.Epsilon*math.Abs(top))
	q.weights[count] = 0
	searches := q.searches[:count]
	for k := range searches {
		searches[k].root = k
		q.origins[k] = q.poles[k]
		q.offsets[k] = (q.poles[k+1] - q.poles[k]) / 2
	}
	for round := 0; len(searches) > 0; round++ {
		if round == maxSecularRounds {
			return false
		}
		q.evaluate(searches)
		width := q.width
		unfinished := 0
		for k := range searches {
			// Each vector of searches has four vectors of sums.
			lane := k & (width - 1)
			sums := q.sums[4*(k-lane)+lane:]
			below, above := sums[0], sums[width]
			if round == 0 {
				q.begin(&searches[k], 1+below+above)
			} else {
				converged := q.improve(&searches[k], below, above, sums[2*width], sums[3*width], float64(round))
				if converged {
					continue
				}
			}
			if unfinished < k {
				searches[unfinished] = searches[k]
			}
			unfinished++
		}
		searches = searches[:unfinished]
	}
	return true
}

// roundUp rounds a count up to whole vectors.
func (q *secular) roundUp(count int) int { return (count + q.width - 1) &^ (q.width - 1) }

// evaluate sums, for each search, the terms of f from the poles below the root and from those above it,
// and then their slopes. Spare lanes repeat the last search.
func (q *secular) evaluate(searches []search) {
	for k := range q.roundUp(len(searches)) {
		root := searches[min(k, len(searches)-1)].root
		q.trialOrigins[k], q.trialOffsets[k] = q.origins[root], q.offsets[root]
	}
	q.eachRun(len(searches), (*secular).sum)
}

// eachRun calls do on runs that cover count roots or poles, and shares them if that is worth it.
func (q *secular) eachRun(count int, do func(q *secular, first, end int)) {
	runs := q.owner.rowSharers(count, q.count)
	if runs == 1 {
		do(q, 0, count)
		return
	}
	q.owner.shareRows(runs, count, func(_ *single, first, count int) { do(q, first, first+count) })
}

func (q *secular) sum(first, end int) {
	for k := first; k < end; k += q.width {
		q.asm.secularSums(&q.sums[4*k], &q.trialOrigins[k], &q.trialOffsets[k], &q.poles[0], &q.weights[0], q.count)
	}
}

// middleRoot solves c·x² − a·x + b = 0 for the root at which the left side falls.
func middleRoot(a, b, c float64) float64 {
	root := math.Sqrt(math.Abs(a*a - 4*b*c))
	if a > 0 {
		return 2 * b / (a + root)
	}
	return (a - root) / (2 * c)
}

// begin is given f halfway between the two poles. It chooses the origin, and guesses the root as
// if the other poles' terms were constant.
func (q *secular) begin(s *search, f float64) {
	k := s.root
	half := q.offsets[k]
	own, other := q.weights[k], q.weights[k+1]
	rest := f + (own-other)/half
	s.low, s.high = 0, half
	if f < 0 {
		// The root is nearer to the pole above.
		q.origins[k] = q.poles[k+1]
		half = -half
		own, other = other, own
		s.low, s.high = half, 0
	}
	s.other = 2 * half
	s.weight = own
	s.residual = 0
	s.middleWay = k == q.count-1
	q.offsets[k] = middleRoot(rest*s.other+own+other, own*s.other, rest)
	if !(s.low < q.offsets[k] && q.offsets[k] < s.high) {
		q.offsets[k] = half
	}
}

// improve takes one step, given the sums from evaluate. It reports whether the search is over.
func (q *secular) improve(s *search, below, above, slopeBelow, slopeAbove, round float64) bool {
	offset := &q.offsets[s.root]
	f := 1 + below + above
	// The tolerance grows with the rounds, so that it is sure to exceed the rounding of the sums in the end.
	if math.Abs(f) <= round*tile.Epsilon*(1+above-below) {
		return true
	}
	x := *offset
	if f < 0 {
		s.low = x
	} else {
		s.high = x
	}
	// If f kept its sign and did not fall tenfold, try the other model.
	if f*s.residual > 0 && math.Abs(f) > math.Abs(s.residual)/10 {
		s.middleWay = !s.middleWay
	}
	s.residual = f

	slope := slopeBelow + slopeAbove
	ownSlope := s.weight / (x * x)
	if s.middleWay {
		ownSlope = slopeBelow
		if x < 0 {
			ownSlope = slopeAbove
		}
	}
	toOwn, toOther := -x, s.other-x
	a := (toOwn+toOther)*f - toOwn*toOther*slope
	b := toOwn * toOther * f
	c := f - toOwn*ownSlope - toOther*(slope-ownSlope)
	step := middleRoot(a, b, c)
	*offset = x + step
	// The error after a step is at most its square over the offset.
	if math.Abs(step) <= 0x1p-27*math.Abs(x) {
		return true
	}
	if !(s.low < *offset && *offset < s.high) {
		*offset = (s.low + s.high) / 2
	}
	return false
}

// place puts pole k, with its z, at an index of the eigenvectors.
func (q *secular) place(index, k int, z float64) {
	q.placedPoles[index] = q.poles[k]
	q.placedZ[index] = z
}

// makeExact replaces the placed z with ẑ, so that the eigenvectors are orthogonal however close the roots.
func (q *secular) makeExact() {
	// Spare lanes take a pole far from every root of a normalised matrix, and no z.
	for k := q.count; k < q.count+q.width; k++ {
		q.placedPoles[k] = 0x1p100
	}
	q.eachRun(q.count, (*secular).makeRunExact)
	clear(q.placedZ[q.count:][:q.width])
}

func (q *secular) makeRunExact(first, end int) {
	for k := first; k < end; k += q.width {
		q.asm.exactCouplings(&q.placedZ[k], &q.placedPoles[k], &q.origins[0], &q.offsets[0], &q.poles[0], q.count)
	}
}

// vectors fills the rows of dst with the eigenvectors of the roots from first on.
func (q *secular) vectors(dst tile.Tile, first int) {
	runs := q.owner.rowSharers(dst.Rows, dst.Cols)
	if runs == 1 {
		q.someVectors(dst, first)
		return
	}
	q.owner.shareRows(runs, dst.Rows, func(_ *single, row, count int) {
		q.someVectors(dst.Block(row, 0, count, dst.Cols), first+row)
	})
}

func (q *secular) someVectors(dst tile.Tile, first int) {
	mustFit(&dst, min(dst.Rows, q.count-first), q.roundUp(q.count))
	q.asm.secularVectors(&dst.Data[0], &q.placedZ[0], &q.placedPoles[0], &q.origins[first],
		&q.offsets[first], 8*dst.RowStep, dst.Rows, dst.Cols)
}
