package matlab

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
	"github.com/spdopt/spdopt/internal/shape"
)

// Writer takes an array in row-major order, and holds it until Close writes it as X.
type Writer struct {
	strided.Floats
	out io.Writer
	// view has the axes that the file will have.
	view *strided.Array
	// width is the bytes of one number in the file.
	width int
	// missing counts the elements that are yet to be written.
	missing int
}

// NewWriter refuses an array that level 5 cannot hold. The dtype is "float64", "float32",
// "complex128" or "complex64". The argument leading counts the axes at the end of dims that move to the front
// in the file. A vector is written as a column.
func NewWriter(out io.Writer, dims []int, dtype string, leading int) (*Writer, error) {
	parts := 1
	if dtype == "complex128" || dtype == "complex64" {
		parts = 2
	}
	w := &Writer{Floats: strided.NewFloats(parts), out: out, width: 8, missing: shape.Size(dims)}
	if dtype == "float32" || dtype == "complex64" {
		w.width = 4
	}
	hasLongAxis := slices.ContainsFunc(dims, func(n int) bool { return n > math.MaxInt32 })
	if w.missing < 0 || w.missing > maxBytes/w.width/parts || hasLongAxis {
		return nil, fmt.Errorf("a MATLAB file holds an array of under 2 GiB, but the result is %s %s: write .npy",
			dtype, shape.String(dims))
	}
	for len(dims) < 2 {
		dims = append(slices.Clone(dims), 1)
		leading = 0
	}
	w.view = strided.RowMajor(dims).View(w.Floats...).Rotated(0, len(dims)-leading)
	return w, nil
}

// Shape returns the shape that the file will have.
func (w *Writer) Shape() []int { return w.view.Shape() }

// WriteValues appends elements. A complex one is its two parts in turn.
func (w *Writer) WriteValues(values []float64) error {
	w.missing -= len(values) / w.view.Parts()
	return w.Floats.WriteValues(values)
}

// Close writes the file. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.missing != 0 {
		return errors.New("the numbers written do not fit the array's shape")
	}
	count := shape.Size(w.view.Shape())
	_, err := w.out.Write(w.header(count * w.width))
	for k := 0; k < w.view.Parts() && err == nil; k++ {
		err = w.writePart(w.view.Part(k).Reversed(), count)
	}
	return err
}

// writePart writes a tagged element of real numbers.
func (w *Writer) writePart(columnMajor *strided.Array, count int) error {
	kind := miDouble
	if w.width == 4 {
		kind = miSingle
	}
	b := appendWords(nil, kind, count*w.width)
	block := make([]float64, min(count, 1<<15))
	for offset := 0; offset < count; offset += len(block) {
		part := block[:min(len(block), count-offset)]
		if err := columnMajor.ReadValues(part, offset); err != nil {
			return err
		}
		for _, x := range part {
			if w.width == 4 {
				b = binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(x)))
			} else {
				b = binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
			}
		}
		if _, err := w.out.Write(b); err != nil {
			return err
		}
		b = b[:0]
	}
	padding := make([]byte, paddingAfter(int64(count*w.width)))
	_, err := w.out.Write(append(b, padding...))
	return err
}

// header returns the file's header, and the array's tag, class, shape and name. Its parts take partBytes each.
func (w *Writer) header(partBytes int) []byte {
	class := doubleClass
	dims := w.view.Shape()
	if w.width == 4 {
		class = singleClass
	}
	if w.view.Parts() == 2 {
		class |= complexFlag
	}
	description := slices.Concat(
		[]int{miUint32, 8, class, 0},
		[]int{miInt32, 4 * len(dims)}, dims, make([]int, len(dims)%2), // padded to 8 bytes
		[]int{1<<16 | miInt8, 'X'}, // the name, as a small element of 1 byte
	)
	taggedPartBytes := tagBytes + partBytes + int(paddingAfter(int64(partBytes)))

	b := fmt.Appendf(nil, "%-116s", "MATLAB 5.0 MAT-file, written by spdopt")
	b = append(b, make([]byte, 8)...) // no subsystem data
	b = binary.LittleEndian.AppendUint16(b, versionLevel5)
	b = append(b, "IM"...) // little-endian
	b = appendWords(b, miMatrix, 4*len(description)+w.view.Parts()*taggedPartBytes)
	return appendWords(b, description...)
}

func appendWords(b []byte, words ...int) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, uint32(word))
	}
	return b
}
