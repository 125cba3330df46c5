package testkit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Eigen returns the ascending eigenvalues and the eigenvectors of a's symmetric
// part.
func Eigen(a mat.Matrix) ([]float64, *mat.Dense) {
	n, _ := a.Dims()
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, Flatten(Sum(0.5, a, 0.5, a.T()))), true) {
		panic("testkit: no eigendecomposition")
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}

// Function applies f to a's eigenvalues.
func Function(a mat.Matrix, f func(float64) float64) *mat.Dense {
	values, vectors := Eigen(a)
	for i, v := range values {
		values[i] = f(v)
	}
	return Congruent(vectors, Diagonal(values...))
}

// Power returns a to the power p.
func Power(a mat.Matrix, p float64) *mat.Dense {
	return Function(a, func(v float64) float64 { return math.Pow(v, p) })
}

// WhitenedLog returns log(x^−½·y·x^−½).
func WhitenedLog(x, y mat.Matrix) *mat.Dense {
	return Function(Congruent(Power(x, -0.5), y), math.Log)
}

// Distance returns the affine-invariant distance.
func Distance(x, y mat.Matrix) float64 { return Norm(WhitenedLog(x, y)) }

// Move returns x^½·exp(v)·x^½.
func Move(x, v mat.Matrix) *mat.Dense { return Congruent(Power(x, 0.5), Function(v, math.Exp)) }

// LogDet returns the log of a's determinant.
func LogDet(a mat.Matrix) float64 {
	logDet, _ := mat.LogDet(a)
	return logDet
}

// Norm returns the Frobenius norm, without overflow.
func Norm(a mat.Matrix) float64 { return floats.Norm(Flatten(mat.DenseCopyOf(a)), 2) }

// Centered returns a signal less each channel's mean.
func Centered(x mat.Matrix) *mat.Dense {
	centered := mat.DenseCopyOf(x)
	for i := range centered.RawMatrix().Rows {
		row := centered.RawRowView(i)
		floats.AddConst(-floats.Sum(row)/float64(len(row)), row)
	}
	return centered
}

// Scatter returns x·xᵀ over the number of columns.
func Scatter(x mat.Matrix) *mat.Dense {
	_, samples := x.Dims()
	return Scaled(1/float64(samples), Product(x, x.T()))
}

// Close fails the test unless got is within tolerance·‖want‖ of want.
func Close(t testing.TB, what string, got, want mat.Matrix, tolerance float64) {
	t.Helper()
	gap, size := Norm(Sum(1, got, -1, want)), Norm(want)
	if !(gap <= tolerance*size) {
		t.Fatalf("%s: off by %.3g, with a norm of %.3g and a relative tolerance of %g", what, gap, size, tolerance)
	}
}

// Near fails the test unless got is within an absolute tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s: got %.15g, want %.15g within %g", what, got, want, tolerance)
	}
}

// SameBits reports whether two slices are identical bit for bit.
func SameBits(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}
