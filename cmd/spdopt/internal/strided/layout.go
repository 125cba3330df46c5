package strided

import "slices"

// Layout maps an array's indices to a position in a flat list: the sum of each index times its axis's stride.
type Layout struct{ dims, strides []int }

// RowMajor returns the layout in which the last axis varies fastest.
func RowMajor(dims []int) Layout {
	strides := make([]int, len(dims))
	stride := 1
	for axis, length := range slices.Backward(dims) {
		strides[axis] = stride
		stride *= length
	}
	return Layout{dims, strides}
}

// ColumnMajor returns the layout in which the first axis varies fastest.
func ColumnMajor(dims []int) Layout { return RowMajor(reversed(dims)).Reversed() }

func reversed(list []int) []int {
	list = slices.Clone(list)
	slices.Reverse(list)
	return list
}

// Reversed puts the axes in the opposite order. No element moves.
func (l Layout) Reversed() Layout { return Layout{reversed(l.dims), reversed(l.strides)} }

// Rotated moves the axes from first to before end to the back. No element moves.
func (l Layout) Rotated(first, end int) Layout {
	rotate := func(list []int) []int { return slices.Concat(list[:first], list[end:], list[first:end]) }
	return Layout{rotate(l.dims), rotate(l.strides)}
}

// Locate fills positions with where consecutive elements are stored. The elements are counted in row-major
// order, and the first is number offset.
func (l Layout) Locate(positions []int, offset int) {
	dims, strides := l.dims, l.strides
	last := len(dims) - 1
	index := append(make([]int, 0, 8), dims...) // Up to 8 axes need no allocation.
	position := 0
	for axis, length := range slices.Backward(dims) {
		index[axis] = offset % length
		offset /= length
		position += index[axis] * strides[axis]
	}
	step := strides[last]
	leftInRow := dims[last] - index[last]
	for i := range positions {
		positions[i] = position
		position += step
		leftInRow--
		if leftInRow > 0 {
			continue
		}
		// Go back to the start of the row, and carry into the earlier axes.
		position -= dims[last] * step
		leftInRow = dims[last]
		for axis := last - 1; axis >= 0; axis-- {
			position += strides[axis]
			index[axis]++
			if index[axis] < dims[axis] {
				break
			}
			index[axis] = 0
			position -= dims[axis] * strides[axis]
		}
	}
}
