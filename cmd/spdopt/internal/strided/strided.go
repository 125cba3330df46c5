// Package strided holds an array in memory as it was stored, and reads it with its axes
// in any order.
package strided

import "slices"

// MaxSize is the most numbers that a caller may hold.
const MaxSize = 1 << 30

const pageBytes = 1 << 20

// Store is a list of numbers of Width bytes each. It grows only as they arrive.
type Store struct {
	Width  int
	Decode func([]byte) float64
	pages  [][]byte
}

// Write appends bytes, and never fails.
func (s *Store) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(s.pages) == 0 {
			s.pages = [][]byte{nil}
		} else if len(s.pages[len(s.pages)-1]) == pageBytes {
			s.pages = append(s.pages, make([]byte, 0, pageBytes))
		}
		page := &s.pages[len(s.pages)-1]
		count := min(len(rest), pageBytes-len(*page))
		*page, rest = append(*page, rest[:count]...), rest[count:]
	}
	return len(p), nil
}

// Array is a view of a Store. It implements batch.Source.
type Array struct {
	store         *Store
	dims, strides []int
}

// RowMajor returns the view in which the last axis varies fastest.
func (s *Store) RowMajor(dims []int) *Array {
	a := &Array{s, dims, make([]int, len(dims))}
	stride := s.Width
	for k, length := range slices.Backward(dims) {
		a.strides[k], stride = stride, stride*length
	}
	return a
}

// ColumnMajor returns the view in which the first axis varies fastest.
func (s *Store) ColumnMajor(dims []int) *Array { return s.RowMajor(reversed(dims)).Reversed() }

func reversed(list []int) []int {
	list = slices.Clone(list)
	slices.Reverse(list)
	return list
}

// Reversed returns the view whose axes are in the opposite order.
func (a *Array) Reversed() *Array { return &Array{a.store, reversed(a.dims), reversed(a.strides)} }

// Rotated returns the view in which the axes from first to before end have moved to the back.
func (a *Array) Rotated(first, end int) *Array {
	rotate := func(list []int) []int { return slices.Concat(list[:first], list[end:], list[first:end]) }
	return &Array{a.store, rotate(a.dims), rotate(a.strides)}
}

// Shape returns the lengths of the axes.
func (a *Array) Shape() []int { return a.dims }

// ReadValues fills dst with the view's elements from offset on, in row-major order.
func (a *Array) ReadValues(dst []float64, offset int) error {
	length, step := a.dims[len(a.dims)-1], a.strides[len(a.dims)-1]
	for len(dst) > 0 {
		at, rest := 0, offset
		for k, n := range slices.Backward(a.dims) {
			at, rest = at+rest%n*a.strides[k], rest/n
		}
		count := min(len(dst), length-offset%length)
		for k := range dst[:count] {
			dst[k] = a.store.Decode(a.store.pages[at/pageBytes][at%pageBytes:])
			at += step
		}
		dst, offset = dst[count:], offset+count
	}
	return nil
}
