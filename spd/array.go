package spd

import (
	"fmt"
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

// Index returns the k-th part of a along its first axis, sharing a's memory. It panics
// if there is no such part, or if a fails [Array.Check].
func (a Array) Index(k int) Array { return a.part("Index", k, 1) }

// matrix returns the k-th matrix, in row-major order of the batch, for the named accessor.
func (a Array) matrix(accessor string, k int) Array {
	if len(a.Shape) < 2 {
		a.misuse(accessor, k, "a matrix needs two axes")
	}
	return a.part(accessor, k, len(a.Shape)-2)
}

// part returns the k-th subarray, in row-major order of the first batchAxes axes. It checks k
// itself, since slicing would reach into the spare capacity of a reused destination.
func (a Array) part(accessor string, k, batchAxes int) Array {
	if a.Check() != nil {
		a.misuse(accessor, k, fmt.Sprintf("the length of Data, %d, does not fit it", len(a.Data)))
	}
	if len(a.Shape) < batchAxes {
		a.misuse(accessor, k, "it has no axis")
	}
	count := shape.Size(a.Shape[:batchAxes])
	if k < 0 || k >= count {
		a.misuse(accessor, k, fmt.Sprintf("the index is outside [0, %d)", count))
	}
	size := len(a.Data) / count
	end := (k + 1) * size
	return Array{Data: a.Data[k*size : end : end], Shape: a.Shape[batchAxes:], Complex: a.Complex}
}

// misuse panics with a message that names the accessor's call and a's shape.
func (a Array) misuse(accessor string, k int, reason string) {
	panic(fmt.Sprintf("spd: %s(%d) of an array of shape %s: %s", accessor, k, shape.String(a.Shape), reason))
}

// Check reports an error unless Data has as many elements as Shape says.
func (a Array) Check() error {
	parts := a.field().Parts()
	if a.size() != len(a.Data)/parts || len(a.Data)%parts != 0 {
		elements := float64(len(a.Data)) / float64(parts)
		return fault.Shape.Errorf("an array of shape %s cannot have %.17g elements", shape.String(a.Shape), elements)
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

// reshape gives the destination the shape batch × item. It keeps the memory if that is large enough
// and overlaps no input.
func (a *Array) reshape(f geom.Field, batch, item []int, inputs ...Array) error {
	dims := a.Shape
	fits := len(dims) == len(batch)+len(item) &&
		slices.Equal(dims[:len(batch)], batch) && slices.Equal(dims[len(batch):], item)
	if !fits {
		dims = slices.Concat(batch, item)
	}
	size := shape.Size(dims) * f.Parts()
	if size < 0 {
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	overlapsResult := func(in Array) bool { return overlap(a.Data[:size], in.Data) }
	if cap(a.Data) < size || slices.ContainsFunc(inputs, overlapsResult) {
		a.Data = make([]float64, size)
	}
	a.Data = a.Data[:size]
	a.Shape = dims
	a.Complex = bool(f)
	return nil
}

// overlap reports whether two slices share any memory.
func overlap(x, y []float64) bool {
	address := func(p *float64) uintptr { return uintptr(unsafe.Pointer(p)) }
	return len(x) > 0 && len(y) > 0 && address(&x[0]) <= address(&y[len(y)-1]) && address(&y[0]) <= address(&x[len(x)-1])
}
