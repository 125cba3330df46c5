package nifti

import (
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
	"github.com/spdopt/spdopt/internal/shape"
)

// Output describes an image to write.
type Output struct {
	Dims []int
	// Order is as in Header.
	Order int
	// Like gives the geometry and the version. Without it there is no geometry.
	Like          *Header
	Float32, Gzip bool
	// Stacked says that the values come with the fourth axis first: one volume after another.
	Stacked bool
}

// Writer holds an image in memory, and writes it on Close.
type Writer interface {
	// WriteValues appends values, in row-major order.
	WriteValues(values []float64) error
	Close() error
}

// Check refuses a shape that no image can have.
func (o Output) Check() error {
	size := shape.Size(o.Dims)
	if len(o.Dims) == 0 || len(o.Dims) > maxAxes || size < 1 || size > MaxSize {
		return fmt.Errorf("a NIfTI image has 1 to %d axes and 1 to %d numbers, but the result's shape is %s",
			maxAxes, MaxSize, shape.String(o.Dims))
	}
	return nil
}

// NewWriter starts an image that has passed Check.
func NewWriter(out io.Writer, o Output) Writer {
	layout := planes(o.Dims)
	if o.Stacked {
		layout = layout.Rotated(0, 3).Rotated(1, len(o.Dims)-3)
	}
	if o.Float32 {
		return &writer[float32]{Output: o, out: out, planes: layout}
	}
	return &writer[float64]{Output: o, out: out, planes: layout}
}

// header returns a fields1, or a fields2 if an axis is too long for NIfTI-1 or Like is NIfTI-2.
func (o Output) header() any {
	f := fields2{
		Size: size2, Magic: [8]byte([]byte(magic2)), Type: typeFloat64, Bits: 64, Offset: size2 + extensionFlag, Slope: 1,
		Dim: [8]int64{int64(len(o.Dims)), 1, 1, 1, 1, 1, 1, 1}, Pixdim: [8]float64{1, 1, 1, 1, 1, 1, 1, 1},
	}
	for axis, length := range o.Dims {
		f.Dim[1+axis] = int64(length)
	}
	if o.Float32 {
		f.Type, f.Bits = typeFloat32, 32
	}
	if o.Order > 0 {
		f.Intent = intentSymmetric
		f.IntentParameters[0] = float64(o.Order)
	}
	wide := slices.Max(o.Dims) > math.MaxInt16
	if o.Like != nil {
		like := &o.Like.fields
		f.Pixdim, f.Units = like.Pixdim, like.Units
		f.QformCode, f.Qform = like.QformCode, like.Qform
		f.SformCode, f.Sform = like.SformCode, like.Sform
		wide = wide || like.Size == size2
	}
	if wide {
		return f
	}
	return f.narrow()
}

type writer[T float32 | float64] struct {
	Output
	out       io.Writer
	planes    strided.Layout
	positions [runSize]int
	values    []T
	written   int
}

func (w *writer[T]) WriteValues(values []float64) error {
	if w.values == nil {
		w.values = make([]T, shape.Size(w.Dims))
	}
	if w.written+len(values) > len(w.values) {
		return errors.New("too many values for the image")
	}
	for len(values) > 0 {
		dst := w.values
		positions := w.positions[:min(len(values), runSize)]
		w.planes.Locate(positions, w.written)
		for i, position := range positions {
			dst[position] = T(values[i])
		}
		values = values[len(positions):]
		w.written += len(positions)
	}
	return nil
}

func (w *writer[T]) Close() error {
	if w.written != shape.Size(w.Dims) {
		return errors.New("too few values for the image")
	}
	if !w.Gzip {
		return w.writeTo(w.out)
	}
	zipped, err := gzip.NewWriterLevel(w.out, gzip.BestSpeed)
	if err == nil {
		err = w.writeTo(zipped)
	}
	if err != nil {
		return err
	}
	return zipped.Close()
}

func (w *writer[T]) writeTo(out io.Writer) error {
	header, err := binary.Append(nil, binary.LittleEndian, w.header())
	if err != nil {
		return err
	}
	if _, err := out.Write(append(header, make([]byte, extensionFlag)...)); err != nil {
		return err
	}
	count := w.Dims[0]
	size := shape.Size(w.Dims[1:])
	rows := max(1, blockSize/count)
	block := make([]T, rows*count)
	for row := 0; row < size; row += rows {
		rows = min(rows, size-row)
		for x := range count {
			for i, value := range w.values[x*size+row:][:rows] {
				block[i*count+x] = value
			}
		}
		convertByteOrder(block, binary.LittleEndian)
		if _, err := out.Write(memoryOf(block[:rows*count])); err != nil {
			return err
		}
	}
	return nil
}
