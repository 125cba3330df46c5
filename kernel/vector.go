//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// vector has one matrix in each lane. It checks the tiles, and calls the generated routines on the
// focused panels. Those take steps in bytes, which is why each step is multiplied by 8.
type vector struct {
	*routines
	n, panels  int
	first, end int
	// order indexes the routines that have an unrolled form for each small order. It is n if there
	// is one for n, and otherwise 0, for the general loop.
	order   int
	offsets [maxWidth]int
	signal  signalScratch
	series  series
	sums    sumScratch
	// expected has the memory, from Expect, that is still to be prefetched.
	expected [4][]float64
	grading
	bandScratch
	closed *closedScratch // nil unless the order has a closed form
}

func (r *routines) open(n int, use tile.Use) tile.Kernels {
	v := &vector{routines: r, n: n, panels: maxPanels}
	// More panels hide the latency of QL, which counts for less as n grows. The smallest
	// matrices take yet more, to share the cost of each call.
	switch {
	case use == tile.Few:
		v.panels = 1
	case n*r.width > 256:
		v.panels = maxPanels / 2
	case n*r.width <= 32:
		v.panels = 4 * maxPanels
	case n*r.width <= 48, n <= 8:
		v.panels = 2 * maxPanels
	}
	v.end = v.panels
	if n > 1 && n <= maxStraight {
		v.order = n
	}
	v.bandScratch = newBandScratch(n, r.width, min(v.panels, maxPanels))
	if hasClosedForm(n) {
		v.closed = newClosedScratch(n, r.width, v.panels)
	}
	return v
}

func (v *vector) Geometry() (width, panels int) { return v.width, v.panels }

func (v *vector) Focus(first, count int) { v.first, v.end = first, first+count }

// origin returns the address of a panel's element (0, 0).
func origin(t *tile.Tile, panel int) *float64 { return &t.Data[panel*t.PanelStep] }

// check panics unless t is rows×cols and holds every focused panel, which is
// what keeps the assembly inside the tile.
func (v *vector) check(t *tile.Tile, rows, cols int) {
	last := (v.end-1)*t.PanelStep + (rows-1)*t.RowStep + (cols-1)*t.ColStep
	if t.Rows != rows || t.Cols != cols || last >= len(t.Data) {
		panic(errShape)
	}
}

// checkSquare is check for an n×n tile in the usual layout.
func (v *vector) checkSquare(t *tile.Tile) {
	v.check(t, v.n, v.n)
	if t.ColStep != v.width || t.RowStep != v.reduced.RowStep {
		panic(errShape)
	}
}

func (v *vector) Map(op tile.Op, dst, a, b tile.Tile) {
	repeatTo(&a, &dst)
	repeatTo(&b, &dst)
	rows, cols := dst.Rows, dst.Cols
	v.check(&dst, rows, cols)
	v.check(&a, rows, cols)
	v.check(&b, rows, cols)
	// Rows that follow each other without a gap are walked as one.
	if dst.RowStep == cols*dst.ColStep && a.RowStep == cols*a.ColStep && b.RowStep == cols*b.ColStep {
		rows, cols = 1, rows*cols
	}
	v.walk(v.apply[op], &dst, &a, &b, rows, cols)
}

func (v *vector) Reduce(fold tile.Fold, dst, a, b tile.Tile) {
	repeatTo(&b, &a)
	v.check(&dst, 1, a.Cols)
	v.check(&a, a.Rows, a.Cols)
	v.check(&b, a.Rows, a.Cols)
	v.walk(v.reduce[fold], &dst, &a, &b, a.Rows, a.Cols)
}

// walk runs an elementwise routine or a reduction on the focused panels.
func (v *vector) walk(run walker, dst, a, b *tile.Tile, rows, cols int) {
	run(origin(dst, v.first), origin(a, v.first), origin(b, v.first),
		8*dst.PanelStep, 8*a.PanelStep, 8*b.PanelStep,
		8*dst.RowStep, 8*a.RowStep, 8*b.RowStep,
		8*dst.ColStep, 8*a.ColStep, 8*b.ColStep,
		v.end-v.first, rows, cols)
}

func (v *vector) Symmetrize(a, largest, skew tile.Tile) {
	v.checkSquare(&a)
	v.check(&largest, 1, 1)
	v.check(&skew, 1, 1)
	v.symmetrize[v.order](origin(&a, v.first), 8*a.RowStep, v.n, origin(&largest, v.first), origin(&skew, v.first),
		8*a.PanelStep, 8*largest.PanelStep, 8*skew.PanelStep, v.end-v.first)
}

func (v *vector) Mirror(a tile.Tile) {
	v.checkSquare(&a)
	v.mirror[v.order](origin(&a, v.first), 8*a.RowStep, v.n, 8*a.PanelStep, v.end-v.first)
}

func (v *vector) ClearUpper(a tile.Tile) {
	v.checkSquare(&a)
	v.clearUpper[v.order](origin(&a, v.first), 8*a.RowStep, v.n, 8*a.PanelStep, v.end-v.first)
}

func (v *vector) Rotate(a tile.Tile, i, j int, tolerance float64) bool {
	v.check(&a, v.n, v.n)
	lanes := 0
	for p := v.first; p < v.end; p++ {
		panel := a.Data[p*a.PanelStep:]
		lanes |= v.orthogonalize(&panel[i*a.ColStep], &panel[j*a.ColStep], 8*a.RowStep, v.n, tolerance)
	}
	return lanes != 0
}
