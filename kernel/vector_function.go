//go:build (amd64 || arm64) && !purego

package kernel

import (
	"unsafe"

	"github.com/spdopt/spdopt/internal/tile"
)

// ruleTables holds the rules as the assembly reads them. A short rule goes on with weights of
// zero, which change no bit.
var ruleTables = func() (tables [len(rules)][ruleCount * ruleSize]float64) {
	for f, list := range rules {
		for k, r := range [ruleCount]rule(list) {
			own := tables[f][k*ruleSize:][:ruleSize]
			own[0], own[1] = r.spread, r.constant
			for pole := range (ruleSize - ruleHead) / 2 {
				at := ruleHead + pole/4*8 + pole%4
				if own[at] = 1; pole < len(r.shifts) {
					own[at], own[at+4] = r.shifts[pole], r.weights[pole]
				}
			}
		}
	}
	return tables
}()

func (v *vector) Evaluate(f tile.Function, dst, spectrum, a tile.Tile, limit float64) {
	v.checkSquare(&a)
	if v.check(&spectrum, 1, tile.BoundCount); spectrum.PanelStep != tile.BoundCount*v.width {
		panic(errShape)
	}
	// The norm needs no reflectors, so its triangle takes their place.
	triangle, ruled := &v.reduced, f
	if f == tile.LogNorm {
		v.check(&dst, 1, 1)
		ruled = tile.Logarithm
	} else {
		v.checkSquare(&dst)
		triangle = &dst
	}
	if v.closed != nil {
		v.closedEvaluate(f, &dst, &spectrum, &a, limit)
		return
	}
	n, order, down := v.n, v.order, 8*a.RowStep
	reduced, band, plans := &v.reduced.Data[0], &v.band[0], &v.plans[0]
	for p := v.first; p < v.end; p += v.together {
		panels, bounds, out := min(v.together, v.end-p), origin(&spectrum, p), reduced
		if f != tile.LogNorm {
			out = origin(&dst, p)
		}
		v.copyLower[order](reduced, origin(&a, p), down, n, v.step, 8*a.PanelStep, panels)
		floats, steps := panels*n*n*v.width, panels*max(n-2, 1)
		ahead, lines := v.ahead(floats, steps)
		v.tridiagonalize[order](reduced, down, n, band, v.tau, v.work, v.step, panels, ahead, lines)
		if f == tile.Exponential {
			v.exponentialBounds[order](bounds, band, n, plans, limit, largestExponent, panels)
			count := v.taylorTerms(&spectrum, p, panels)
			ahead, lines = v.ahead(floats, panels*count)
			v.taylor[order](out, down, n, band, plans, (*float64)(unsafe.Pointer(&taylor[count])), count, 0, 8*dst.PanelStep, panels, ahead, lines)
		} else {
			v.positiveBounds[order](bounds, band, n, v.work, limit, highestEigenvalue, panels)
			v.choose[ruled](plans, bounds, &ruleTables[ruled][0], panels)
			ahead, lines = v.ahead(floats, panels*n*3)
			v.poles[order](out, down, n, band, plans, &ruleTables[ruled][0], v.work, 8*triangle.PanelStep, panels, ahead, lines)
		}
		if f == tile.LogNorm {
			v.lowerNorm[order](origin(&dst, p), out, down, n, 8*dst.PanelStep, v.step, panels)
		} else {
			ahead, lines = v.ahead(floats, steps)
			v.restore[order](out, reduced, down, n, v.tau, v.work, 8*dst.PanelStep, v.step, panels, ahead, lines)
		}
	}
}

// taylorTerms returns the most terms that a lane of the given panels needs.
func (v *vector) taylorTerms(spectrum *tile.Tile, first, panels int) int {
	widest := 0.0
	for p := first; p < first+panels; p++ {
		for _, width := range spectrum.Data[p*spectrum.PanelStep:][:v.width] {
			if width > widest {
				widest = width
			}
		}
	}
	return taylorDegree(widest) + 1
}
