package spd

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"
)

// FromMatrices copies gonum matrices into an array of shape {len(matrices),
// rows, columns}. It panics if their sizes differ.
func FromMatrices[M mat.Matrix](matrices ...M) Array {
	values, dims := stack[float64](matrices)
	return Array{Data: values, Shape: dims}
}

// stack copies real or complex matrices, row by row, and returns the shape of the batch.
func stack[T any, M interface {
	Dims() (rows, cols int)
	At(i, j int) T
}](matrices []M) (values []T, dims []int) {
	if len(matrices) == 0 {
		return nil, []int{0, 0, 0}
	}
	rows, cols := matrices[0].Dims()
	values = make([]T, 0, len(matrices)*rows*cols)
	for _, m := range matrices {
		if r, c := m.Dims(); r != rows || c != cols {
			panic(mat.ErrShape)
		}
		for i := range rows {
			for j := range cols {
				values = append(values, m.At(i, j))
			}
		}
	}
	return values, []int{len(matrices), rows, cols}
}

// Sym returns the k-th matrix, in row-major order of the batch, of an array of
// symmetric matrices. It shares a's memory. It panics if there is no such matrix,
// if a is complex, or if its items are not square, as those of [Eigen] are not.
func (a Array) Sym(k int) *mat.SymDense {
	if a.Complex {
		a.misuse("Sym", k, "it is complex; use CDense")
	}
	item := a.matrix("Sym", k)
	if item.Shape[0] != item.Shape[1] {
		a.misuse("Sym", k, "the last two axes are not those of a square matrix")
	}
	return mat.NewSymDense(item.Shape[0], item.Data)
}

// runSym runs an operation on single matrices.
func (op *operation) runSym(matrices ...mat.Symmetric) (Array, error) {
	var inputs [maxOperands]Array
	for k, m := range matrices {
		inputs[k] = FromMatrices(m)
	}
	var result Array
	if err := op.run(context.Background(), &result, nil, inputs[:len(matrices)]...); err != nil {
		return Array{}, err
	}
	return result, nil
}

// intoSym is runSym for an operation whose result is a matrix.
func (op *operation) intoSym(dst *mat.SymDense, matrices ...mat.Symmetric) error {
	result, err := op.runSym(matrices...)
	if err != nil {
		return err
	}
	n := result.Shape[1]
	if dst.IsEmpty() {
		dst.ReuseAsSym(n)
	}
	if dst.SymmetricDim() != n {
		panic(mat.ErrShape)
	}
	dst.CopySym(result.Sym(0))
	return nil
}

// numberSym is runSym for an operation whose result is a number.
func (op *operation) numberSym(matrices ...mat.Symmetric) (float64, error) {
	result, err := op.runSym(matrices...)
	if err != nil {
		return math.NaN(), err
	}
	return result.Data[0], nil
}

// LogSym is [Log] for one matrix. Like the other Sym functions it sizes an empty
// dst, panics on one of another size, allows dst to be an input, and leaves it
// alone after an error.
func LogSym(dst *mat.SymDense, a mat.Symmetric) error { return logOperation.intoSym(dst, a) }

// ExpSym is [Exp] for one matrix.
func ExpSym(dst *mat.SymDense, a mat.Symmetric) error { return expOperation.intoSym(dst, a) }

// SqrtSym is [Sqrt] for one matrix.
func SqrtSym(dst *mat.SymDense, a mat.Symmetric) error { return PowSym(dst, a, 0.5) }

// InvSqrtSym is [InvSqrt] for one matrix.
func InvSqrtSym(dst *mat.SymDense, a mat.Symmetric) error { return PowSym(dst, a, -0.5) }

// PowSym is [Pow] for one matrix.
func PowSym(dst *mat.SymDense, a mat.Symmetric, p float64) error {
	op, err := powOperation(p)
	if err != nil {
		return err
	}
	return op.intoSym(dst, a)
}

// DistanceSym is the [Riemann] distance between two matrices.
func DistanceSym(a, b mat.Symmetric) (float64, error) {
	return distanceOperations[Riemann].numberSym(a, b)
}

// InnerSym is [Inner] at one point.
func InnerSym(x, u, v mat.Symmetric) (float64, error) { return innerOperation.numberSym(x, u, v) }

// ExpMapSym is [ExpMap] at one point.
func ExpMapSym(dst *mat.SymDense, x, v mat.Symmetric) error {
	return expMapOperation.intoSym(dst, x, v)
}

// LogMapSym is [LogMap] at one point.
func LogMapSym(dst *mat.SymDense, x, y mat.Symmetric) error {
	return logMapOperation.intoSym(dst, x, y)
}

// GeodesicSym is [Geodesic] between two matrices.
func GeodesicSym(dst *mat.SymDense, x, y mat.Symmetric, t float64) error {
	op, err := geodesicOperation(t)
	if err != nil {
		return err
	}
	return op.intoSym(dst, x, y)
}

// TransportSym is [Transport] of one vector.
func TransportSym(dst *mat.SymDense, x, y, v mat.Symmetric) error {
	return transportOperation.intoSym(dst, x, y, v)
}
