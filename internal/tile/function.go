package tile

// Function is a function of a symmetric matrix that Kernels.Evaluate finds from the
// tridiagonal form, with no eigendecomposition.
type Function uint8

// The functions. All but Exponential need a positive definite matrix.
const (
	Logarithm Function = iota
	Root
	InverseRoot
	Exponential
	// LogNorm is the Frobenius norm of the logarithm. Its result is 1×1.
	LogNorm
)

// The columns of the row in which Evaluate describes a spectrum. For Exponential only Spread
// is set, and it bounds the difference of the extreme eigenvalues.
const (
	// Spread is at least the ratio of the extreme eigenvalues, or NaN if the lane is declined.
	Spread = iota
	// LeastSpread is at most that ratio.
	LeastSpread
	// Top is at least the largest eigenvalue, and Top/Spread at most the smallest.
	Top
	// TotalSpread is at least the sum, over the eigenvalues λ, of Top/λ.
	TotalSpread
	BoundCount
)

// These are the largest limits that Evaluate accepts: on the ratio of the extreme eigenvalues, and
// for Exponential on their difference.
const (
	WidestSpread      = 1.1e8
	WidestExponential = 16
)

// Hermitian is implemented by Kernels that have a faster Evaluate for the real forms of complex
// matrices, in which each a + ib is the block [a −b; b a]. It is optional.
type Hermitian interface {
	// EvaluateHermitian is Evaluate for the real form that is nearest to a. It bounds the spectrum of
	// the complex matrix, which has each eigenvalue once.
	EvaluateHermitian(f Function, dst, spectrum, a Tile, limit float64)
}

// Selective is implemented by Kernels of one lane that can stop Evaluate halfway. It is optional.
type Selective interface {
	// EvaluateIf is Evaluate, but shows the bounds to wanted before it goes on, unless it has
	// declined the matrix. It reports whether it set dst.
	EvaluateIf(f Function, dst, a Tile, limit float64, wanted func([BoundCount]float64) bool) bool
}

// Rational is the function Constant + x·(Slope + Σ Weights[k]/(x + Shifts[k])). The shifts are positive, and a
// multiple of four in number. In this form the terms of a concave function are positive, and do not cancel.
type Rational struct {
	Constant, Slope float64
	Shifts, Weights []float64
}

// RationalEvaluator is implemented by Kernels for which a sum over poles is much quicker than Eigen. They take one
// matrix at a time. It is optional.
type RationalEvaluator interface {
	// EvaluateRational is Evaluate for the caller's own function. It declines unless a is positive definite.
	EvaluateRational(f *Rational, dst, spectrum, a Tile)
}
