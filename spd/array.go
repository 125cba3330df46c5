package spd

import (
	"slices"
	"unsafe"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
)

// MaxOrder is the largest n for which n×n matrices are accepted. Complex ones
// may have half of it.
const MaxOrder = geom.MaxOrder

// Array is an array of any number of axes in row-major (C) order, as in NumPy.
// A batch of 100 matrices of order 8 has the shape {100, 8, 8}.
type Array struct {
	Data  []float64
	Shape []int
	// Complex says that Data has each element's real and imaginary part in turn. See
	// [NewComplex].
	Complex bool
}

// NewArray wraps data, without copying it, in the given shape. If data is nil
// it allocates zeros.
func NewArray(data []float64, shape ...int) Array {
	a := Array{Data: data, Shape: shape}
	if data == nil {
		a.Data = make([]float64, a.size())
	}
	return a
}

func (a Array) size() int { return shape.Size(a.Shape) }

// Index returns the k-th part of a along its first axis, sharing a's memory.
func (a Array) Index(k int) Array {
	size := len(a.Data) / a.Shape[0]
	return Array{Data: a.Data[k*size : (k+1)*size : (k+1)*size], Shape: a.Shape[1:], Complex: a.Complex}
}

// Check reports an error unless Data has as many elements as Shape says.
func (a Array) Check() error {
	if parts := a.field().Parts(); a.size() != len(a.Data)/parts || len(a.Data)%parts != 0 {
		return fault.Shape.Errorf("an array of shape %s cannot have %.17g elements", shape.String(a.Shape), float64(len(a.Data))/float64(parts))
	}
	return nil
}

// matrices returns the batch shape of an array of square matrices, and the order at which
// they are worked on.
func (a Array) matrices() (batch []int, n int, err error) {
	if err := a.Check(); err != nil {
		return nil, 0, err
	}
	return geom.Matrices(a.field(), a.Shape)
}

// reshape gives the destination the shape batch × item.
func (a *Array) reshape(f geom.Field, batch, item []int, inputs ...Array) error {
	dims := a.Shape
	if len(dims) != len(batch)+len(item) || !slices.Equal(dims[:len(batch)], batch) || !slices.Equal(dims[len(batch):], item) {
		dims = slices.Concat(batch, item)
	}
	size := shape.Size(dims) * f.Parts()
	if size < 0 {
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	if cap(a.Data) < size || slices.ContainsFunc(inputs, func(in Array) bool { return overlap(a.Data[:size], in.Data) }) {
		a.Data = make([]float64, size)
	}
	a.Data, a.Shape, a.Complex = a.Data[:size], dims, bool(f)
	return nil
}

func overlap(x, y []float64) bool {
	address := func(p *float64) uintptr { return uintptr(unsafe.Pointer(p)) }
	return len(x) > 0 && len(y) > 0 && address(&x[0]) <= address(&y[len(y)-1]) && address(&y[0]) <= address(&x[len(x)-1])
}
