//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// EvaluateHermitian implements tile.Hermitian. The upper half of reduced holds the complex matrix and
// then its reflectors, and the lower half the function.
func (v *vector) EvaluateHermitian(f tile.Function, dst, spectrum, a tile.Tile, limit float64) {
	if v.closed != nil || v.n%2 != 0 {
		v.Evaluate(f, dst, spectrum, a, limit)
		return
	}
	v.checkEvaluate(f, &dst, &spectrum, &a)
	n, rowBytes := v.n/2, 8*a.RowStep
	reduced, triangle := &v.reduced.Data[0], &v.reduced.Data[n*v.reduced.RowStep]
	for p := v.first; p < v.end; p += v.together {
		panels := min(v.together, v.end-p)
		floats, steps := panels*n*v.n*v.width, panels*(n-1)
		ahead, lines := v.takeHint(floats, steps)
		v.reduceHermitian(reduced, origin(&a, p), rowBytes, n, &v.band[0], v.tau, v.work, v.step,
			8*a.PanelStep, panels, ahead, lines)
		v.ofBand(f, triangle, v.step, n, 0, &spectrum, limit, p, panels)
		if f == tile.LogNorm {
			v.lowerNorm[0](origin(&dst, p), triangle, rowBytes, n, 8*dst.PanelStep, v.step, panels)
			// The real form has each eigenvalue twice.
			for lane := p * v.width; lane < (p+panels)*v.width; lane++ {
				*dst.At(lane, 0, 0) *= math.Sqrt2
			}
		} else {
			ahead, lines = v.takeHint(floats, steps)
			v.restoreHermitian(origin(&dst, p), triangle, reduced, rowBytes, n, v.tau, v.work,
				8*dst.PanelStep, v.step, panels, ahead, lines)
		}
	}
}
