package iterate

import (
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
)

// This file has the helpers with which methods work on some of a tile's lanes, or on one lane at a time.

// anyLane reports whether a lane is marked.
func anyLane(lanes []bool) bool { return slices.Contains(lanes, true) }

// restrictTo tells the workspace that only the marked lanes matter, so that it spends no accuracy
// rescue on the others.
func (e *engine) restrictTo(lanes []bool) {
	for lane, wanted := range lanes {
		e.Skip[lane] = !wanted
	}
}

// assignment is one copy for copyWhere to make.
type assignment struct{ dst, src *tile.Tile }

// copyWhere makes the assignments in the marked lanes. It passes over a dst that was never allocated.
func (e *engine) copyWhere(lanes []bool, assignments ...assignment) {
	defer e.Rewind(e.Mark())
	mask := zeros(e.Workspace)
	for lane, wanted := range lanes {
		if wanted {
			mask.Data[lane] = 1
		}
	}
	for _, a := range assignments {
		if a.dst.Data != nil {
			e.Map(tile.Where, *a.dst, *a.src, mask)
		}
	}
}

// norms returns, in a new tile's memory, the Frobenius norm of each lane.
func (e *engine) norms(a tile.Tile) []float64 {
	norms := e.Scalars()
	e.Inner(norms, a, a)
	e.Apply(tile.Sqrt, norms, norms)
	return norms.Data
}

// zeros returns a new tile with a zero for each lane.
func zeros(w *geom.Workspace) tile.Tile {
	t := w.Scalars()
	clear(t.Data)
	return t
}

// memory returns so many numbers of undefined value, in a new tile's memory.
func (e *engine) memory(floats int) []float64 {
	return e.New(1, e.PanelsFor(floats), 1).Data[:floats]
}

// arena is a block of numbers that is handed out in pieces.
type arena []float64

// take removes so many numbers from the front of the arena, and returns them.
func (a *arena) take(floats int) []float64 {
	piece := (*a)[:floats]
	*a = (*a)[floats:]
	return piece
}

// matrixOf returns a lane's part of a slice that has one row-major matrix for each lane.
func (e *engine) matrixOf(matrices []float64, lane int) []float64 {
	size := e.N * e.N
	return matrices[lane*size:][:size]
}

// matrixOffsets returns where each lane's matrix starts in such a slice, for Pack and Unpack.
func (e *engine) matrixOffsets() []int {
	offsets := reuse.Slice[int](e.Store, len(e.live))
	for lane := range offsets {
		offsets[lane] = lane * e.N * e.N
	}
	return offsets
}

// triangle returns the number of entries in a lower triangle of order n. That is also where row n
// starts, if a larger triangle is packed by rows.
func triangle(n int) int { return n * (n + 1) / 2 }

// strictTriangle is triangle without the diagonal.
func strictTriangle(n int) int { return n * (n - 1) / 2 }

// setSymmetric sets the entries (i, j) and (j, i) of a row-major matrix of order n.
func setSymmetric(a []float64, n, i, j int, x float64) {
	a[i*n+j] = x
	a[j*n+i] = x
}
