//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// closedScratch is the memory of the orders that are decomposed in closed form.
type closedScratch struct {
	values, vectors, ones tile.Tile
	stages                []float64
}

func newClosedScratch(n, width, panels int) *closedScratch {
	s := &closedScratch{
		values:  scratchTile(1, n, width, panels),
		vectors: scratchTile(n, n, width, panels),
		ones:    scratchTile(1, 1, width, 1).Repeated(),
		stages:  scratch(closedWork * width * panels),
	}
	for k := range s.ones.Data {
		s.ones.Data[k] = 1
	}
	return s
}

// closedEigen is Eigen by the closed form that plain_closed.go describes.
func (v *vector) closedEigen(values, vectors, a *tile.Tile) {
	if vectors.Data == nil {
		vectors = &v.closed.vectors
	}
	if values.ColStep != v.width {
		panic(errShape)
	}
	panels := v.end - v.first
	ahead, lines := v.takeHint(panels*v.n*v.n*v.width, panels)
	v.closedForm[v.n](origin(values, v.first), origin(vectors, v.first), origin(a, v.first), &v.closed.stages[0],
		8*values.PanelStep, 8*vectors.PanelStep, 8*a.PanelStep, panels, ahead, lines)
}

// closedEvaluate is Evaluate through closedEigen, which at these orders is quicker than poles.
func (v *vector) closedEvaluate(f tile.Function, dst, spectrum, a *tile.Tile, limit float64) {
	values := &v.closed.values
	vectors := &v.closed.vectors
	panels := v.end - v.first
	furthest := highestEigenvalue
	own := origin(values, v.first)
	step := 8 * values.PanelStep
	v.closedEigen(values, vectors, a)
	if f == tile.Exponential {
		limit = -limit
		furthest = largestExponent
	}
	v.exactBounds[v.n](origin(spectrum, v.first), own, limit, furthest, step, panels)
	v.walk(v.apply[scalarOps[f]], values, values, values, 1, v.n)
	switch f {
	case tile.InverseRoot:
		v.Map(tile.Over, *values, v.closed.ones, *values)
	case tile.LogNorm:
		column := values.T()
		v.walk(v.reduce[tile.Dot], dst, &column, &column, v.n, 1)
		v.walk(v.apply[tile.Sqrt], dst, dst, dst, 1, 1)
		return
	}
	v.compose[v.n](origin(dst, v.first), own, origin(vectors, v.first), 8*dst.PanelStep, step, 8*vectors.PanelStep, panels)
}

// scalarOps has the first operation that each function applies to the eigenvalues.
var scalarOps = [...]tile.Op{
	tile.Logarithm:   tile.Log,
	tile.Root:        tile.Sqrt,
	tile.InverseRoot: tile.Sqrt,
	tile.Exponential: tile.Exp,
	tile.LogNorm:     tile.Log,
}
