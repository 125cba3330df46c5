//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// recordedRotations bounds the rotations that are recorded before they are applied
// to the eigenvectors, so that they stay in the second-level cache.
const recordedRotations = 2048

const (
	// scaledFrom is the order from which scaled rotations, which asm/scaled_rotations.go explains, repay their division.
	scaledFrom = 24
	// leastScale is the scale below which a column is multiplied out. A sweep shrinks a scale by at most
	// 2⁻¹²⁸, so the product of two scales stays normal through a pair of sweeps.
	leastScale = 0x1p-300
)

// bandScratch is the memory of the tridiagonal forms and of what is made from them.
type bandScratch struct {
	// together is how many panels are reduced at once. Each has a block of reduced's memory, and
	// the blocks lie step bytes apart. A block holds the matrix, which becomes its reflectors, and
	// then a row of zeros, the reflectors' τ, and a work array.
	together, step int
	reduced        tile.Tile
	tau, work      *float64

	unit  tile.Tile // what each matrix was divided by
	band  []float64 // the tridiagonal forms, and spare rows
	plans []float64 // what the assembly chose for each lane's pole sum or polynomial

	rotations     []float64 // for each panel, the cosines and sines of recent sweeps
	rotationsStep int
	capacity      int   // rotations per panel in rotations
	spans         []int // rotations in each recent sweep

	// scales has a row for each panel, with the scales of the eigenvectors. factors is one more such row.
	scales, factors tile.Tile
}

func newBandScratch(n, width, panels int) bandScratch {
	s := bandScratch{
		together: max(1, min(panels, 2560/(n*n*width))),
		unit:     scratchTile(1, 1, width, panels),
		band:     scratch((n + spareRows) * bandRow * width),
		plans:    scratch(panels * planSize * width),
		scales:   scratchTile(1, n, width, panels),
		factors:  scratchTile(1, n, width, 1),
		capacity: max(2*n, min(2*n*n, recordedRotations)),
	}
	s.reduced, _ = tile.Layout(n, n, width, 1)
	tau := (n + 1) * s.reduced.RowStep
	work := tau + (n+1+poleRow/2)*width
	// An odd number of vectors keeps the blocks off the same cache sets.
	s.reduced.PanelStep = ((work/width + n*poleRow) | 1) * width
	s.reduced.Data = scratch(s.together * s.reduced.PanelStep)
	s.step = 8 * s.reduced.PanelStep
	s.tau, s.work = &s.reduced.Data[tau], &s.reduced.Data[work]

	s.rotationsStep = (2*s.capacity + 1) * width
	s.rotations = scratch(s.rotationsStep * panels)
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
			if withVectors {
				v.multiplyReflectors(&vectors, first+k, count)
			}
		}
		v.diagonalize(&vectors, first, panels)
		// The eigenvalues are the band's diagonal, times the unit.
		v.apply[tile.Times](origin(&values, first), &v.band[0], &v.unit.Data[0],
			8*values.PanelStep, 8*v.width, 8*v.width, 0, 0, 0, 8*values.ColStep, 8*bandRow*v.width, 0, panels, 1, n)
	}
}

// multiplyReflectors sets count panels of vectors, from first on, to the products of the reflectors
// in reduced.
func (v *vector) multiplyReflectors(vectors *tile.Tile, first, count int) {
	n, rowStep := v.n, v.reduced.RowStep
	for p := range count {
		reflectors := v.reduced.Data[p*v.reduced.PanelStep:]
		tau := &reflectors[(n+1)*rowStep]
		basis := vectors.Data[(first+p)*vectors.PanelStep:]
		for j := 0; j < n; j += maxStrip {
			v.reflect[min(maxStrip, n-j)](&basis[j*v.width], &reflectors[0], tau, 8*rowStep, n, j)
		}
	}
}

// diagonalize runs QL on the band, which holds the given panels, until every lane has
// converged.
func (v *vector) diagonalize(vectors *tile.Tile, first, panels int) {
	record, sweepsAtOnce := 0, 1
	if vectors.Data != nil {
		record = 1
	}
	isScaled := record == 1 && v.n >= scaledFrom
	if isScaled {
		sweepsAtOnce = 2
		for k := range v.scales.Data[:panels*v.scales.PanelStep] {
			v.scales.Data[k] = 1
		}
	}
	deflate, sweep := v.deflate[panels], v.sweep[record][panels]
	last := &v.band[(v.n-1)*bandRow*v.width]
	recorded := 0
	// coupled is the number of rows above the last that are still coupled in some lane.
	coupled := deflate(last, v.n-1, v.floor())
	for sweeps := 0; coupled > 0; sweeps += sweepsAtOnce {
		if sweeps >= sweepsPerRow*v.n {
			v.markUnconverged(panels)
			break
		}
		span, from := coupled, recorded
		if recorded+sweepsAtOnce*span > v.capacity {
			v.applyRotations(vectors, first, panels)
			recorded, from = 0, 0
		}
		for range sweepsAtOnce {
			v.fetch()
			sweep(last, span, &v.rotations[2*recorded*v.width], 8*v.rotationsStep)
			if record == 1 {
				v.spans = append(v.spans, span)
				recorded += span
			}
			coupled = deflate(last, span, v.floor())
		}
		if isScaled && v.scaleRotations(from, span, panels) {
			v.applyRotations(vectors, first, panels)
			v.resetSmallScales(vectors, first, panels)
			recorded = 0
		}
	}
	v.applyRotations(vectors, first, panels)
	if isScaled {
		for k := range panels {
			v.scaleColumns(vectors, first+k, origin(&v.scales, k))
		}
	}
}

// scaleRotations makes scaled rotations of a pair of sweeps, which are recorded from the given rotation on.
// It reports whether a scale has fallen below leastScale.
func (v *vector) scaleRotations(from, span, panels int) bool {
	small := 0
	for k := range panels {
		lastScale := &v.scales.Data[k*v.scales.PanelStep+(v.n-1)*v.width]
		turns := v.rotations[k*v.rotationsStep+2*from*v.width:]
		small |= v.scaleSweep(lastScale, &turns[0], span, leastScale)
		small |= v.scaleSweep(lastScale, &turns[2*span*v.width], span, leastScale)
	}
	return small != 0
}

// resetSmallScales multiplies out the scales below leastScale. It leaves the others, so that a lane's
// rounding does not depend on its neighbours.
func (v *vector) resetSmallScales(vectors *tile.Tile, first, panels int) {
	for k := range panels {
		scales := v.scales.Data[k*v.scales.PanelStep:][:v.n*v.width]
		for j, scale := range scales {
			v.factors.Data[j] = 1
			if math.Abs(scale) < leastScale {
				v.factors.Data[j], scales[j] = scale, 1
			}
		}
		v.scaleColumns(vectors, first+k, &v.factors.Data[0])
	}
}

// scaleColumns multiplies each column of a panel by its element of a row.
func (v *vector) scaleColumns(vectors *tile.Tile, panel int, factors *float64) {
	z, rowBytes, colBytes := origin(vectors, panel), 8*vectors.RowStep, 8*v.width
	v.apply[tile.Times](z, z, factors, 0, 0, 0, rowBytes, rowBytes, 0, colBytes, colBytes, colBytes, 1, v.n, v.n)
}

// applyRotations applies the recorded sweeps to the eigenvectors, and forgets them.
func (v *vector) applyRotations(vectors *tile.Tile, first, panels int) {
	if len(v.spans) == 0 {
		return
	}
	turn := &v.turn
	if v.n >= scaledFrom {
		turn = &v.turnScaled
	}
	for k := range panels {
		lastColumn := vectors.Data[(first+k)*vectors.PanelStep+(v.n-1)*v.width:]
		for i := 0; i < v.n; i += maxStrip {
			turn[min(maxStrip, v.n-i)](&lastColumn[i*vectors.RowStep], 8*vectors.RowStep,
				&v.rotations[k*v.rotationsStep], &v.spans[0], len(v.spans))
		}
	}
	v.spans = v.spans[:0]
}

// markUnconverged makes the eigenvalues NaN in the lanes that are still coupled.
func (v *vector) markUnconverged(panels int) {
	for lane := range panels * v.width {
		for i := range v.n - 1 {
			if v.band[(i*bandRow+offDiagonal)*v.width+lane] != 0 {
				v.unit.Data[lane] = math.NaN()
			}
		}
	}
}
