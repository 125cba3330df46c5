package nifti

import (
	"errors"
	"fmt"
	"io"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
	"github.com/spdopt/spdopt/internal/shape"
)

// A reader holds a slab of planes: slabSize numbers, or more if the file would otherwise
// be read over more than maxPasses times.
const (
	slabSize  = 1 << 22
	maxPasses = 6
)

const typeFloat32, typeFloat64 = 16, 64

// elements maps NIfTI's codes of data types to NumPy's name, the size and a reader.
var elements = map[int16]struct {
	name  string
	bytes int
	open  func(*Header, io.ReaderAt) batch.Source
}{
	2: {"uint8", 1, open[uint8]}, 256: {"int8", 1, open[int8]},
	4: {"int16", 2, open[int16]}, 512: {"uint16", 2, open[uint16]},
	8: {"int32", 4, open[int32]}, 768: {"uint32", 4, open[uint32]},
	1024: {"int64", 8, open[int64]}, 1280: {"uint64", 8, open[uint64]},
	typeFloat32: {"float32", 4, open[float32]}, typeFloat64: {"float64", 8, open[float64]},
}

// Copy copies the image from a stream to dst. It reads the stream to its end, so that gzip verifies its checksum.
func (h *Header) Copy(dst io.Writer, stream io.Reader) (size int64, err error) {
	size, err = io.Copy(dst, io.LimitReader(stream, h.FileSize()))
	if err == nil {
		_, err = io.CopyN(io.Discard, stream, MaxExtra+1)
		if err == nil {
			return 0, fmt.Errorf("more than %d bytes follow the NIfTI image", MaxExtra)
		}
	}
	if !errors.Is(err, io.EOF) {
		return 0, fmt.Errorf("the NIfTI image cannot be read to its end: %w", err)
	}
	return size, nil
}

// Open returns the scaled values of a file of the given size. They can be read in any order.
func (h *Header) Open(file io.ReaderAt, size int64) (batch.Source, error) {
	if size < h.FileSize() {
		return nil, fmt.Errorf("%w: it has %d of %d bytes", errTruncated, size, h.FileSize())
	}
	return elements[h.fields.Type].open(h, file), nil
}

type reader[T number] struct {
	header    *Header
	file      io.ReaderAt
	planes    strided.Layout
	positions [runSize]int
	// planeSize counts the numbers in a plane.
	planeSize int
	// slab holds the planes from first to before end.
	slab       []T
	first, end int
}

func open[T number](h *Header, file io.ReaderAt) batch.Source {
	return &reader[T]{header: h, file: file, planes: planes(h.Dims), planeSize: shape.Size(h.Dims[1:])}
}

func (r *reader[T]) Shape() []int { return r.header.Dims }

func (r *reader[T]) ReadValues(dst []float64, offset int) error {
	slope, inter := r.header.fields.Slope, r.header.fields.Inter
	for len(dst) > 0 {
		plane := offset / r.planeSize
		if plane < r.first || plane >= r.end {
			if err := r.load(plane); err != nil {
				return err
			}
		}
		slab := r.slab
		positions := r.positions[:min(len(dst), runSize, r.end*r.planeSize-offset)]
		r.planes.Locate(positions, offset-r.first*r.planeSize) // The slab is laid out as the first planes are.
		for i, position := range positions {
			dst[i] = float64(slab[position])
		}
		if slope != 1 || inter != 0 {
			for i := range positions {
				dst[i] = float64(dst[i]*slope) + inter // The conversion forbids a fused operation.
			}
		}
		dst = dst[len(positions):]
		offset += len(positions)
	}
	return nil
}

// load reads the slab that has the plane.
func (r *reader[T]) load(plane int) error {
	count, size := r.header.Dims[0], r.planeSize
	width := min(count, max(slabSize/size, (count+maxPasses-1)/maxPasses))
	if len(r.header.Dims) < 3 { // Overlapping windows of a recording go back along the first axis.
		width = count
	}
	if r.slab == nil {
		r.slab = make([]T, width*size)
	}
	first := plane / width * width
	end := min(first+width, count)
	// A row of the file has one number of each plane. Read blocks of rows, and transpose them into the slab.
	rows := max(1, blockSize/count)
	block := make([]T, rows*count)
	bytes := int64(elements[r.header.fields.Type].bytes)
	r.end = 0 // The slab is invalid if reading fails.
	for row := 0; row < size; row += rows {
		rows = min(rows, size-row)
		part := memoryOf(block[:rows*count])
		got, err := r.file.ReadAt(part, r.header.fields.Offset+int64(row*count)*bytes)
		if got < len(part) {
			return fmt.Errorf("the NIfTI image cannot be read to its end: %w", err)
		}
		for x := first; x < end; x++ {
			run := r.slab[(x-first)*size+row:][:rows]
			for i := range run {
				run[i] = block[i*count+x]
			}
		}
	}
	convertByteOrder(r.slab, r.header.byteOrder)
	r.first, r.end = first, end
	return nil
}
