package geom

import "github.com/spdopt/spdopt/internal/tile"

// In this file x and y are the Cholesky factors of points, and u and v are
// tangent vectors at x, not whitened.

// whitened returns v in x's frame, in a new tile.
func (w *Workspace) whitened(x, v tile.Tile) tile.Tile {
	white := w.Matrix()
	w.Apply(tile.Copy, white, v)
	w.Whiten(x, white)
	return white
}

// InnerAt sets dst to the inner product of u and v.
func (w *Workspace) InnerAt(dst, x, u, v tile.Tile) {
	defer w.Rewind(w.Mark())
	w.Inner(dst, w.whitened(x, u), w.whitened(x, v))
}

// LogMap sets dst to the tangent vector at x that leads to y.
func (w *Workspace) LogMap(dst, x, y tile.Tile) {
	defer w.Rewind(w.Mark())
	w.RelativeFunction(tile.Logarithm, dst, x, y)
	w.Congruence(dst, x, dst, w.Matrix(), tile.LowerOperand)
}

// Geodesic sets dst to the point at t, which is x at 0 and y at 1.
func (w *Workspace) Geodesic(dst, x, y tile.Tile, t float64) {
	defer w.Rewind(w.Mark())
	// Starting from the nearer end keeps the exponent, and so the rounding error, small.
	if t > 0.5 {
		x, y, t = y, x, 1-t
	}
	position := w.Scalars()
	w.Apply(tile.Copy, position, w.Constant(t))
	w.geodesicFrom(dst, x, y, position)
}

// GeodesicAt is Geodesic with a t for each lane.
func (w *Workspace) GeodesicAt(dst, x, y, t tile.Tile) {
	defer w.Rewind(w.Mark())
	near, far, position, swapped := w.Matrix(), w.Matrix(), w.Scalars(), w.Scalars()
	w.Apply(tile.Copy, position, t)
	clear(swapped.Data)
	for lane, t := range position.Data[:w.Count] {
		if t > 0.5 {
			position.Data[lane] = 1 - t
			swapped.Data[lane] = 1
		}
	}
	w.Apply(tile.Copy, near, x)
	w.Apply(tile.Copy, far, y)
	w.Map(tile.Where, near, y, swapped)
	w.Map(tile.Where, far, x, swapped)
	w.geodesicFrom(dst, near, far, position)
}

// geodesicFrom sets dst = x·U·Λ^t·Uᵀ·xᵀ, where U·Λ·Uᵀ is the point y in x's frame.
func (w *Workspace) geodesicFrom(dst, x, y, t tile.Tile) {
	basis, logs, vectors := w.Matrix(), w.Row(), w.Matrix()
	w.Relative(logs, vectors, x, y)
	w.Mul(basis, x, vectors, tile.LowerOperand)
	w.Map(tile.Times, logs, logs, t)
	w.Stretch(basis, basis, logs)
	w.Gram(dst, basis, tile.Dense)
}

// ExpMap sets dst to the point that v leads to.
func (w *Workspace) ExpMap(dst, x, v tile.Tile) {
	defer w.Rewind(w.Mark())
	w.ExpInFrame(dst, x, w.whitened(x, v), tile.LowerOperand)
}

// ExpInFrame sets dst = frame·exp(white)·frameᵀ, and destroys white. It goes through a factor, so
// that even a very long step ends at a positive definite matrix.
func (w *Workspace) ExpInFrame(dst, frame, white tile.Tile, shape tile.Shape) {
	w.Scale(white, 0.5, white)
	w.Exponential(dst, white)
	w.Mul(white, frame, dst, shape)
	w.Gram(dst, white, tile.Dense)
}

// Transport sets dst to v carried along the geodesic from x to y.
func (w *Workspace) Transport(dst, x, y, v tile.Tile) {
	defer w.Rewind(w.Mark())
	transporter, root := w.Matrix(), w.Matrix()
	w.RelativeFunction(tile.Root, root, x, y)
	w.Mul(transporter, x, root, tile.LowerOperand)
	w.Apply(tile.Copy, dst, v)
	w.Whiten(x, dst)
	w.Congruence(dst, transporter, dst, root, tile.Dense)
}
