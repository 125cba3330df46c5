package call

import (
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/spdopt/spdopt/internal/shape"
)

const (
	// A search samples this many matrices, and a corner of each with this many rows.
	sampledMatrices, cornerRows = 64, 6
	// convincingMatrices is how many symmetric ones are no chance, even among counts that are mostly zero.
	convincingMatrices = 16
	// cornerRounding is the asymmetry that rounding explains, as a fraction of the spread of a corner's
	// elements. Their size would not do: a signal with a large offset is nearly constant.
	cornerRounding = 1e-4
)

// AxisPair is two axes of an array, in rising order.
type AxisPair [2]int

// MatrixSearch looks for symmetric or Hermitian matrices on other axes than those of an array's items.
type MatrixSearch struct {
	dims, origin []int
	// items are the axes that items are read from, and others the pairs that could hold matrices instead.
	items  AxisPair
	others []AxisPair
}

// NewMatrixSearch prepares a search of arrays of the shape dims. It returns nil if the shape leaves nothing
// to find. For a chunk of a larger array, whole is that array's shape, and origin is the chunk's place
// on its leading axes. Otherwise both are nil.
func NewMatrixSearch(dims []int, items AxisPair, whole, origin []int) *MatrixSearch {
	if shape.Size(dims) <= 0 {
		return nil
	}
	s := &MatrixSearch{dims: dims, origin: make([]int, len(dims)), items: items}
	if len(whole) == len(dims) {
		copy(s.origin, origin)
	} else {
		whole = dims
	}
	for b := range dims {
		for a := range b {
			pair := AxisPair{a, b}
			_, rows := s.diagonalBlock(pair)
			if pair != items && whole[a] == whole[b] && rows >= 2 {
				s.others = append(s.others, pair)
			}
		}
	}
	if s.others == nil {
		return nil
	}
	return s
}

// Find returns the axes that hold matrices, unless the items are symmetric too. element gives the array's
// elements in row-major order. An ordinary array is dismissed after four of them for each pair of equal axes.
func (s *MatrixSearch) Find(element func(k int) complex128) (axes AxisPair, found bool) {
	k := slices.IndexFunc(s.others, func(pair AxisPair) bool {
		symmetric, convincing := s.sample(pair, element)
		return symmetric && convincing
	})
	if k < 0 {
		return axes, false
	}
	if s.dims[s.items[0]] != s.dims[s.items[1]] {
		return s.others[k], true
	}
	symmetric, _ := s.sample(s.items, element)
	return s.others[k], !symmetric
}

// diagonalBlock returns the first index that the chunk has on both axes, and how many it has.
func (s *MatrixSearch) diagonalBlock(pair AxisPair) (first, rows int) {
	a, b := pair[0], pair[1]
	first = max(s.origin[a], s.origin[b])
	return first, min(s.origin[a]+s.dims[a], s.origin[b]+s.dims[b]) - first
}

// sample reports whether matrices spread evenly over the array are all symmetric on a pair of axes,
// and whether enough of them are so for no trivial reason.
func (s *MatrixSearch) sample(pair AxisPair, element func(k int) complex128) (symmetric, convincing bool) {
	a, b := pair[0], pair[1]
	first, rows := s.diagonalBlock(pair)
	rowStep, columnStep := shape.Size(s.dims[a+1:]), shape.Size(s.dims[b+1:])
	inset := (first-s.origin[a])*rowStep + (first-s.origin[b])*columnStep
	count := shape.Size(s.dims) / s.dims[a] / s.dims[b]
	samples, telling := min(count, sampledMatrices), 0
	for k := range samples {
		start := inset + s.offset(pair, k*(count-1)/max(samples-1, 1))
		var c corner
		if !c.load(min(rows, cornerRows), func(i, j int) complex128 { return element(start + i*rowStep + j*columnStep) }) {
			return false, false
		}
		if c.isTelling() {
			telling++
		}
	}
	return true, 2*telling > samples || telling >= convincingMatrices
}

// offset returns where a matrix on a pair of axes starts, given its row-major index along the other axes.
func (s *MatrixSearch) offset(pair AxisPair, index int) (offset int) {
	step := 1
	for axis, length := range slices.Backward(s.dims) {
		if axis != pair[0] && axis != pair[1] {
			offset += index % length * step
			index /= length
		}
		step *= length
	}
	return offset
}

// corner is the first rows and columns of a matrix.
type corner struct {
	elements [cornerRows][cornerRows]complex128
	rows     int
	// spread is the largest distance of an element from the first that is a number.
	spread float64
}

// load reads a row and a column at a time, and reports whether they stay Hermitian. It passes over NaN.
func (c *corner) load(rows int, at func(i, j int) complex128) bool {
	base, asymmetry := cmplx.NaN(), 0.0
	for i := range rows {
		for j := range i + 1 {
			lower := at(i, j)
			upper := lower
			if j < i {
				upper = at(j, i)
			}
			c.elements[i][j], c.elements[j][i] = lower, upper
			if cmplx.IsNaN(lower+upper) || cmplx.IsInf(lower+upper) {
				continue
			}
			if cmplx.IsNaN(base) {
				base = lower
			}
			c.spread = max(c.spread, cmplx.Abs(lower-base), cmplx.Abs(upper-base))
			asymmetry = max(asymmetry, cmplx.Abs(lower-cmplx.Conj(upper)))
		}
		// Two rows may be too alike to judge rounding by, so only a gross asymmetry ends the reading.
		if i > 0 && asymmetry > cornerRounding*max(c.spread, cmplx.Abs(base)) {
			return false
		}
	}
	c.rows = rows
	return asymmetry <= cornerRounding*c.spread
}

// isTelling reports whether a corner's symmetry says anything. It does not if the corner is constant, or
// constant along its antidiagonals, as the sliding windows of a signal are.
func (c *corner) isTelling() bool {
	return c.spread > 0 && (c.rows < 3 || c.elements[1][1] != c.elements[0][2])
}

// MoveAxes is the NumPy call that puts the pair last.
func (p AxisPair) MoveAxes() string {
	return fmt.Sprintf("np.moveaxis(x, (%d, %d), (-2, -1))", p[0], p[1])
}

// MisplacedMatrices words the warning for what a [MatrixSearch] found in the named array.
// The remedy says how to have the items read from the axes found.
func (c *Call) MisplacedMatrices(v Voice, name string, isComplex bool, s *MatrixSearch, found AxisPair,
	remedy string,
) string {
	kind := "symmetric"
	if isComplex {
		kind = "Hermitian"
	}
	place := fmt.Sprintf("axes %d and %d, counted from 0", found[0], found[1])
	if found == (AxisPair{0, 1}) {
		place = "first two axes"
	}
	read := "last"
	if s.items == (AxisPair{0, 1}) {
		read = "first"
	}
	text := fmt.Sprintf("%s has %s matrices on its %s, but items are read from the %s two: %s",
		name, kind, place, read, remedy)
	items, err := c.Items()
	if err == nil && items[0] == ItemSignal {
		text += fmt.Sprintf("; they are not signals, so use %s, with no problem or setting that is for signals", v.solve())
	}
	return text
}
