package nifti

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/spdopt/spdopt/internal/shape"
)

// blockSize is how many numbers pass between a file and its planes at a time.
const blockSize = 1 << 16

type number interface {
	float32 | float64 | int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

// planes walks an image in row-major order. A plane is the numbers that share a first index,
// in the file's order. Reordering by way of planes stays within the cache.
type planes struct {
	count, size    int
	dims, strides  []int
	index, scratch []int
}

func newPlanes(dims []int) planes {
	p := planes{count: dims[0], size: shape.Size(dims[1:]), dims: dims[1:], index: make([]int, len(dims)-1), scratch: make([]int, 1<<10)}
	for axis := range p.dims {
		p.strides = append(p.strides, shape.Size(p.dims[:axis]))
	}
	return p
}

// locate returns the plane of the number at offset, and the places in it of that number and
// of some that follow: no more than most in all.
func (p *planes) locate(offset, most int) (plane int, places []int) {
	plane, within := offset/p.size, offset%p.size
	places = p.scratch[:min(most, len(p.scratch), p.size-within)]
	place, dims, strides, index := 0, p.dims, p.strides, p.index
	for axis, length := range slices.Backward(dims) {
		index[axis], within = within%length, within/length
		place += index[axis] * strides[axis]
	}
	for i := range places {
		places[i] = place
		for axis := len(dims) - 1; axis >= 0; axis-- {
			place += strides[axis]
			if index[axis]++; index[axis] < dims[axis] {
				break
			}
			index[axis], place = 0, place-dims[axis]*strides[axis]
		}
	}
	return plane, places
}

func memoryOf[T number](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// reorder converts values between the host's byte order and another.
func reorder[T number](values []T, order binary.ByteOrder) {
	if probe := []byte{0, 1}; order.Uint16(probe) != binary.NativeEndian.Uint16(probe) {
		for value := range slices.Chunk(memoryOf(values), int(unsafe.Sizeof(T(0)))) {
			slices.Reverse(value)
		}
	}
}
