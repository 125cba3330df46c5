// Package strided finds an array's elements with its axes in any order, and holds an array
// in memory as it was stored.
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
	store  *Store
	layout Layout
}

// RowMajor returns the view in which the last axis varies fastest.
func (s *Store) RowMajor(dims []int) *Array { return &Array{s, RowMajor(dims)} }

// ColumnMajor returns the view in which the first axis varies fastest.
func (s *Store) ColumnMajor(dims []int) *Array { return &Array{s, ColumnMajor(dims)} }

// Reversed returns the view whose axes are in the opposite order.
func (a *Array) Reversed() *Array { return &Array{a.store, a.layout.Reversed()} }

// Rotated returns the view in which the axes from first to before end have moved to the back.
func (a *Array) Rotated(first, end int) *Array { return &Array{a.store, a.layout.Rotated(first, end)} }

// Shape returns the lengths of the axes.
func (a *Array) Shape() []int { return a.layout.dims }

// ReadValues fills dst with the view's elements from offset on, in row-major order.
func (a *Array) ReadValues(dst []float64, offset int) error {
	var places [256]int
	for part := range slices.Chunk(dst, len(places)) {
		a.layout.Locate(places[:len(part)], offset)
		for k := range part {
			at := places[k] * a.store.Width
			part[k] = a.store.Decode(a.store.pages[at/pageBytes][at%pageBytes:])
		}
		offset += len(part)
	}
	return nil
}
