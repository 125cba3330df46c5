// Package testkit makes seeded test matrices, and computes reference answers
// with gonum alone.
package testkit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
)

// Seeded returns a reproducible generator.
func Seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

// Normal returns a matrix of standard normal elements.
func Normal(rng *rand.Rand, rows, cols int) *mat.Dense {
	data := make([]float64, rows*cols)
	for i := range data {
		data[i] = rng.NormFloat64()
	}
	return mat.NewDense(rows, cols, data)
}

// Orthogonal returns a random orthogonal matrix.
func Orthogonal(rng *rand.Rand, n int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(Normal(rng, n, n))
	qr.QTo(&q)
	return &q
}

// Product multiplies matrices from left to right.
func Product(first mat.Matrix, rest ...mat.Matrix) *mat.Dense {
	product := mat.DenseCopyOf(first)
	for _, m := range rest {
		var next mat.Dense
		next.Mul(product, m)
		product = &next
	}
	return product
}

// Sum returns x·a + y·b.
func Sum(x float64, a mat.Matrix, y float64, b mat.Matrix) *mat.Dense {
	var sum mat.Dense
	sum.Apply(func(i, j int, v float64) float64 { return x*v + y*b.At(i, j) }, a)
	return &sum
}

// Scaled returns x·a.
func Scaled(x float64, a mat.Matrix) *mat.Dense {
	var scaled mat.Dense
	scaled.Scale(x, a)
	return &scaled
}

// Diagonal returns the matrix with the given diagonal.
func Diagonal(values ...float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}

// Identity returns the identity of order n.
func Identity(n int) *mat.Dense { return Diagonal(Geometric(n, 1, 1)...) }

// Congruent returns g·a·gᵀ, exactly symmetric.
func Congruent(g, a mat.Matrix) *mat.Dense {
	p := Product(g, a, g.T())
	return Sum(0.5, p, 0.5, p.T())
}

// Geometric returns n numbers from first to last in constant ratio.
func Geometric(n int, first, last float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = first * math.Pow(last/first, float64(i)/float64(max(n-1, 1)))
	}
	return values
}

// WithSpectrum returns a random symmetric matrix with the given eigenvalues.
func WithSpectrum(rng *rand.Rand, values []float64) *mat.Dense {
	return Congruent(Orthogonal(rng, len(values)), Diagonal(values...))
}

// Covariance returns the sample covariance of 2n+4 normal samples.
func Covariance(rng *rand.Rand, n int) *mat.Dense {
	x := Normal(rng, n, 2*n+4)
	return Scaled(1/float64(2*n+4), Product(x, x.T()))
}

// Symmetric returns a random symmetric matrix with a spectral norm near 1.
func Symmetric(rng *rand.Rand, n int) *mat.Dense {
	x := Normal(rng, n, n)
	scale := 0.35 / math.Sqrt(float64(n))
	return Sum(scale, x, scale, x.T())
}

// HeavyTailed returns a correlated signal with Student's tails and a mean.
func HeavyTailed(rng *rand.Rand, channels, samples int) *mat.Dense {
	x := Product(Function(Covariance(rng, channels), math.Sqrt), Normal(rng, channels, samples))
	for t := range samples {
		spread := 1 / math.Sqrt((rng.ExpFloat64()+rng.ExpFloat64())/2)
		for i := range channels {
			x.Set(i, t, spread*x.At(i, t)+float64(i))
		}
	}
	return x
}

// Many calls generate count times.
func Many(count int, generate func() *mat.Dense) []*mat.Dense {
	matrices := make([]*mat.Dense, count)
	for k := range matrices {
		matrices[k] = generate()
	}
	return matrices
}

// Flatten returns the matrices' elements one after another, row by row.
func Flatten(matrices ...*mat.Dense) []float64 {
	var flat []float64
	for _, m := range matrices {
		flat = append(flat, mat.DenseCopyOf(m).RawMatrix().Data...)
	}
	return flat
}

// Item returns a view of the k-th rows×cols matrix in flat.
func Item(flat []float64, k, rows, cols int) *mat.Dense {
	return mat.NewDense(rows, cols, flat[k*rows*cols:(k+1)*rows*cols])
}
