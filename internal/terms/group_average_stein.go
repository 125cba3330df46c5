package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

const maxConjugateSteps = 100

// steinMean minimises Σ w·logdet(A + X) − ½·logdet X by Newton's method, since the usual fixed point
// all but stops when the members are far apart. In the frame of X's factor L, with
// P = Lᵀ·(A + X)⁻¹·L, the gradient is Σ w·P − I/2 and the Hessian takes V to Σ w·sym(P·V·(I − P)).
func (a *Averager) steinMean(x tile.Tile) spd.Status {
	status := a.betweenMeans(x) // the start
	if status != spd.OK {
		return status
	}
	w := a.w
	factor := w.Matrix()
	toP := func(d *geom.Workspace, member *geom.Operand) {
		quotient := d.Matrix()
		d.Map(tile.Add, member.Matrix, member.Matrix, spread(d, x))
		d.Cholesky(member.Matrix, d.Scalars())
		d.Quotient(quotient, member.Matrix, spread(d, factor))
		d.Mul(member.Matrix, quotient.T(), quotient, tile.UpperOperand|tile.LowerResult)
		d.Mirror(member.Matrix)
	}
	return a.converge(func() float64 {
		meanP, descent, step, product := w.Matrix(), w.Matrix(), w.Matrix(), w.Matrix()
		w.Apply(tile.Copy, factor, x)
		w.Cholesky(factor, w.Scalars())
		a.sum(meanP, toP)
		w.Scale(descent, -1, meanP)
		w.Map(tile.Add, descent.Diagonal(), descent.Diagonal(), w.Constant(0.5))
		// The Hessian takes V to sym(Σ w·P·V) − Σ w·P·V·P.
		hessian := func(dst, v tile.Tile) {
			a.sum(dst, func(d *geom.Workspace, member *geom.Operand) {
				toP(d, member)
				result := d.Matrix()
				d.Congruence(result, member.Matrix, spread(d, v), d.Matrix(), tile.Dense)
				d.Scale(member.Matrix, -2, result)
			})
			w.Mul(product, meanP, v, tile.Dense)
			w.Map(tile.Add, dst, dst, product)
			w.Map(tile.Add, dst, dst, product.T())
			w.Scale(dst, 0.5, dst)
			w.Mirror(dst)
		}
		a.conjugateGradients(step, descent, hessian)
		// The curvature grows at most exponentially along a geodesic, so a step that is shortened to
		// the length log(1 + size) descends.
		size := math.Sqrt(a.dot(step, step))
		if size > 0 {
			w.Scale(step, math.Log1p(size)/size, step)
			w.ExpInFrame(x, factor, step, tile.LowerOperand)
		}
		return size
	})
}

// conjugateGradients solves hessian(dst) = residual, and overwrites residual. The smaller that is, the
// smaller the relative error that is left, so that Newton's method converges quadratically.
func (a *Averager) conjugateGradients(dst, residual tile.Tile, hessian func(dst, v tile.Tile)) {
	w := a.w
	defer w.Rewind(w.Mark())
	direction, image := w.Matrix(), w.Matrix()
	w.Apply(tile.Copy, dst, w.Constant(0))
	w.Apply(tile.Copy, direction, residual)
	square := a.dot(residual, residual)
	enough := max(square*min(0.01, square), square*1e-8, 1e-32)
	for steps := 0; steps < maxConjugateSteps && !(square <= enough); steps++ {
		hessian(image, direction)
		curvature := a.dot(direction, image)
		if curvature <= 0 {
			return
		}
		w.Map(tile.AddMul, dst, direction, w.Constant(square/curvature))
		w.Map(tile.AddMul, residual, image, w.Constant(-square/curvature))
		last := square
		square = a.dot(residual, residual)
		w.Scale(direction, square/last, direction)
		w.Map(tile.Add, direction, direction, residual)
	}
}
