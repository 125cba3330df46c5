package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Evaluate finds f(A) with no eigendecomposition. Householder reflectors reduce A to Q·T·Qᵀ with T
// tridiagonal, and f(A) = Q·f(T)·Qᵀ. This file chooses the approximation of f(T).
//
// For a log or a root it is a sum over poles. On [1/spread, 1], a rule gives
//
//	f(x) ≈ c + Σ wₖ/(x + sₖ),  with every sₖ > 0.
//
// The rules have 8 to 40 poles. They interpolate f at Zolotarev's nodes, with an error that falls
// as exp(−π²·(2·poles + 1)/log(16·spread)), and each is listed with the spread up to which that stays
// below 1e-15 (asm/rules.py; Beckermann, Bisch and Luce, Numerical Algorithms, 2022).
//
// positiveBounds finds, in O(n), a top and a spread such that T's spectrum lies in [top/spread, top].
// ruleFor takes the shortest rule that covers that spread, and scales it to the top:
//
//	log T = (c + log top)·I + top·Σ wₖ·(T + sₖ·top·I)⁻¹
//	T^p   = top^p·(c·I + top·Σ wₖ·(T + sₖ·top·I)⁻¹),  for p = ±½.
//
// Each shifted matrix is positive definite, so its L·D·Lᵀ needs no pivoting, and each element of its
// inverse follows from a neighbour by one multiplication (plain.addPoles). So a pole costs O(n²).
//
// The exponential is exp(m)·Σ (T − m·I)ᵏ/k!, where m is the centre of Gershgorin's interval. With r
// that interval's radius, the sum stops before the first term for which rᵏ/k! ≤ ε/2.

// rule is a sum over poles for eigenvalues in [1/spread, 1]. The number of poles is a multiple of four.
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
// Gershgorin's discs give the top. Let |T| be T with the couplings −|e|. It has T's eigenvalues, and
// its inverse has no negative element. So with y the solution of |T|·y = 1, max y = ‖T⁻¹‖∞, which is
// at least the reciprocal of the smallest eigenvalue. For LeastSpread, the largest eigenvalue is at
// least every diagonal element, and the smallest is at most y's Rayleigh quotient, Σ y / Σ y².
// TotalSpread is the top times the trace of T⁻¹.
func positiveBounds(d, e, r, z []float64, limit float64) (b bounds, ok bool) {
	// Factor |T| = L·D·Lᵀ, with r = 1/D, and solve L·z = 1.
	var top, largestDiagonal, largestCoupling float64
	var above, ratio, forward float64
	for i, x := range d {
		below := math.Abs(e[i])
		top = max(top, x+above+below)
		largestDiagonal = max(largestDiagonal, x)
		largestCoupling = max(largestCoupling, below)
		pivot := x - above*ratio
		if !(pivot > 0) {
			return b, false
		}
		forward = 1 + ratio*forward
		r[i], z[i] = 1/pivot, forward
		above, ratio = below, below*r[i]
	}
	// Substitute back for y, and for g, the diagonal of the inverse.
	var y, g float64
	var inverseNorm, sum, squares, trace float64
	for i := len(d) - 1; i >= 0; i-- {
		ratio = math.Abs(e[i]) * r[i]
		y = z[i]*r[i] + ratio*y
		g = r[i] + ratio*ratio*g
		inverseNorm = max(inverseNorm, y)
		sum += y
		squares += y * y
		trace += g
	}
	b = bounds{
		tile.Spread:      top * inverseNorm,
		tile.LeastSpread: largestDiagonal * squares / sum,
		tile.Top:         top,
		tile.TotalSpread: top * trace,
	}
	inRange := top < highestEigenvalue && inverseNorm < 1/lowestEigenvalue
	return b, b[tile.Spread] <= limit && largestCoupling > 0 && inRange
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
	low, high := d[0], d[0]
	var above, coupling float64
	for i, x := range d {
		below := math.Abs(e[i])
		low = min(low, x-above-below)
		high = max(high, x+above+below)
		coupling = max(coupling, below)
		above = below
	}
	centre = (low + high) / 2
	width = high - low
	if !(width <= limit && math.Abs(centre) < largestExponent && coupling > 0) {
		return centre, width, 0, false
	}
	return centre, width, taylorDegree(width), true
}

// taylorDegree returns the degree that a spectrum of the given width needs.
func taylorDegree(width float64) (degree int) {
	for taylor[degree+1].radius < width/2 {
		degree++
	}
	return degree
}
