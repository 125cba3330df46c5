package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

const (
	// patienceAtFloor and patience are the iterations without progress before giving up, once the
	// residual is down to rounding and before it is.
	patienceAtFloor = 10
	patience        = 60
	// highestFloor is the largest residual that may be put down to rounding.
	highestFloor = 1e-4
	// If F keeps falling toward the edge of float64's range for maxEdgeIterations in a row, the problem
	// is taken to have no solution.
	maxEdgeIterations = 10
)

// progress detects that a sequence of iterates has stopped improving.
type progress struct {
	leastResidual, leastValue float64
	// idle counts the iterations since either of those fell.
	idle int
}

func newProgress() progress { return progress{leastResidual: math.Inf(1), leastValue: math.Inf(1)} }

// observe takes an iteration's residual and objective. A fall in the objective counts only if it is
// more than slack.
func (p *progress) observe(residual, value, slack float64) {
	p.idle++
	if value < p.leastValue-slack || residual < 0.9999*p.leastResidual {
		p.idle = 0
		p.leastValue = min(p.leastValue, value)
	}
	p.leastResidual = min(p.leastResidual, residual)
}

// stuck reports whether there is no point in going on. floor is the residual that rounding alone can cause.
func (p *progress) stuck(residual, floor float64) bool {
	return p.idle >= patience || (p.idle >= patienceAtFloor && residual <= floor)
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
