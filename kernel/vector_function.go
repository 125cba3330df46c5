//go:build (amd64 || arm64) && !purego

package kernel

import (
	"unsafe"

	"github.com/spdopt/spdopt/internal/tile"
)

// ruleTables holds the rules as the assembly reads them: the spread and the constant, and from ruleHead
// on, four shifts and four weights in turn. A short rule is padded with weights of zero, which change no bit.
var ruleTables = func() (tables [len(rules)][ruleCount * ruleSize]float64) {
	for f, list := range rules {
		for k, r := range [ruleCount]rule(list) {
			own := tables[f][k*ruleSize:][:ruleSize]
			own[0], own[1] = r.spread, r.constant
			for pole := range (ruleSize - ruleHead) / 2 {
				at := ruleHead + pole/4*8 + pole%4
				own[at] = 1
				if pole < len(r.shifts) {
					own[at], own[at+4] = r.shifts[pole], r.weights[pole]
				}
			}
		}
	}
	return tables
}()

// checkEvaluate panics unless the tiles have the shapes that Evaluate needs for f.
func (v *vector) checkEvaluate(f tile.Function, dst, spectrum, a *tile.Tile) {
	v.checkSquare(a)
	v.check(spectrum, 1, tile.BoundCount)
	if spectrum.PanelStep != tile.BoundCount*v.width {
		panic(errShape)
	}
	if f == tile.LogNorm {
		v.check(dst, 1, 1)
	} else {
		v.checkSquare(dst)
	}
}

// Evaluate follows the method that poles.go describes.
func (v *vector) Evaluate(f tile.Function, dst, spectrum, a tile.Tile, limit float64) {
	v.checkEvaluate(f, &dst, &spectrum, &a)
	if v.closed != nil {
		v.closedEvaluate(f, &dst, &spectrum, &a, limit)
		return
	}
	n := v.n
	order := v.order
	rowBytes := 8 * a.RowStep
	reduced := &v.reduced.Data[0]
	for p := v.first; p < v.end; p += v.together {
		panels := min(v.together, v.end-p)
		v.copyLower[order](reduced, origin(&a, p), rowBytes, n, v.step, 8*a.PanelStep, panels)
		floats, steps := panels*n*n*v.width, panels*max(n-2, 1)
		ahead, lines := v.takeHint(floats, steps)
		v.tridiagonalize[order](reduced, rowBytes, n, &v.band[0], v.tau, v.work, v.step, panels, ahead, lines)
		if f == tile.LogNorm {
			// The norm needs no reflectors, so its triangle takes their place.
			v.ofBand(f, reduced, v.step, n, order, &spectrum, limit, p, panels)
			v.lowerNorm[order](origin(&dst, p), reduced, rowBytes, n, 8*dst.PanelStep, v.step, panels)
		} else {
			v.ofBand(f, origin(&dst, p), 8*dst.PanelStep, n, order, &spectrum, limit, p, panels)
			ahead, lines = v.takeHint(floats, steps)
			v.restore[order](origin(&dst, p), reduced, rowBytes, n, v.tau, v.work, 8*dst.PanelStep, v.step, panels, ahead, lines)
		}
	}
}

// ofBand sets the lower triangles at out, which lie outStep bytes apart, to a function of the band's
// first n rows. The band holds the panels from first on.
func (v *vector) ofBand(
	f tile.Function, out *float64, outStep, n, order int, spectrum *tile.Tile, limit float64, first, panels int,
) {
	band := &v.band[0]
	plans := &v.plans[0]
	bounds := origin(spectrum, first)
	rowBytes, floats := 8*v.reduced.RowStep, panels*n*v.n*v.width
	if f == tile.Exponential {
		v.exponentialBounds[order](bounds, band, n, plans, limit, largestExponent, panels)
		count := v.taylorTerms(spectrum, first, panels)
		ahead, lines := v.takeHint(floats, panels*count)
		termsEnd := (*float64)(unsafe.Pointer(&taylor[count]))
		v.taylor[order](out, rowBytes, n, band, plans, termsEnd, count, 0, outStep, panels, ahead, lines)
		return
	}
	if f == tile.LogNorm {
		f = tile.Logarithm
	}
	v.positiveBounds[order](bounds, band, n, v.work, limit, highestEigenvalue, panels)
	v.choose[f](plans, bounds, &ruleTables[f][0], panels)
	ahead, lines := v.takeHint(floats, panels*n*3)
	v.poles[order](out, rowBytes, n, band, plans, &ruleTables[f][0], v.work, outStep, panels, ahead, lines)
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
