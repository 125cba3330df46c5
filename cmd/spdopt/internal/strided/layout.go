package strided

import "slices"

// Layout says where in a list of numbers each element of an array is.
type Layout struct{ dims, strides []int }

// RowMajor returns the layout in which the last axis varies fastest.
func RowMajor(dims []int) Layout {
	l, stride := Layout{dims, make([]int, len(dims))}, 1
	for k, length := range slices.Backward(dims) {
		l.strides[k], stride = stride, stride*length
	}
	return l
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

// Locate fills places with those of the elements from offset on, in row-major order.
func (l Layout) Locate(places []int, offset int) {
	dims, strides, last := l.dims, l.strides, len(l.dims)-1
	index, place := append(make([]int, 0, 8), dims...), 0
	for axis, length := range slices.Backward(dims) {
		index[axis], offset = offset%length, offset/length
		place += index[axis] * strides[axis]
	}
	step, left := strides[last], dims[last]-index[last]
	for i := range places {
		places[i], place = place, place+step
		left--
		if left > 0 {
			continue
		}
		place, left = place-dims[last]*step, dims[last]
		for axis := last - 1; axis >= 0; axis-- {
			place += strides[axis]
			index[axis]++
			if index[axis] < dims[axis] {
				break
			}
			index[axis], place = 0, place-dims[axis]*strides[axis]
		}
	}
}
