package kernel

import "math"

// Orders 2 and 3 need no iteration. One Jacobi rotation diagonalises a 2×2 matrix.
//
// For a 3×3 matrix, let B be it minus the mean of its eigenvalues, and p² = tr(B²)/6. B's eigenvalues
// are p·t for the roots t of t³ − 3t = det(B)/p³. The root of largest magnitude lies between √3 and 2,
// and at least √3 from the others, so it is well-conditioned. For that eigenvalue λ the adjugate of
// B − λ·I has rank one, and the column with its largest diagonal element is an eigenvector. A reflector
// completes that to an orthonormal basis, and one Jacobi rotation in the plane orthogonal to it finds
// the rest. Unlike the cubic's other roots, these stay accurate when two eigenvalues are close.

func hasClosedForm(n int) bool { return n == 2 || n == 3 }

// closedForm decomposes the normalised triangle in reduced into d and the rows of basis.
func (p *plain) closedForm() {
	a, basis := p.reduced, p.basis
	if p.n == 2 {
		copy(basis, []float64{1, 0, 0, 1})
		p.rotateBlock(a[0], a[2], a[3])
		return
	}
	// form is xᵀ·A·y.
	form := func(x, y []float64) float64 {
		return x[0]*(a[0]*y[0]+a[3]*y[1]+a[6]*y[2]) +
			x[1]*(a[3]*y[0]+a[4]*y[1]+a[7]*y[2]) +
			x[2]*(a[6]*y[0]+a[7]*y[1]+a[8]*y[2])
	}
	x, y, z := isolatedVector(a[0], a[4], a[8], a[3], a[6], a[7])
	// These rows are those of the reflector that takes the vector to the last axis.
	sign := math.Copysign(1, z)
	gain := 1 / (1 + math.Abs(z))
	copy(basis, []float64{
		1 - x*x*gain, -x * y * gain, -sign * x,
		-x * y * gain, 1 - y*y*gain, -sign * y,
		x, y, z,
	})
	p.d[2] = form(basis[6:], basis[6:])
	p.rotateBlock(form(basis, basis), form(basis, basis[3:]), form(basis[3:], basis[3:]))
}

// isolatedVector returns the unit eigenvector, of the symmetric matrix with the given elements, whose
// eigenvalue is furthest from the other two.
func isolatedVector(xx, yy, zz, xy, xz, yz float64) (x, y, z float64) {
	// Removing the trace by differences keeps it zero even if the diagonal is nearly constant.
	first, second := (xx-yy)/3, (yy-zz)/3
	xx = 2*first + second
	yy = second - first
	zz = -first - 2*second
	square := (xx*xx+yy*yy+zz*zz)/6 + (xy*xy+xz*xz+yz*yz)/3
	if square < 0x1p-200 {
		return 1, 0, 0
	}
	size := math.Sqrt(square)
	determinant := xx*(yy*zz-yz*yz) - xy*(xy*zz-yz*xz) + xz*(xy*yz-yy*xz)
	// The largest root of t³ − 3t = 2r, by a polynomial and a step of Newton's.
	r := math.Abs(determinant) / (2 * size * square)
	t := 0.0
	for k := len(largestRoot) - 1; k >= 0; k-- {
		t = t*r + largestRoot[k]
	}
	t -= ((t*t-3)*t - 2*r) / (3*t*t - 3)
	value := math.Copysign(size, determinant) * t
	xx, yy, zz = xx-value, yy-value, zz-value

	// The adjugate is [x y z; y middle across; z across last].
	x, y, z = yy*zz-yz*yz, xz*yz-xy*zz, xy*yz-xz*yy
	middle, across, last := xx*zz-xz*xz, xy*xz-yz*xx, xx*yy-xy*xy
	if last > max(x, middle) {
		x, y, z = z, across, last
	} else if middle > x {
		x, y, z = y, middle, across
	}
	length := math.Sqrt(x*x + y*y + z*z)
	return x / length, y / length, z / length
}

// rotateBlock diagonalises the 2×2 matrix that the first two rows of basis span.
func (p *plain) rotateBlock(first, off, second float64) {
	half := (second - first) / 2
	tangent := off / (half + math.Copysign(math.Sqrt(half*half+off*off+0x1p-400), half))
	c := 1 / math.Sqrt(1+tangent*tangent)
	p.d[0], p.d[1] = first-tangent*off, second+tangent*off
	rotatePair(p.basis[:p.n], p.basis[p.n:], c, c*tangent)
}

// largestRoot gives the largest y with y³ − 3y = 2r to 1e-8, for r in [0, 1].
var largestRoot = [...]float64{
	1.7320508159, 0.3333325411, -0.0962066163, 0.049198029096, -0.030191564938,
	0.018745784574, -0.0098605080417, 0.0035434302553, -0.00061191780977,
}
