package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// A step overflows if the point that it reaches, in the frame of the one that it leaves, passes these limits.
const (
	// maxStepSpread bounds the log of its condition number, so that its Cholesky factor can be trusted.
	maxStepSpread = 24
	// maxStepLog bounds the size of the log of each eigenvalue.
	maxStepLog = 300
	// maxStepGrowth bounds the growth that its Cholesky factorisation reports.
	maxStepGrowth = 1e13
	// The diagonal of an iterate's factor must lie between this and its inverse.
	smallestPivot = 1e-150
)

// ray is the geodesic α ↦ exp(−α·direction), in the current frame. Its tiles last until the workspace is rewound.
type ray struct {
	w         *geom.Workspace
	direction tile.Tile
	norms     []float64
	// low and high are the extreme eigenvalues, once a long step has needed them.
	low, high tile.Tile
}

func (e *engine) newRay(direction tile.Tile) ray {
	return ray{w: e.Workspace, direction: direction, norms: e.norms(direction)}
}

// extremes returns the least and the greatest eigenvalue of a lane's direction.
func (r *ray) extremes(lane int) (low, high float64) {
	if r.low.Data == nil {
		w := r.w
		values := w.Row()
		r.low, r.high = w.Scalars(), w.Scalars()
		w.Eigen(values, tile.Tile{}, r.direction)
		w.FoldRow(tile.Min, r.low, values)
		w.FoldRow(tile.Max, r.high, values)
	}
	return r.low.Data[lane], r.high.Data[lane]
}

// shorten halves a step as often as it takes not to overflow.
func (r *ray) shorten(lane int, step float64) float64 {
	// No two eigenvalues differ by more than √2 times the norm.
	if step*r.norms[lane]*math.Sqrt2 <= maxStepSpread {
		return step
	}
	low, high := r.extremes(lane)
	size := max(-low, high)
	if math.IsInf(r.norms[lane], 1) {
		// The sum of squares has overflowed.
		r.norms[lane] = size
	}
	limit := 1 / max((high-low)/maxStepSpread, size/maxStepLog)
	if step > limit && limit > 0 {
		halvings := math.Ceil(math.Log2(step) - math.Log2(limit))
		return step * math.Exp2(-halvings)
	}
	return step
}

// exp returns, in a new tile, exp(−share·length·direction). With a share of ½ that is a
// factor of the point reached.
func (r *ray) exp(length tile.Tile, share float64) tile.Tile {
	w := r.w
	reached := w.Matrix()
	defer w.Rewind(w.Mark())
	scale, exponent := w.Scalars(), w.Matrix()
	w.Scale(scale, -share, length)
	w.Map(tile.Times, exponent, r.direction, scale)
	w.Exponential(reached, exponent)
	return reached
}

// factorFrom sets dst to the Cholesky factor of a point that is given in from's frame, and
// overwrites that point with from⁻¹·dst. It returns the factorisation's growth in a new tile.
func factorFrom(w *geom.Workspace, dst, from, point tile.Tile) (growth tile.Tile) {
	growth = w.Scalars()
	w.Cholesky(point, growth)
	w.MulLower(dst, from, point)
	return growth
}

// conditions returns, in a new tile's memory, an estimate of each lane's
// condition number at unit diagonal. It is +Inf for a point at the edge of what
// float64 can hold: singular, or beyond 1e±300.
func conditions(w *geom.Workspace, factor tile.Tile) []float64 {
	estimates := w.Scalars()
	w.InverseTrace(estimates, factor)
	return markSingular(w, estimates, factor)
}

// conditionsGiven is conditions for a factor whose inverse is known.
func conditionsGiven(w *geom.Workspace, factor, inverse tile.Tile) []float64 {
	estimates, variances, precisions := w.Scalars(), w.Row(), w.Row()
	w.Reduce(tile.Dot, variances, factor.T(), factor.T())
	w.Reduce(tile.Dot, precisions, inverse, inverse)
	w.Reduce(tile.Dot, estimates, variances.T(), precisions.T())
	return markSingular(w, estimates, factor)
}

// markSingular sets to +Inf the estimates of the factors that float64 cannot work with.
func markSingular(w *geom.Workspace, estimates, factor tile.Tile) []float64 {
	low, high := w.Scalars(), w.Scalars()
	w.FoldRow(tile.Min, low, factor.Diagonal())
	w.FoldRow(tile.Max, high, factor.Diagonal())
	for lane, estimate := range estimates.Data[:w.Count] {
		regular := estimate*geom.SingularBelow(w.N) < 1
		inRange := low.Data[lane] > smallestPivot && high.Data[lane] < 1/smallestPivot
		if !regular || !inRange {
			estimates.Data[lane] = math.Inf(1)
		}
	}
	return estimates.Data
}
