// Package strided holds an array in memory as a file stores it, and reads it with the axes in any order.
// It serves the file formats that are not row-major, such as MATLAB's and NIfTI, and knows none of them.
package strided

import "slices"

// MaxSize is the most numbers that a caller may hold.
const MaxSize = 1 << 30

const pageBytes = 1 << 20

// Store is a list of encoded numbers of Width bytes each. It grows a page at a time as bytes are written,
// so a header that claims a huge array allocates nothing. Decode converts the number at the start of its argument.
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
		*page = append(*page, rest[:count]...)
		rest = rest[count:]
	}
	return len(p), nil
}

// Array is a view of a Store, or of two with the real and the imaginary parts.
type Array struct {
	parts  []*Store
	layout Layout
}

// View returns the array that has this layout in each of the stores.
func (l Layout) View(parts ...*Store) *Array { return &Array{parts, l} }

// Parts returns how many numbers an element has: 2 if it is complex.
func (a *Array) Parts() int { return len(a.parts) }

// Part returns the view of the real parts for 0, and of the imaginary ones for 1.
func (a *Array) Part(k int) *Array { return a.layout.View(a.parts[k]) }

// Reversed returns the view whose axes are in the opposite order.
func (a *Array) Reversed() *Array { return &Array{a.parts, a.layout.Reversed()} }

// Rotated returns the view in which the axes from first to before end have moved to the back.
func (a *Array) Rotated(first, end int) *Array { return &Array{a.parts, a.layout.Rotated(first, end)} }

// Shape returns the lengths of the axes.
func (a *Array) Shape() []int { return a.layout.dims }

// ReadValues fills dst with the view's elements from offset on, in row-major order. A complex
// one takes two entries of dst.
func (a *Array) ReadValues(dst []float64, offset int) error {
	var positions [256]int
	step := len(a.parts)
	for block := range slices.Chunk(dst, len(positions)*step) {
		located := positions[:len(block)/step]
		a.layout.Locate(located, offset)
		for part, store := range a.parts {
			for k, position := range located {
				at := position * store.Width
				block[k*step+part] = store.Decode(store.pages[at/pageBytes][at%pageBytes:])
			}
		}
		offset += len(located)
	}
	return nil
}
