//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// recordedTurns bounds the rotations that are held back before they are applied
// to the eigenvectors, so that they stay in the second-level cache.
const recordedTurns = 2048

// bandScratch is the memory of the tridiagonal forms and of what is made from them.
type bandScratch struct {
	// So many panels are reduced together. Each has, step bytes apart, its matrix and then its
	// reflectors with a row of zeros below, their τ, and a work array.
	together, step int
	reduced        tile.Tile
	tau, work      *float64

	unit  tile.Tile // what each matrix was divided by
	band  []float64 // the tridiagonal forms, and spare rows
	plans []float64

	turns     []float64 // for each panel, the cosines and sines of recent sweeps
	turnsStep int
	capacity  int   // rotations per panel in turns
	spans     []int // rotations in each recent sweep
}

func newBandScratch(n, width, panels int) bandScratch {
	s := bandScratch{
		together: max(1, min(panels, 2560/(n*n*width))),
		unit:     scratchTile(1, 1, width, panels),
		band:     scratch((n + spareRows) * bandRow * width),
		plans:    scratch(panels * planSize * width),
		capacity: max(n, min(2*n*n, recordedTurns)),
	}
	s.reduced, _ = tile.Layout(n, n, width, 1)
	tau := (n + 1) * s.reduced.RowStep
	work := tau + (n+1+poleRow/2)*width
	s.reduced.PanelStep = ((work/width + n*poleRow) | 1) * width
	s.reduced.Data, s.step = scratch(s.together*s.reduced.PanelStep), 8*s.reduced.PanelStep
	s.tau, s.work = &s.reduced.Data[tau], &s.reduced.Data[work]

	s.turnsStep = (2*s.capacity + 1) * width
	s.turns = scratch(s.turnsStep * panels)
	s.spans = make([]int, 0, s.capacity)
	return s
}

func scratchTile(rows, cols, width, panels int) tile.Tile {
	t, size := tile.Layout(rows, cols, width, panels)
	t.Data = scratch(size)
	return t
}

func (v *vector) Eigen(values, vectors, a tile.Tile) {
	n, step := v.n, 8*v.reduced.RowStep
	withVectors := vectors.Data != nil
	v.checkSquare(&a)
	if withVectors {
		v.checkSquare(&vectors)
	}
	v.check(&values, 1, n)
	if v.closed != nil {
		v.closedEigen(&values, &vectors, &a)
		return
	}
	reduced := &v.reduced.Data[0]
	for first := v.first; first < v.end; first += maxPanels {
		panels := min(maxPanels, v.end-first)
		for k := 0; k < panels; k += v.together {
			count := min(v.together, panels-k)
			v.fetch()
			v.normalize[v.order](reduced, origin(&a, first+k), step, n, origin(&v.unit, k), v.step, 8*a.PanelStep, count)
			v.tridiagonalize[v.order](reduced, step, n, &v.band[k*v.width], v.tau, v.work, v.step, count, 0, 0)
			for p := 0; withVectors && p < count; p++ {
				own, basis := v.reduced.Data[p*v.reduced.PanelStep:], vectors.Data[(first+k+p)*vectors.PanelStep:]
				for j := 0; j < n; j += maxStrip {
					v.reflect[min(maxStrip, n-j)](&basis[j*v.width], &own[0], &own[(n+1)*v.reduced.RowStep], step, n, j)
				}
			}
		}
		v.diagonalize(&vectors, first, panels)
		v.apply[tile.Times](origin(&values, first), &v.band[0], &v.unit.Data[0],
			8*values.PanelStep, 8*v.width, 8*v.width, 0, 0, 0, 8*values.ColStep, 8*bandRow*v.width, 0, panels, 1, n)
	}
}

// diagonalize runs QL on the band, which holds the given panels, until every lane has
// converged.
func (v *vector) diagonalize(vectors *tile.Tile, first, panels int) {
	record := 0
	if vectors.Data != nil {
		record = 1
	}
	deflate, sweep := v.deflate[panels], v.sweep[record][panels]
	last := &v.band[(v.n-1)*bandRow*v.width]
	recorded := 0
	for span, sweeps := deflate(last, v.n-1), 0; span > 0; span, sweeps = deflate(last, span), sweeps+1 {
		if sweeps == sweepsPerRow*v.n {
			v.spoilUnconverged(panels)
			break
		}
		if recorded+span > v.capacity {
			v.applyTurns(vectors, first, panels)
			recorded = 0
		}
		v.fetch()
		sweep(last, span, &v.turns[2*recorded*v.width], 8*v.turnsStep)
		if record == 1 {
			v.spans = append(v.spans, span)
			recorded += span
		}
	}
	v.applyTurns(vectors, first, panels)
}

func (v *vector) applyTurns(vectors *tile.Tile, first, panels int) {
	if len(v.spans) == 0 {
		return
	}
	for k := range panels {
		lastColumn := vectors.Data[(first+k)*vectors.PanelStep+(v.n-1)*v.width:]
		for i := 0; i < v.n; i += maxStrip {
			v.turn[min(maxStrip, v.n-i)](&lastColumn[i*vectors.RowStep], 8*vectors.RowStep,
				&v.turns[k*v.turnsStep], &v.spans[0], len(v.spans))
		}
	}
	v.spans = v.spans[:0]
}

// spoilUnconverged makes NaN of the eigenvalues of lanes that are still coupled.
func (v *vector) spoilUnconverged(panels int) {
	for lane := range panels * v.width {
		for i := range v.n - 1 {
			if v.band[(i*bandRow+offDiagonal)*v.width+lane] != 0 {
				v.unit.Data[lane] = math.NaN()
			}
		}
	}
}
