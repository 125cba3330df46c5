package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// A step overflows if the logs of its eigenvalues pass these limits: beyond the
// spread, its Cholesky factor could not be trusted.
const (
	maxStepSpread = 24
	maxStepLog    = 300
	maxStepGrowth = 1e13
	// The diagonal of an iterate's factor must lie between this and its inverse.
	smallestPivot = 1e-150
)

// ray is the geodesic along a direction, decomposed so that a step of any length
// is cheap. Its tiles last until the workspace is rewound.
type ray struct {
	w               *geom.Workspace
	values, vectors tile.Tile
	low, high       tile.Tile
}

func newRay(w *geom.Workspace, direction tile.Tile) ray {
	r := ray{w, w.Row(), w.Matrix(), w.Scalars(), w.Scalars()}
	w.Eigen(r.values, r.vectors, direction)
	w.FoldRow(tile.Min, r.low, r.values)
	w.FoldRow(tile.Max, r.high, r.values)
	return r
}

// size returns the largest magnitude among a lane's eigenvalues.
func (r *ray) size(lane int) float64 { return max(-r.low.Data[lane], r.high.Data[lane]) }

// shorten halves a step as often as it takes not to overflow.
func (r *ray) shorten(lane int, step float64) float64 {
	limit := 1 / max((r.high.Data[lane]-r.low.Data[lane])/maxStepSpread, r.size(lane)/maxStepLog)
	if step > limit && limit > 0 {
		return step * math.Exp2(-math.Ceil(math.Log2(step)-math.Log2(limit)))
	}
	return step
}

// walk returns, in new tiles, a factor of exp(−length·direction) and the logs of
// its eigenvalues.
func (r *ray) walk(length tile.Tile) (frame, logs tile.Tile) {
	frame, logs = r.w.Matrix(), r.w.Row()
	r.w.Map(tile.Times, logs, r.values, length)
	r.w.Scale(logs, -1, logs)
	r.w.Stretch(frame, r.vectors, logs)
	return frame, logs
}

// land sets dst to the Cholesky factor of the point that has the factor frame in
// from's frame. It returns, in new tiles, from⁻¹·dst and its growth.
func land(w *geom.Workspace, dst, from, frame tile.Tile) (change, growth tile.Tile) {
	change, growth = w.Matrix(), w.Scalars()
	w.LowerGram(change, frame, tile.Dense)
	w.Cholesky(change, growth)
	w.MulLower(dst, from, change)
	return change, growth
}

// conditions returns, in a new tile's memory, an estimate of each lane's
// condition number at unit diagonal. It is +Inf for a point at the edge of what
// float64 can hold: singular, or beyond 1e±300.
func conditions(w *geom.Workspace, factor tile.Tile) []float64 {
	estimates, low, high := w.Scalars(), w.Scalars(), w.Scalars()
	w.InverseTrace(estimates, factor)
	w.FoldRow(tile.Min, low, factor.Diagonal())
	w.FoldRow(tile.Max, high, factor.Diagonal())
	for lane, estimate := range estimates.Data[:w.Count] {
		if !(estimate*geom.SingularBelow(w.N) < 1 && low.Data[lane] > smallestPivot && high.Data[lane] < 1/smallestPivot) {
			estimates.Data[lane] = math.Inf(1)
		}
	}
	return estimates.Data
}
