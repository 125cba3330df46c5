package kernel

import "math"

// Orders 2 and 3 need no iteration. Of a 3×3 matrix's eigenvalues, the one furthest from the
// others is a well-conditioned root of the characteristic cubic. Its vector is a column of an
// adjugate, and on the plane across it one Jacobi rotation finds the rest. Unlike the roots of the
// cubic themselves, these stay accurate when two eigenvalues are close.

func hasClosedForm(n int) bool { return n == 2 || n == 3 }

// closedForm decomposes the normalised triangle in reduced into d and the rows of basis.
func (p *plain) closedForm() {
	a, basis := p.reduced, p.basis
	if p.n == 2 {
		copy(basis, []float64{1, 0, 0, 1})
		p.turnBlock(a[0], a[2], a[3])
		return
	}
	form := func(x, y []float64) float64 {
		return x[0]*(a[0]*y[0]+a[3]*y[1]+a[6]*y[2]) + x[1]*(a[3]*y[0]+a[4]*y[1]+a[7]*y[2]) + x[2]*(a[6]*y[0]+a[7]*y[1]+a[8]*y[2])
	}
	x, y, z := isolatedVector(a[0], a[4], a[8], a[3], a[6], a[7])
	// These rows are those of the reflector that takes the vector to the last axis.
	sign, gain := math.Copysign(1, z), 1/(1+math.Abs(z))
	copy(basis, []float64{1 - x*x*gain, -x * y * gain, -sign * x, -x * y * gain, 1 - y*y*gain, -sign * y, x, y, z})
	p.d[2] = form(basis[6:], basis[6:])
	p.turnBlock(form(basis, basis), form(basis, basis[3:]), form(basis[3:], basis[3:]))
}

func isolatedVector(xx, yy, zz, xy, xz, yz float64) (x, y, z float64) {
	first, second := (xx-yy)/3, (yy-zz)/3
	xx, yy, zz = 2*first+second, second-first, -first-2*second
	square := (xx*xx+yy*yy+zz*zz)/6 + (xy*xy+xz*xz+yz*yz)/3
	if square < 0x1p-200 {
		return 1, 0, 0
	}
	size, determinant := math.Sqrt(square), xx*(yy*zz-yz*yz)-xy*(xy*zz-yz*xz)+xz*(xy*yz-yy*xz)
	// The largest root of t³ − 3t = 2r, by a polynomial and a step of Newton's.
	r, t := math.Abs(determinant)/(2*size*square), 0.0
	for k := len(largestRoot) - 1; k >= 0; k-- {
		t = t*r + largestRoot[k]
	}
	value := math.Copysign(size, determinant) * (t - ((t*t-3)*t-2*r)/(3*t*t-3))
	xx, yy, zz = xx-value, yy-value, zz-value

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

// turnBlock diagonalises the 2×2 matrix that the first two rows of basis span.
func (p *plain) turnBlock(first, off, second float64) {
	half := (second - first) / 2
	tangent := off / (half + math.Copysign(math.Sqrt(half*half+off*off+0x1p-400), half))
	c := 1 / math.Sqrt(1+tangent*tangent)
	p.d[0], p.d[1] = first-tangent*off, second+tangent*off
	turn(p.basis[:p.n], p.basis[p.n:], c, c*tangent)
}

// largestRoot gives the largest y with y³ − 3y = 2r to 1e-8, for r in [0, 1].
var largestRoot = [...]float64{
	1.7320508159, 0.3333325411, -0.0962066163, 0.049198029096, -0.030191564938,
	0.018745784574, -0.0098605080417, 0.0035434302553, -0.00061191780977,
}
