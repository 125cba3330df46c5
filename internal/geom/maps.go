package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// In this file x and y are the Cholesky factors of points, and u and v are
// tangent vectors at x, not whitened.

// whitened returns v in x's frame, in a new tile.
func (w *Workspace) whitened(x, v tile.Tile) tile.Tile {
	white := w.Matrix()
	w.Apply(tile.Copy, white, v)
	w.Whiten(x, white)
	return white
}

// jointBasis returns, in new tiles, the W and logs for which X = W·Wᵀ and
// Y = W·exp(logs)·Wᵀ.
func (w *Workspace) jointBasis(x, y tile.Tile) (basis, logs tile.Tile) {
	basis, logs = w.Matrix(), w.Row()
	defer w.Rewind(w.Mark())
	vectors := w.Matrix()
	w.Relative(logs, vectors, x, y)
	w.Mul(basis, x, vectors, tile.LowerOperand)
	return basis, logs
}

// InnerAt sets dst to the inner product of u and v.
func (w *Workspace) InnerAt(dst, x, u, v tile.Tile) {
	defer w.Rewind(w.Mark())
	w.Inner(dst, w.whitened(x, u), w.whitened(x, v))
}

// LogMap sets dst to the tangent vector at x that leads to y.
func (w *Workspace) LogMap(dst, x, y tile.Tile) {
	defer w.Rewind(w.Mark())
	basis, logs := w.jointBasis(x, y)
	w.Compose(dst, basis, logs)
}

// Geodesic sets dst to the point at t, which is x at 0 and y at 1.
func (w *Workspace) Geodesic(dst, x, y tile.Tile, t float64) {
	defer w.Rewind(w.Mark())
	// From the nearer end, the stretch magnifies rounding least.
	if t > 0.5 {
		x, y, t = y, x, 1-t
	}
	basis, logs := w.jointBasis(x, y)
	w.Scale(logs, t, logs)
	w.Stretch(basis, basis, logs)
	w.Gram(dst, basis, tile.Dense)
}

// ExpMap sets dst to the point that v leads to.
func (w *Workspace) ExpMap(dst, x, v tile.Tile) {
	defer w.Rewind(w.Mark())
	w.expInFrame(dst, x, w.whitened(x, v), tile.LowerOperand)
}

// expInFrame sets dst = frame·exp(white)·frameᵀ, and destroys white.
func (w *Workspace) expInFrame(dst, frame, white tile.Tile, shape tile.Shape) {
	logs, vectors := w.Row(), w.Matrix()
	w.Eigen(logs, vectors, white)
	w.Mul(white, frame, vectors, shape)
	w.Stretch(white, white, logs)
	w.Gram(dst, white, tile.Dense)
}

// Transport sets dst to v carried along the geodesic from x to y.
func (w *Workspace) Transport(dst, x, y, v tile.Tile) {
	defer w.Rewind(w.Mark())
	logs, vectors, root := w.Row(), w.Matrix(), w.Matrix()
	w.Relative(logs, vectors, x, y)
	w.Scale(logs, 0.5, logs)
	w.Apply(tile.Exp, logs, logs)
	w.Compose(root, vectors, logs)
	carrier := vectors
	w.Mul(carrier, x, root, tile.LowerOperand)
	w.Apply(tile.Copy, dst, v)
	w.Whiten(x, dst)
	w.Congruence(dst, carrier, dst, root, tile.Dense)
}

// eachFeatureRow pairs each row of a's upper triangle with its part of the
// features.
func (w *Workspace) eachFeatureRow(a, features tile.Tile, visit func(row, part tile.Tile)) {
	for i, at := 0, 0; i < w.N; i, at = i+1, at+w.N-i {
		visit(a.Block(i, i, 1, w.N-i), features.Block(0, at, 1, w.N-i))
	}
}

// Features sets the row dst to the upper triangle of log(R^−½·Y·R^−½), with the
// elements off the diagonal times √2.
func (w *Workspace) Features(dst, y tile.Tile, reference *Operand) {
	defer w.Rewind(w.Mark())
	logs, vectors, turned, diagonal := w.Row(), w.Matrix(), w.Matrix(), w.Row()
	w.Relative(logs, vectors, reference.Matrix, y)
	w.Mul(turned, reference.Rotation, vectors, tile.Dense)
	log := vectors
	w.Compose(log, turned, logs)
	w.Apply(tile.Copy, diagonal, log.Diagonal())
	w.Scale(log, math.Sqrt2, log)
	w.Apply(tile.Copy, log.Diagonal(), diagonal)
	w.eachFeatureRow(log, dst, func(row, part tile.Tile) { w.Apply(tile.Copy, part, row) })
}

// FromFeatures undoes Features.
func (w *Workspace) FromFeatures(dst, features tile.Tile, reference *Operand) {
	defer w.Rewind(w.Mark())
	log, root := w.Matrix(), w.Matrix()
	w.eachFeatureRow(log.T(), features, func(column, part tile.Tile) {
		w.Scale(column, 1/math.Sqrt2, part)
		w.Apply(tile.Copy, column.Block(0, 0, 1, 1), part.Block(0, 0, 1, 1))
	})
	w.Mul(root, reference.Matrix, reference.Rotation.T(), tile.LowerOperand)
	w.expInFrame(dst, root, log, tile.Dense)
}
