package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

const (
	// Iterations without progress before giving up, once the residual is down to
	// rounding and before it is.
	patienceAtFloor = 10
	patience        = 60
	// No residual above this is blamed on rounding.
	highestFloor = 1e-4
	// An iterate that keeps falling toward the edge of what float64 can hold, for
	// this many iterations in a row, is taken to have no limit.
	blockedIterations = 10
)

// progress watches one sequence of iterates for the end of its improvement.
type progress struct {
	best, lowest float64 // residual and objective
	idle         int
}

func newProgress() progress { return progress{best: math.Inf(1), lowest: math.Inf(1)} }

// observe takes an iteration's residual and objective, each with its rounding. It
// reports whether there is no point in going on.
func (p *progress) observe(residual, floor, value, slack float64) (stuck bool) {
	p.idle++
	if value < p.lowest-slack || residual < 0.9999*p.best {
		p.idle, p.lowest = 0, min(p.lowest, value)
	}
	p.best = min(p.best, residual)
	return p.idle >= patience || p.idle >= patienceAtFloor && residual <= floor
}

// stuckStatus tells an item that is as exact as it can be from one that failed.
func (e *engine) stuckStatus(residual, floor float64) spd.Status {
	if residual <= max(floor, e.settings.tolerance) {
		return spd.AtPrecision
	}
	return spd.Stalled
}

// residualFloor returns the residual that rounding alone can cause. scale is the
// size of what cancels in it.
func residualFloor(n int, noise, scale float64) float64 {
	return min(highestFloor, 16*tile.Epsilon*float64(n)*noise*scale)
}

// valueSlack returns the change that rounding alone can cause in a sum of terms
// of the given total size.
func valueSlack(n int, noise, size float64) float64 {
	return (1e-13 + 4*tile.Epsilon*noise) * (size + float64(n))
}
