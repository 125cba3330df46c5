package npy

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spdopt/spdopt/internal/raw"
)

// Writer writes one array in parts, as a little-endian .npy file in C order.
type Writer struct {
	w       io.Writer
	element element
	missing int // elements that are yet to be written
	block   []float64
}

// writableDescrs maps the dtypes that can be written to their descriptions in a header.
var writableDescrs = map[string]string{"float64": "<f8", "float32": "<f4", "complex128": "<c16", "complex64": "<c8"}

// NewWriter writes the header. The dtype is "float64", "float32", "complex128" or "complex64".
func NewWriter(w io.Writer, shape []int, dtype string) (*Writer, error) {
	descr := writableDescrs[dtype]
	if descr == "" {
		return nil, fmt.Errorf("cannot write dtype %q: choose float64, float32, complex128 or complex64", dtype)
	}
	size, err := elements(shape)
	if err != nil {
		return nil, err
	}
	writer := &Writer{w: w, missing: size}
	writer.element, err = parseElement(descr)
	if err != nil {
		return nil, err
	}
	if _, err := w.Write(formatHeader(descr, shape)); err != nil {
		return nil, err
	}
	return writer, nil
}

// WriteValues appends elements, in row-major order. For float32 they are rounded as
// NumPy rounds them. A complex dtype is an error.
func (w *Writer) WriteValues(values []float64) error {
	if w.element.complex {
		return fmt.Errorf("the array is %s: use WriteComplex", w.element.name)
	}
	return w.write(values)
}

// WriteComplex is [Writer.WriteValues] for a complex dtype. A real one is an error.
func (w *Writer) WriteComplex(values []complex128) error {
	if !w.element.complex {
		return fmt.Errorf("the array is %s, which has no imaginary part: use WriteValues", w.element.name)
	}
	return w.write(raw.Floats(values))
}

// write appends the parts of whole elements.
func (w *Writer) write(values []float64) error {
	count := len(values) / w.element.parts()
	if count > w.missing {
		return fmt.Errorf("%d elements are more than the %d that the shape has left", count, w.missing)
	}
	w.missing -= count
	if w.element.bytes == 8 && !w.element.swapped {
		_, err := w.w.Write(memoryOf(values))
		return err
	}
	if w.block == nil {
		w.block = make([]float64, blockElements)
	}
	for part := range slices.Chunk(values, blockElements) {
		stored := memoryOf(w.block)[:len(part)*w.element.bytes]
		if w.element.bytes == 8 {
			copy(w.block, part)
		} else {
			singles := viewAs[float32](stored)
			for i, x := range part {
				singles[i] = float32(x)
			}
		}
		if w.element.swapped {
			swapBytes(stored, w.element.bytes)
		}
		if _, err := w.w.Write(stored); err != nil {
			return err
		}
	}
	return nil
}

// Close reports an error if elements are missing. It does not close the
// underlying writer.
func (w *Writer) Close() error {
	if w.missing > 0 {
		return fmt.Errorf("the array lacks its last %d elements", w.missing)
	}
	return nil
}

// WriteFile writes a float64 array to a file, as [os.WriteFile] writes bytes.
func WriteFile(path string, values []float64, shape []int) (err error) {
	size, err := elements(shape)
	if err != nil || size != len(values) {
		return fmt.Errorf("an array of shape %v cannot have %d elements", shape, len(values))
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	w, err := NewWriter(file, shape, "float64")
	if err != nil {
		return err
	}
	return w.WriteValues(values)
}
