package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unsafe"
)

var hostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// element is the type of an array's elements.
type element struct {
	name string
	// bytes is the size of one number. A complex element is two numbers.
	bytes   int
	complex bool
	// widen converts numbers in the host's byte order. It is nil for float64.
	widen func(dst []float64, src []byte)
	// swapped says that the file's byte order is not the host's.
	swapped bool
}

var elementsByCode = map[string]element{
	"c16": {name: "complex128", bytes: 8, complex: true},
	"c8":  {name: "complex64", bytes: 4, complex: true, widen: widen[float32]},

	"f8": {name: "float64", bytes: 8},
	"f4": {name: "float32", bytes: 4, widen: widen[float32]},
	"f2": {name: "float16", bytes: 2, widen: widenHalves},
	"i8": {name: "int64", bytes: 8, widen: widen[int64]},
	"i4": {name: "int32", bytes: 4, widen: widen[int32]},
	"i2": {name: "int16", bytes: 2, widen: widen[int16]},
	"i1": {name: "int8", bytes: 1, widen: widen[int8]},
	"u8": {name: "uint64", bytes: 8, widen: widen[uint64]},
	"u4": {name: "uint32", bytes: 4, widen: widen[uint32]},
	"u2": {name: "uint16", bytes: 2, widen: widen[uint16]},
	"u1": {name: "uint8", bytes: 1, widen: widen[uint8]},
	"b1": {name: "bool", bytes: 1, widen: widen[uint8]},
}

// parts returns the numbers in one element.
func (e element) parts() int {
	if e.complex {
		return 2
	}
	return 1
}

func parseElement(descr string) (element, error) {
	code := descr
	if code != "" && strings.Contains("<>|=", code[:1]) {
		code = code[1:]
	}
	if e, known := elementsByCode[code]; known {
		e.swapped = e.bytes > 1 && (descr[0] == '>' && !hostIsBigEndian || descr[0] == '<' && hostIsBigEndian)
		return e, nil
	}
	kind := code[:min(1, len(code))]
	switch kind {
	case "O":
		return element{}, errors.New("the array holds pickled Python objects, which are never loaded: " +
			"save a numeric array of one shape, as numpy.stack makes")
	case "c":
		return element{}, fmt.Errorf("complex elements of type %.40q cannot be read: convert the array with astype(complex)",
			descr)
	case "S", "U":
		return element{}, errors.New("the array holds text, not numbers")
	}
	return element{}, fmt.Errorf("elements of type %.40q cannot be read: convert the array with astype(float)", descr)
}

type number interface {
	float32 | float64 | int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64
}

// memoryOf returns the bytes of values.
func memoryOf[T number](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(T(0))))
}

// viewAs returns the memory of src as numbers. It must be aligned for T.
func viewAs[T number](src []byte) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(src))), len(src)/int(unsafe.Sizeof(T(0))))
}

func widen[T number](dst []float64, src []byte) {
	for i, x := range viewAs[T](src) {
		dst[i] = float64(x)
	}
}

// widenHalves converts IEEE 754 binary16 numbers: a sign, 5 bits of exponent and 10 of fraction.
func widenHalves(dst []float64, src []byte) {
	for i, bits := range viewAs[uint16](src) {
		var x float64
		exponent := int(bits >> 10 & 31)
		fraction := float64(bits & 1023)
		switch {
		case exponent == 0: // zero or subnormal
			x = math.Ldexp(fraction, -24)
		case exponent < 31:
			x = math.Ldexp(1024+fraction, exponent-25)
		case fraction == 0:
			x = math.Inf(1)
		default:
			x = math.NaN()
		}
		dst[i] = math.Copysign(x, float64(int16(bits)))
	}
}

func swapBytes(data []byte, size int) {
	for ; len(data) > 0; data = data[size:] {
		slices.Reverse(data[:size])
	}
}
