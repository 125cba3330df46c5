// Package geom is the geometry of SPD matrices, on tiles. Each routine is
// written once here, above the kernels, for the spd package and the solvers.
//
// A point is stored as its Cholesky factor L. In L's frame, where a tangent
// vector V becomes L⁻¹·V·L⁻ᵀ, the metric is the Frobenius product.
//
// A function that needs accurate eigenvalues tries up to four routes, and gives
// each only the lanes that the one before could not serve:
//
//  1. a sum over poles, with no eigendecomposition (direct.go);
//  2. a plain eigendecomposition (spectrum.go);
//  3. an eigendecomposition of a balanced matrix (relative.go);
//  4. one-sided Jacobi on a factor, called the rescue (rescue.go and jacobi.go).
//
// The spread of a spectrum is the ratio of its extreme eigenvalues.
//
// A new routine is a method of [Workspace]: in function.go for a function of one
// matrix, in maps.go for points and tangent vectors, and in metric.go for a
// distance. Package spd then wraps it. Only work that the existing kernels cannot
// do quickly needs a new one, in package kernel.
package geom

import (
	"context"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// MaxOrder is the largest order of a matrix.
const MaxOrder = 4096

// Workspace is one goroutine's kernels and scratch memory. Routines take their
// temporary tiles from the space and rewind it before they return.
type Workspace struct {
	*tile.Space
	// Count is the number of lanes in use.
	Count int
	// Skip marks lanes whose results nobody will read. They never take a slower route.
	Skip []bool
	// Noise holds, for each lane of the latest logarithmic spectrum, the factor
	// by which it magnifies rounding errors.
	Noise []float64
	// Offsets is scratch memory for the caller, to pass to Load.
	Offsets []int
	// Store has the objects that a solve sets up, until the workspace is released.
	Store *reuse.Store

	hermitian tile.Hermitian // see Assume
	pool      *pool
	base      int // the mark that Release rewinds to

	// These have an element for each lane.
	flagged  []bool // the lane needs a more accurate route
	graded   []bool // the lane's pair of matrices has channels in very different units
	balanced []bool // the lane takes the balanced route

	// gathered lists the lanes that fallBack works on.
	gathered         []int
	gatheredVerdicts []Verdict
	orders           []int     // a permutation of the channels for each lane of a panel
	numbers          []float64 // scratch for one lane, 2·N long
}

// Acquire returns a pooled workspace for a resolved backend, with every lane in
// use.
func Acquire(backend kernel.Backend, n int) *Workspace { return AcquireFor(backend, n, tile.General) }

// AcquireFor is Acquire for a given use.
func AcquireFor(backend kernel.Backend, n int, use tile.Use) *Workspace {
	return acquire(poolKey{backend, n, use, false})
}

// AcquireForData is AcquireFor for the samples or members of problems. These have a pool of
// their own, since a workspace that served both uses would grow to hold both.
func AcquireForData(backend kernel.Backend, n int, use tile.Use) *Workspace {
	return acquire(poolKey{backend, n, use, true})
}

func acquire(key poolKey) *Workspace {
	pool, n := poolFor(key), key.n
	w := pool.get()
	if w == nil {
		s := tile.NewSpace(string(key.backend), n, key.use)
		w = &Workspace{
			Space:            s,
			Skip:             make([]bool, s.Lanes),
			Noise:            make([]float64, s.Lanes),
			Offsets:          make([]int, s.Lanes),
			Store:            new(reuse.Store),
			pool:             pool,
			base:             s.Mark(),
			flagged:          make([]bool, s.Lanes),
			graded:           make([]bool, s.Lanes),
			balanced:         make([]bool, s.Lanes),
			gathered:         make([]int, s.Lanes),
			gatheredVerdicts: make([]Verdict, s.Lanes),
			orders:           make([]int, s.Width*n),
			numbers:          make([]float64, 2*n),
		}
	}
	w.Use(w.Lanes)
	return w
}

// Release returns the workspace, and every tile made from it, to the pool.
func (w *Workspace) Release() {
	w.Rewind(w.base)
	w.Expect(nil)
	w.hermitian = nil
	w.Watch(context.Background())
	w.Share(1)
	clear(w.Skip)
	w.Store.Reset()
	w.pool.put(w)
}

// Enlist gives this workspace its part of the spare workers, until it is released. The caller asked for
// some workers, as in [fanout.Workers], and so many of them are busy with items of their own. Only a
// large matrix takes long enough to repay waking the others.
func (w *Workspace) Enlist(asked, busy int) {
	if w.N >= largeFrom {
		// Workers that take turns on a processor would only wait for each other.
		w.Share(min(fanout.Workers(asked), fanout.Workers(0)) / busy)
	}
}

// Use restricts the work to the first count lanes.
func (w *Workspace) Use(count int) {
	w.Count = count
	w.Focus(0, w.PanelsFor(count))
}

// inPanels calls visit for each panel that has a flagged lane, with the kernels
// focused on it. The panel's lanes in use are [from, to).
func (w *Workspace) inPanels(flags []bool, visit func(from, to int)) {
	for from := 0; from < w.Count; from += w.Width {
		for _, flagged := range flags[from:min(from+w.Width, w.Count)] {
			if flagged {
				w.Focus(from/w.Width, 1)
				visit(from, min(from+w.Width, w.Count))
				break
			}
		}
	}
	w.Use(w.Count)
}

// Scale sets dst = x·a.
func (w *Workspace) Scale(dst tile.Tile, x float64, a tile.Tile) {
	w.Map(tile.Times, dst, a, w.Constant(x))
}

// LogDet sets dst to the log-determinant of l·lᵀ.
func (w *Workspace) LogDet(dst, l tile.Tile) {
	defer w.Rewind(w.Mark())
	logs := w.Row()
	w.Apply(tile.Log, logs, l.Diagonal())
	w.FoldRow(tile.Total, dst, logs)
	w.Scale(dst, 2, dst)
}

// Stretch sets dst = basis·diag(exp(logs/2)), which is a factor of
// basis·exp(logs)·basisᵀ. dst may be basis.
func (w *Workspace) Stretch(dst, basis, logs tile.Tile) {
	defer w.Rewind(w.Mark())
	roots := w.Row()
	w.Scale(roots, 0.5, logs)
	w.Apply(tile.Exp, roots, roots)
	w.Map(tile.Times, dst, basis, roots)
}

// Compose sets dst = basis·diag(values)·basisᵀ.
func (w *Workspace) Compose(dst, basis, values tile.Tile) {
	defer w.Rewind(w.Mark())
	w.Rebuild(dst, basis, values, w.Matrix())
}
