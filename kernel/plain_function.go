package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Evaluate follows the method that poles.go describes.
func (p *plain) Evaluate(f tile.Function, dst, spectrum, a tile.Tile, limit float64) {
	n := p.n
	for k := p.first; k < p.end; k++ {
		for i := range n {
			copy(p.reduced[i*n:][:i+1], panel(&a, k)[i*a.RowStep:])
		}
		p.tridiagonalize()
		p.e[n-1] = 0
		b, ok := p.functionOfBand(f, limit)
		switch {
		case !ok:
			b[tile.Spread] = math.NaN()
		case f == tile.LogNorm:
			panel(&dst, k)[0] = p.lowerNorm()
		default:
			p.restore(panel(&dst, k), dst.RowStep)
		}
		spectrum.Set(k, b[:])
	}
}

// functionOfBand writes the lower triangle of f(T) into basis.
func (p *plain) functionOfBand(f tile.Function, limit float64) (b bounds, ok bool) {
	clear(p.basis)
	if f == tile.Exponential {
		centre, width, degree, ok := exponentialBounds(p.d, p.e, limit)
		if ok {
			p.sumTaylor(centre, degree)
		}
		return bounds{tile.Spread: width}, ok
	}
	b, ok = positiveBounds(p.d, p.e, p.work, p.ratios[:p.n], limit)
	if ok {
		r, gain := ruleFor(f, &b)
		for i := range p.n {
			p.basis[i*p.n+i] = r.constant
		}
		for k := 0; k < len(r.shifts); k += 4 {
			p.addPoles([4]float64(r.shifts[k:]), [4]float64(r.weights[k:]), b[tile.Top], gain)
		}
	}
	return b, ok
}

// addPoles adds four terms w·(T + s·I)⁻¹. With T + s·I = L·D·Lᵀ and the ratios l = −e/D, the
// inverse G has Gᵢᵢ = 1/Dᵢ + lᵢ²·Gᵢ₊₁,ᵢ₊₁, and Gᵢⱼ = lⱼ·Gᵢ,ⱼ₊₁ left of the diagonal.
func (p *plain) addPoles(shifts, weights [4]float64, top, gain float64) {
	n := p.n
	ratios, terms := p.ratios[:4*n], p.ratios[4*n:]
	var carried [4]float64
	// Factor from the top. carried is what elimination has added to the next pivot, and terms gets w/D.
	for i, d := range p.d {
		e := p.e[i]
		l, term := (*[4]float64)(ratios[4*i:]), (*[4]float64)(terms[4*i:])
		for k := range l {
			inverse := 1 / (d + shifts[k]*top + carried[k])
			l[k], term[k] = -e*inverse, weights[k]*gain*inverse
			carried[k] = e * l[k]
		}
	}
	// Invert from the bottom. carried is now w·Gᵢᵢ. The last coupling is zero, so it starts afresh.
	for i := n - 1; i >= 0; i-- {
		for k, l := range (*[4]float64)(ratios[4*i:]) {
			carried[k] = terms[4*i+k] + l*l*carried[k]
		}
		row := p.basis[i*n:][:i+1]
		g0, g1, g2, g3 := carried[0], carried[1], carried[2], carried[3]
		row[i] += (g0 + g1) + (g2 + g3)
		for j := i - 1; j >= 0; j-- {
			l := (*[4]float64)(ratios[4*j:])
			g0, g1, g2, g3 = g0*l[0], g1*l[1], g2*l[2], g3*l[3]
			row[j] += (g0 + g1) + (g2 + g3)
		}
	}
}

// sumTaylor writes the lower triangle of exp T into basis, by Horner's scheme in T − centre·I. Each step
// widens the band by one. It works in place from the last column, since each column needs one old
// element of the column before it.
func (p *plain) sumTaylor(centre float64, degree int) {
	n := p.n
	f := p.basis
	scale := math.Exp(centre)
	for k := degree; k >= 0; k-- {
		for j := n - 1; j >= 0; j-- {
			above := taylor[k].coefficient
			if j > 0 {
				above += p.e[j-1] * f[j*n+j-1]
			}
			for i := j; i < min(n, j+degree-k+1); i++ {
				own := f[i*n+j]
				sum := above + (p.d[i]-centre)*own
				if i+1 < n {
					sum += p.e[i] * f[(i+1)*n+j]
				}
				f[i*n+j], above = sum, p.e[i]*own
			}
		}
	}
	for i := range f {
		f[i] *= scale
	}
}

// lowerNorm returns the Frobenius norm of the symmetric matrix whose lower triangle is in basis.
func (p *plain) lowerNorm() float64 {
	var sum float64
	for i := range p.n {
		row := p.basis[i*p.n:][:i+1]
		squares, _ := dot2(row[:i], row, row)
		sum += 2*squares + row[i]*row[i]
	}
	return math.Sqrt(sum)
}

// restore applies the reflectors to both sides of basis, and writes the whole result.
func (p *plain) restore(dst []float64, rowStep int) {
	n := p.n
	for r := 2; r < n; r++ {
		u := p.reduced[r*n:][:r]
		tau := p.tau[r]
		p.reflectBothSides(p.basis, u, tau)
		for i := r; i < n; i++ {
			row := p.basis[i*n:][:r]
			along, _ := dot2(u, row, row)
			along *= tau
			for j, x := range u {
				row[j] -= along * x
			}
		}
	}
	for i := range n {
		for j, x := range p.basis[i*n:][:i+1] {
			dst[i*rowStep+j], dst[j*rowStep+i] = x, x
		}
	}
}
