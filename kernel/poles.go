package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// A log or a root of a tridiagonal T is a short sum over poles, c·I + Σ w·(T + s·I)⁻¹, and
// its exponential is Taylor's polynomial. This file chooses the terms.

// rule is such a sum for eigenvalues in [1/spread, 1]. Its poles come in fours.
type rule struct {
	spread, constant float64
	shifts, weights  []float64
}

// Evaluate does not scale its input, so it declines spectra beyond these, and exponentials
// whose spectrum is centred further from zero than largestExponent.
const (
	lowestEigenvalue, highestEigenvalue = 1e-70, 1e70
	largestExponent                     = 600
)

// bounds holds tile.Spread and the rest for one matrix.
type bounds [tile.BoundCount]float64

// positiveBounds describes the spectrum of the tridiagonal with diagonal d, where e[i] couples
// rows i and i+1, and e[n−1] is zero. It overwrites the scratch r and z, and reports whether
// poles serve. They do not serve a diagonal matrix, whose function is better found exactly.
//
// Gershgorin's discs give the top. The bottom is from ‖T⁻¹‖∞, which is the largest element
// of the solution of |T|·y = 1, where |T| has the couplings −|e|.
func positiveBounds(d, e, r, z []float64, limit float64) (b bounds, ok bool) {
	var top, diagonal, coupling, above, ratio, carried float64
	for i, x := range d {
		below := math.Abs(e[i])
		top, diagonal, coupling = max(top, x+above+below), max(diagonal, x), max(coupling, below)
		pivot := x - above*ratio
		if !(pivot > 0) {
			return b, false
		}
		carried = 1 + ratio*carried
		r[i], z[i] = 1/pivot, carried
		above, ratio = below, below*r[i]
	}
	var y, g, inverse, sum, squares, trace float64
	for i := len(d) - 1; i >= 0; i-- {
		ratio = math.Abs(e[i]) * r[i]
		y, g = z[i]*r[i]+ratio*y, r[i]+ratio*ratio*g
		inverse, sum, squares, trace = max(inverse, y), sum+y, squares+y*y, trace+g
	}
	b = bounds{tile.Spread: top * inverse, tile.LeastSpread: diagonal * squares / sum, tile.Top: top, tile.TotalSpread: top * trace}
	return b, b[tile.Spread] <= limit && coupling > 0 && top < highestEigenvalue && inverse < 1/lowestEigenvalue
}

// ruleFor returns the shortest rule for a spectrum. Its constant is for the matrix as it is;
// its shifts are still to be multiplied by the top, and its weights by gain.
func ruleFor(f tile.Function, b *bounds) (r rule, gain float64) {
	if f == tile.LogNorm {
		f = tile.Logarithm
	}
	for _, r = range rules[f] {
		if b[tile.Spread] <= r.spread {
			break
		}
	}
	top := b[tile.Top]
	if f == tile.Logarithm {
		r.constant += math.Log(top)
		return r, top
	}
	scale := math.Sqrt(top)
	if f == tile.InverseRoot {
		scale = 1 / scale
	}
	r.constant *= scale
	return r, scale * top
}

// taylorTerm is a coefficient of exp, and the radius above which it is needed.
type taylorTerm struct{ coefficient, radius float64 }

// taylor ends with a term that no spectrum within tile.WidestExponential needs.
var taylor = func() []taylorTerm {
	terms := []taylorTerm{{1, -1}}
	for k := 1.0; terms[len(terms)-1].radius < tile.WidestExponential/2; k++ {
		coefficient := terms[len(terms)-1].coefficient / k
		terms = append(terms, taylorTerm{coefficient, math.Pow(tile.Epsilon/2/coefficient, 1/k)})
	}
	return terms
}()

// exponentialBounds returns the centre of a tridiagonal's spectrum, a bound on its width, and
// the degree of the polynomial about that centre. It declines as positiveBounds does.
func exponentialBounds(d, e []float64, limit float64) (centre, width float64, degree int, ok bool) {
	low, high, above, coupling := d[0], d[0], 0.0, 0.0
	for i, x := range d {
		below := math.Abs(e[i])
		low, high, coupling, above = min(low, x-above-below), max(high, x+above+below), max(coupling, below), below
	}
	centre, width = (low+high)/2, high-low
	if !(width <= limit && math.Abs(centre) < largestExponent && coupling > 0) {
		return centre, width, 0, false
	}
	return centre, width, taylorDegree(width), true
}

func taylorDegree(width float64) (degree int) {
	for taylor[degree+1].radius < width/2 {
		degree++
	}
	return degree
}
