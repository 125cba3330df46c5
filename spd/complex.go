package spd

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
)

// NewComplex is [NewArray] for complex numbers.
func NewComplex(data []complex128, dims ...int) Array {
	if data == nil {
		data = make([]complex128, shape.Size(dims))
	}
	return Array{Data: raw.Floats(data), Shape: dims, Complex: true}
}

// Complexes returns a's elements. They share its memory if it is complex.
func (a Array) Complexes() []complex128 { return raw.Complexes(a.promoted().Data) }

// FromCMatrices is [FromMatrices] for gonum's complex matrices.
func FromCMatrices[M mat.CMatrix](matrices ...M) Array {
	values, dims := stack[complex128](matrices)
	return NewComplex(values, dims...)
}

// CDense returns the k-th matrix, in row-major order of the batch. It shares a's memory
// if a is complex. It panics if there is no such matrix.
func (a Array) CDense(k int) *mat.CDense {
	item := a.matrix("CDense", k)
	return mat.NewCDense(item.Shape[0], item.Shape[1], item.Complexes())
}

func (a Array) field() geom.Field { return geom.Field(a.Complex) }

// promoted copies a real array into a complex one.
func (a Array) promoted() Array {
	if a.Complex {
		return a
	}
	return Array{Data: geom.Promote(a.Data), Shape: a.Shape, Complex: true}
}

func anyComplex(arrays ...Array) geom.Field {
	return geom.Field(slices.ContainsFunc(arrays, func(a Array) bool { return a.Complex }))
}
