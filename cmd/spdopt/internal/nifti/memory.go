package nifti

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
)

const (
	// blockSize is how many numbers pass between a file and its planes at a time.
	blockSize = 1 << 16
	// runSize is how many positions in the planes are computed at a time.
	runSize = 1 << 10
)

type number interface {
	float32 | float64 | int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

// planes lays an image out in memory, one plane after another. A plane is the numbers that share
// a first index, in the file's order. Reordering by way of planes stays within the cache.
func planes(dims []int) strided.Layout {
	return strided.ColumnMajor(slices.Concat(dims[1:], dims[:1])).Rotated(0, len(dims)-1)
}

func memoryOf[T number](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// convertByteOrder converts values between the host's byte order and another.
func convertByteOrder[T number](values []T, order binary.ByteOrder) {
	probe := []byte{0, 1}
	if order.Uint16(probe) == binary.NativeEndian.Uint16(probe) {
		return
	}
	for value := range slices.Chunk(memoryOf(values), int(unsafe.Sizeof(T(0)))) {
		slices.Reverse(value)
	}
}
