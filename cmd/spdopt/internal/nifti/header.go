// Package nifti reads and writes single-file NIfTI-1 and NIfTI-2 images. A file's first
// axis varies fastest; values come and go in row-major order, with nibabel's shape. The package knows only the
// format: package files decides when to use it.
package nifti

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/shape"
)

const (
	// MaxSize bounds the numbers in an image.
	MaxSize = 1 << 30
	// MaxExtra bounds the bytes before the numbers, and those after them in a stream.
	MaxExtra = 1 << 26
	// HeaderSize is enough of a file for ParseHeader.
	HeaderSize = size2

	size1, size2    = 348, 540
	magic1, magic2  = "n+1\x00", "n+2\x00\r\n\x1a\n"
	extensionFlag   = 4 // bytes that follow a header
	maxAxes         = 7
	intentSymmetric = 1005
)

var errTruncated = errors.New("the NIfTI image is truncated")

// fields1 is the header of NIfTI-1.
type fields1 struct {
	Size                 int32
	_                    [36]byte
	Dim                  [8]int16
	IntentParameters     [3]float32
	Intent, Type, Bits   int16
	_                    int16
	Pixdim               [8]float32
	Offset, Slope, Inter float32
	_                    [3]byte
	Units                uint8
	_                    [128]byte
	QformCode, SformCode int16
	Qform                [6]float32
	Sform                [12]float32
	_                    [16]byte
	Magic                [4]byte
}

// fields2 is the header of NIfTI-2, which can hold any header of NIfTI-1.
type fields2 struct {
	Size                 int32
	Magic                [8]byte
	Type, Bits           int16
	Dim                  [8]int64
	IntentParameters     [3]float64
	Pixdim               [8]float64
	Offset               int64
	Slope, Inter         float64
	_                    [152]byte
	QformCode, SformCode int32
	Qform                [6]float64
	Sform                [12]float64
	_                    int32
	Units, Intent        int32
	_                    [32]byte
}

func convert[To, From number](dst []To, src []From) {
	for i, x := range src {
		dst[i] = To(x)
	}
}

// widen converts the fields that reading needs. An offset that is negative or NaN becomes −1.
func (f *fields1) widen() fields2 {
	wide := fields2{
		Size: f.Size, Type: f.Type, Bits: f.Bits, Offset: -1, Slope: float64(f.Slope), Inter: float64(f.Inter),
		QformCode: int32(f.QformCode), SformCode: int32(f.SformCode), Units: int32(f.Units), Intent: int32(f.Intent),
	}
	if f.Offset >= 0 {
		wide.Offset = int64(min(f.Offset, math.MaxInt32))
	}
	convert(wide.Dim[:], f.Dim[:])
	convert(wide.Pixdim[:], f.Pixdim[:])
	convert(wide.Qform[:], f.Qform[:])
	convert(wide.Sform[:], f.Sform[:])
	return wide
}

// narrow converts a header for writing as NIfTI-1.
func (f *fields2) narrow() fields1 {
	small := fields1{
		Size: size1, Magic: [4]byte([]byte(magic1)), Type: f.Type, Bits: f.Bits,
		Offset: size1 + extensionFlag, Slope: float32(f.Slope),
		QformCode: int16(f.QformCode), SformCode: int16(f.SformCode), Units: uint8(f.Units), Intent: int16(f.Intent),
	}
	convert(small.Dim[:], f.Dim[:])
	convert(small.IntentParameters[:], f.IntentParameters[:])
	convert(small.Pixdim[:], f.Pixdim[:])
	convert(small.Qform[:], f.Qform[:])
	convert(small.Sform[:], f.Sform[:])
	return small
}

// Header describes an image.
type Header struct {
	Dims []int
	// Dtype is NumPy's name for the type that is stored.
	Dtype string
	// Order is n if the last axis holds the lower triangles, row by row, of symmetric n×n
	// matrices, and otherwise 0.
	Order int

	fields    fields2
	byteOrder binary.ByteOrder
}

// version returns the header's size and byte order, or 0 for another format.
func version(start []byte) (size int, order binary.ByteOrder) {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(start) >= 4 && (order.Uint32(start) == size1 || order.Uint32(start) == size2) {
			return int(order.Uint32(start)), order
		}
	}
	return 0, nil
}

// Is reports whether a file starts as NIfTI does.
func Is(start []byte) bool {
	size, _ := version(start)
	return size != 0
}

// ParseHeader reads the start of a file.
func ParseHeader(start []byte) (*Header, error) {
	size, order := version(start)
	if size == 0 {
		return nil, errors.New("this is not a NIfTI image")
	}
	h := &Header{byteOrder: order}
	var singleFile bool
	var err error
	if size == size1 {
		var f fields1
		_, err = binary.Decode(start, order, &f)
		h.fields = f.widen()
		singleFile = string(f.Magic[:]) == magic1
	} else {
		_, err = binary.Decode(start, order, &h.fields)
		singleFile = string(h.fields.Magic[:]) == magic2
	}
	switch {
	case err != nil:
		return nil, errTruncated
	case !singleFile:
		return nil, errors.New("this is the header of a .hdr and .img pair, or a damaged NIfTI image. " +
			"Join a pair with nibabel.save(nibabel.load(FILE), 'x.nii')")
	}
	return h, h.interpret()
}

// interpret validates the fields, fills in their defaults, and sets Dims, Dtype and Order.
func (h *Header) interpret() error {
	f := &h.fields
	if f.Dim[0] < 1 || f.Dim[0] > maxAxes {
		return fmt.Errorf("the NIfTI header is damaged: it has %d axes", f.Dim[0])
	}
	for _, length := range f.Dim[1 : 1+f.Dim[0]] {
		if length < 1 {
			return fmt.Errorf("the NIfTI header is damaged: an axis has the length %d", length)
		}
		h.Dims = append(h.Dims, int(min(length, MaxSize+1)))
	}
	first := int64(f.Size) + extensionFlag
	if f.Offset == 0 {
		f.Offset = first
	}
	if f.Slope == 0 || !finite(f.Slope) {
		f.Slope, f.Inter = 1, 0
	}
	h.Dtype = elements[f.Type].name
	size := shape.Size(h.Dims)
	switch {
	case size < 0 || size > MaxSize:
		return fmt.Errorf("a NIfTI image may have up to %d numbers, but its shape is %v", MaxSize, f.Dim[1:1+f.Dim[0]])
	case slices.Contains(complexTypes, f.Type):
		return errors.New("the NIfTI image is complex, and only real ones are read: " +
			"convert it with numpy.save('x.npy', nibabel.load(FILE).dataobj)")
	case h.Dtype == "":
		return fmt.Errorf("the NIfTI data type %d cannot be read: only integers, float32 and float64 can", f.Type)
	case f.Offset < first || f.Offset > MaxExtra:
		return fmt.Errorf("the NIfTI header is damaged: the data must start between bytes %d and %d", first, MaxExtra)
	case !finite(f.Inter):
		return errors.New("the NIfTI header is damaged: the intercept of its scale is not finite")
	case f.Intent != intentSymmetric:
		return nil
	}
	count := h.Dims[len(h.Dims)-1]
	h.Order = int(math.Sqrt(2 * float64(count)))
	if len(h.Dims) < 4 || h.Order*(h.Order+1)/2 != count {
		return fmt.Errorf("the NIfTI header says symmetric matrices, but the shape %s does not end in their triangles",
			shape.String(h.Dims))
	}
	return nil
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// FileSize is where the image's numbers end.
func (h *Header) FileSize() int64 {
	return h.fields.Offset + int64(shape.Size(h.Dims))*int64(elements[h.fields.Type].bytes)
}

// complexTypes has the codes of complex64, complex128 and complex256.
var complexTypes = []int16{32, 1792, 2048}
