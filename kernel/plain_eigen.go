package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Eigen scales the matrix by a power of two, reduces it to tridiagonal form by Householder
// reflectors, and diagonalises that by QL. Orders 2 and 3 have a closed form.
func (p *plain) Eigen(values, vectors, a tile.Tile) {
	for k := p.first; k < p.end; k++ {
		unit := p.normalize(panel(&a, k), a.RowStep)
		if hasClosedForm(p.n) {
			p.closedForm()
			p.storeEigen(&values, &vectors, k, unit)
			continue
		}
		p.tridiagonalize()
		var basis []float64
		if vectors.Data != nil {
			basis = p.basis
			p.multiplyReflectors()
		}
		if !p.diagonalize(basis) {
			unit = math.NaN()
		}
		p.storeEigen(&values, &vectors, k, unit)
	}
}

// storeEigen writes d·unit into panel k of values, and the rows of basis into the columns of
// vectors.
func (p *plain) storeEigen(values, vectors *tile.Tile, k int, unit float64) {
	for i, d := range p.d {
		values.Data[k*values.PanelStep+i*values.ColStep] = d * unit
	}
	if vectors.Data != nil {
		rows := vectors.T()
		rows.Set(k, p.basis)
	}
}

// normalize copies a's lower triangle into reduced, divided by the power of two
// that brings its largest magnitude into [1, 2). It returns that power, or NaN
// if an element is not finite.
func (p *plain) normalize(a []float64, rowStep int) float64 {
	largest, zeroOrNaN := 0x1p-1022, 0.0
	for i := range p.n {
		for _, x := range a[i*rowStep:][:i+1] {
			zeroOrNaN += tile.NaNUnlessFinite(x)
			x = math.Abs(x)
			if x > largest {
				largest = x
			}
		}
	}
	const exponentBits = 0x7ff << 52
	unit := math.Float64frombits(math.Float64bits(min(largest, 0x1p1022)) & exponentBits)
	inverse := 1 / unit
	for i := range p.n {
		out := p.reduced[i*p.n:][:i+1]
		for j, x := range a[i*rowStep:][:i+1] {
			out[j] = x * inverse
		}
	}
	return unit + zeroOrNaN
}

// tridiagonalize works from the last row upwards. Row r ends up holding the
// reflector I − tau[r]·u·uᵀ that acts on the first r coordinates; e[i] couples
// rows i and i+1.
func (p *plain) tridiagonalize() {
	n := p.n
	for r := n - 1; r > 0; r-- {
		u := p.reduced[r*n:][:r]
		squares, _ := dot2(u[:r-1], u, u)
		last := u[r-1]
		p.d[r] = p.reduced[r*n+r]
		p.e[r-1] = last
		p.tau[r] = 0
		// A row that is tridiagonal already, to far below rounding, needs no reflector.
		if squares > 0x1p-600 {
			norm := math.Copysign(math.Sqrt(squares+last*last), last)
			u[r-1] += norm
			p.e[r-1] = -norm
			p.tau[r] = 1 / (norm * u[r-1])
			p.reflectBothSides(p.reduced, u, p.tau[r])
		}
	}
	p.d[0] = p.reduced[0]
}

// reflectBothSides applies the reflector I − τ·u·uᵀ to the leading len(u) rows and columns
// of a lower triangle. That subtracts u·wᵀ + w·uᵀ, where w = τ·A·u − ½·τ²·(uᵀ·A·u)·u.
func (p *plain) reflectBothSides(a, u []float64, tau float64) {
	p.poll()
	w := p.work[:len(u)]
	for i, ui := range u {
		row := a[i*p.n:][:i+1]
		sum := row[i] * ui
		ws := w[:i]
		us := u[:i]
		for j, x := range row[:i] {
			sum += x * us[j]
			ws[j] += x * ui
		}
		w[i] = sum
	}
	along, _ := dot2(u, w, w)
	along = along * tau * tau / 2
	for i, ui := range u {
		wi := tau*w[i] - along*ui
		w[i] = wi
		row := a[i*p.n:][:i+1]
		ws, us := w[:len(row)], u[:len(row)]
		for j := range row {
			row[j] -= ui*ws[j] + wi*us[j]
		}
	}
}

// multiplyReflectors writes the columns of their product into the rows of basis.
func (p *plain) multiplyReflectors() {
	n := p.n
	clear(p.basis)
	for c := range n {
		p.basis[c*n+c] = 1
	}
	for r := 2; r < n; r++ {
		p.poll()
		u := p.reduced[r*n:][:r]
		for c := 0; c < r; c += 2 {
			// When r is odd, row r comes along; it is zero in these columns.
			z0, z1 := p.basis[c*n:][:r], p.basis[(c+1)*n:][:r]
			t0, t1 := dot2(u, z0, z1)
			t0, t1 = t0*p.tau[r], t1*p.tau[r]
			for j, x := range u {
				z0[j] -= t0 * x
				z1[j] -= t1 * x
			}
		}
	}
}

// diagonalize runs QL with Wilkinson's shift, rotating the rows of basis if there
// is one, and reports whether it converged.
func (p *plain) diagonalize(basis []float64) bool {
	d, e, floor := p.d, p.e, p.floor()
	for top, sweeps := 0, 0; top < p.n-1; {
		bottom := top
		// A coupling is negligible below the spacing of float64 at d, which no shift can resolve,
		// or below the spacing at the floor.
		for bottom < p.n-1 && e[bottom]*e[bottom] > tile.Epsilon*tile.Epsilon*(d[bottom]*d[bottom]+floor*floor) {
			bottom++
		}
		e[bottom] = 0
		if bottom == top {
			p.poll()
			top++
			continue
		}
		sweeps++
		if sweeps > sweepsPerRow*p.n {
			return false
		}
		half := (d[top+1] - d[top]) / 2
		square := e[top] * e[top]
		shift := d[top] - square/(half+math.Copysign(math.Sqrt(half*half+square), half))
		p.sweep(top, bottom, shift, basis)
	}
	return true
}

// sweep performs one explicitly shifted QL step on rows top to bottom: it factors T − shift·I = Q·L
// by rotations from the bottom up, and forms L·Q + shift·I in the same pass. c and s are the latest
// rotation, pivot is the diagonal element that the next one acts on, and gamma is c·pivot.
func (p *plain) sweep(top, bottom int, shift float64, basis []float64) {
	d, e := p.d, p.e
	pivot := d[bottom] - shift
	c, s, gamma := 1.0, 0.0, pivot
	for i := bottom - 1; i >= top; i-- {
		square := pivot*pivot + e[i]*e[i]
		radius := math.Sqrt(square)
		inverse := radius * (1 / square) // unlike 1/radius, this division need not wait for the root
		next := (pivot*(d[i]-shift) - c*e[i]*e[i]) * inverse
		e[i+1] = s * radius
		c = pivot * inverse
		s = e[i] * inverse
		pivot = next
		d[i+1] = d[i] - c*pivot + gamma
		gamma = c * pivot
		if basis != nil {
			rotatePair(basis[i*p.n:][:p.n], basis[(i+1)*p.n:], c, s)
		}
	}
	d[top] = gamma + shift
	e[top] = s * pivot
}

// rotatePair replaces x and y with c·x − s·y and s·x + c·y.
func rotatePair(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for k, a := range x {
		b := y[k]
		x[k], y[k] = c*a-s*b, s*a+c*b
	}
}

func (p *plain) Rotate(a tile.Tile, i, j int, tolerance float64) (rotated bool) {
	if j == i+1 {
		p.poll()
	}
	for k := p.first; k < p.end; k++ {
		data := panel(&a, k)
		if p.orthogonalize(data[i*a.ColStep:], data[j*a.ColStep:], a.RowStep, tolerance) {
			rotated = true
		}
	}
	return rotated
}

// orthogonalize is Rotate for two columns whose elements lie step apart.
func (p *plain) orthogonalize(xs, ys []float64, step int, tolerance float64) bool {
	var xx, yy, xy float64
	for k := range p.n {
		x, y := xs[k*step], ys[k*step]
		xx += x * x
		yy += y * y
		xy += x * y
	}
	if !(math.Abs(xy) > tolerance*math.Sqrt(xx)*math.Sqrt(yy)) {
		return false
	}
	c, s := jacobiAngle(xx, yy, xy)
	for k := range p.n {
		x, y := xs[k*step], ys[k*step]
		xs[k*step], ys[k*step] = c*x-s*y, s*x+c*y
	}
	return true
}

// jacobiAngle returns the smaller rotation that makes two vectors orthogonal, from their products.
func jacobiAngle(xx, yy, xy float64) (cosine, sine float64) {
	cotangent := (yy - xx) / (2 * xy)
	size := math.Abs(cotangent)
	if size > 0x1p27 {
		return 1, 0.5 / cotangent
	}
	tangent := math.Copysign(1/(size+math.Sqrt(1+size*size)), cotangent)
	cosine = 1 / math.Sqrt(1+tangent*tangent)
	return cosine, cosine * tangent
}
