package testkit

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"
)

// Unitary is a row-major unitary matrix. Real data transformed by it is complex data whose right
// results follow from the real ones.
type Unitary []complex128

// ComplexNormal returns count numbers with independent normal parts.
func ComplexNormal(rng *rand.Rand, count int) []complex128 {
	z := make([]complex128, count)
	for k := range z {
		z[k] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	return z
}

// NewUnitary returns a random one of order n.
func NewUnitary(rng *rand.Rand, n int) Unitary {
	u := ComplexNormal(rng, n*n)
	for i := range n {
		row := u[i*n:][:n]
		// Gram-Schmidt, run twice for orthogonality to working precision.
		for k := range 2 * i {
			above := u[k%i*n:][:n]
			cmplxs.AddScaled(row, -cmplxs.Dot(above, row), above)
		}
		cmplxs.ScaleReal(1/cmplxs.Norm(row, 2), row)
	}
	return u
}

// Phases returns a random diagonal one.
func Phases(rng *rand.Rand, n int) Unitary {
	u := make(Unitary, n*n)
	for i := range n {
		u[i*n+i] = cmplx.Rect(1, 2*math.Pi*rng.Float64())
	}
	return u
}

func (u Unitary) order() int { return int(math.Sqrt(float64(len(u)))) }

// Times returns U·x for each row-major x of so many columns.
func (u Unitary) Times(x []float64, cols int) []complex128 {
	n := u.order()
	z := make([]complex128, len(x))
	for row := range len(x) / cols {
		for k, factor := range u[row%n*n:][:n] {
			for j, value := range x[(row/n*n+k)*cols:][:cols] {
				z[row*cols+j] += factor * complex(value, 0)
			}
		}
	}
	return z
}

// Turn returns U·A·Uᴴ for each row-major A.
func (u Unitary) Turn(a []float64) []complex128 {
	n := u.order()
	z := make([]complex128, len(a))
	left := u.Times(a, n)
	for k := range z {
		z[k] = cmplxs.Dot(u[k%n*n:][:n], left[k/n*n:][:n])
	}
	return z
}

// ComplexGap returns the distance between two lists, over the norm of the second or 1.
func ComplexGap(got, want []complex128) float64 {
	if len(got) != len(want) || cmplxs.HasNaN(got) {
		return math.Inf(1)
	}
	return cmplxs.Distance(got, want, 2) / max(cmplxs.Norm(want, 2), 1)
}

// Hermitian reports whether each row-major matrix of order n is exactly so.
func Hermitian(z []complex128, n int) bool {
	for k, x := range z {
		item := k / (n * n)
		i := k / n % n
		j := k % n
		if x != cmplx.Conj(z[item*n*n+j*n+i]) {
			return false
		}
	}
	return true
}
