package npy

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spdopt/spdopt/internal/raw"
)

const (
	// blockElements is how many numbers are converted at a time.
	blockElements = 1 << 15
	// maxTransposed bounds an array in Fortran order, which is held in memory.
	maxTransposed = 1 << 30
)

// Reader reads one array in parts. It is not safe for concurrent use.
type Reader struct {
	header
	source io.Reader
	// seeker is nil for a stream. start is where the data begin in it.
	seeker io.Seeker
	start  int64
	// next is the index of the number that the source gives next, or −1 if that is unknown.
	next int

	// block is a buffer for numbers that need converting.
	block []float64
	// whole holds an array in Fortran order, as stored.
	whole []float64
}

// NewReader reads the header. If r can seek, it also checks that the data are all
// there.
func NewReader(r io.Reader) (*Reader, error) {
	h, _, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	reader := &Reader{header: h, source: r}
	seeker, ok := r.(io.Seeker)
	if !ok {
		return reader, nil
	}
	reader.start, err = seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return reader, nil //nolint:nilerr // A pipe is a file that cannot seek.
	}
	end, err := seeker.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	reader.seeker = seeker
	reader.next = -1
	return reader, h.checkHolds(end - reader.start)
}

// checkHolds returns an error if the given number of bytes is too few for the array's data.
func (h *header) checkHolds(bytes int64) error {
	promised := int64(h.size) * int64(h.element.bytes)
	if promised > bytes {
		return formatErrorf("the file is truncated: its header promises %d bytes of data, and it holds %d", promised, bytes)
	}
	return nil
}

// Shape returns the array's shape, which is empty for a scalar.
func (r *Reader) Shape() []int { return slices.Clone(r.shape) }

// Dtype returns NumPy's name for the type that is stored, such as "float32".
func (r *Reader) Dtype() string { return r.element.name }

// IsComplex reports whether the array is complex, and so is read with [Reader.ReadComplex].
func (r *Reader) IsComplex() bool { return r.element.complex }

var errComplex = formatErrorf("the array is complex, and cannot be read as real numbers: use ReadComplex")

// ReadValues fills dst with the elements from offset on, in row-major order. Only a
// source that can seek allows going back. An array in Fortran order is held in
// memory from the first call on. A complex array is an error.
func (r *Reader) ReadValues(dst []float64, offset int) error {
	if r.IsComplex() {
		return errComplex
	}
	return r.read(dst, offset)
}

// ReadComplex is [Reader.ReadValues] for a complex array. A real one is an error.
func (r *Reader) ReadComplex(dst []complex128, offset int) error {
	if !r.IsComplex() {
		return formatErrorf("the array is real: use ReadValues")
	}
	return r.read(raw.Floats(dst), offset)
}

// read fills dst with the parts of the elements from offset on.
func (r *Reader) read(dst []float64, offset int) (err error) {
	parts := r.element.parts()
	if offset < 0 || len(dst)/parts > r.size/parts-offset {
		return fmt.Errorf("%d elements from %d on lie outside an array of %d", len(dst)/parts, offset, r.size/parts)
	}
	if !r.transposed() {
		return r.readStored(dst, offset*parts)
	}
	if r.size > maxTransposed {
		return formatErrorf("an array in Fortran order may have up to %d elements: "+
			"save it again with numpy.ascontiguousarray", maxTransposed/parts)
	}
	if r.whole == nil {
		r.whole, err = r.readAllStored()
		if err != nil {
			return err
		}
	}
	r.gather(dst, offset)
	return nil
}

// ReadAll returns every element, in row-major order. A complex array is an error.
func (r *Reader) ReadAll() ([]float64, error) {
	if r.IsComplex() {
		return nil, errComplex
	}
	if !r.transposed() {
		return r.readAllStored()
	}
	// An empty read loads the array, so a false header fails before the result is allocated.
	if err := r.ReadValues(nil, 0); err != nil {
		return nil, err
	}
	values := make([]float64, r.size)
	return values, r.ReadValues(values, 0)
}

// transposed reports whether the stored order differs from row-major order.
func (r *Reader) transposed() bool { return r.fortran && len(r.shape) > 1 && r.size > 0 }

// readAllStored returns every number in the stored order. A stream's length cannot be checked against its
// header, so for a stream it allocates only as data arrive.
func (r *Reader) readAllStored() ([]float64, error) {
	values := []float64{}
	for have := 0; have < r.size; have = len(values) {
		more := r.size - have
		if r.seeker == nil {
			more = min(more, max(have, blockElements))
		}
		if r.transposed() && !raw.HasRoom(have+more) {
			return nil, errors.New("not enough memory for an array in Fortran order: save it again with numpy.ascontiguousarray")
		}
		values = slices.Grow(values, more)[:have+more]
		if err := r.readStored(values[have:], have); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// readStored fills dst from the stored order. The offset counts numbers, not elements.
func (r *Reader) readStored(dst []float64, offset int) error {
	err := r.moveTo(offset)
	if err == nil {
		r.next = offset + len(dst)
		err = r.decode(dst)
	}
	member, inArchive := r.source.(*member)
	if inArchive && err == nil && r.next == r.size {
		err = member.verify()
	}
	if err != nil {
		r.next = -1
	}
	return explainEOF(err, errTruncated)
}

var errTruncated = formatErrorf("the file is truncated: it holds fewer data than its header promises")

func (r *Reader) moveTo(offset int) (err error) {
	size := int64(r.element.bytes)
	switch {
	case offset == r.next:
	case r.seeker != nil:
		_, err = r.seeker.Seek(r.start+int64(offset)*size, io.SeekStart)
	case offset > r.next && r.next >= 0:
		_, err = io.CopyN(io.Discard, r.source, int64(offset-r.next)*size)
	default:
		err = errors.New("cannot go back in a stream")
	}
	return err
}

func (r *Reader) decode(dst []float64) error {
	if r.element.widen == nil {
		return r.fill(memoryOf(dst))
	}
	if r.block == nil {
		r.block = make([]float64, min(r.size, blockElements))
	}
	for part := range slices.Chunk(dst, blockElements) {
		stored := memoryOf(r.block)[:len(part)*r.element.bytes]
		if err := r.fill(stored); err != nil {
			return err
		}
		r.element.widen(part, stored)
	}
	return nil
}

func (r *Reader) fill(stored []byte) error {
	_, err := io.ReadFull(r.source, stored)
	if r.element.swapped {
		swapBytes(stored, r.element.bytes)
	}
	return err
}

// gather copies from the Fortran-ordered array, counting through its indices with
// the last one fastest.
func (r *Reader) gather(dst []float64, offset int) {
	var index, steps [maxAxes]int
	at, step := 0, r.size
	for axis, length := range slices.Backward(r.shape) {
		step /= length
		steps[axis] = step
		index[axis] = offset % length
		offset /= length
		at += index[axis] * step
	}
	parts := r.element.parts()
	for i := 0; i < len(dst); i += parts {
		dst[i] = r.whole[at]
		if parts == 2 {
			dst[i+1] = r.whole[at+1]
		}
		for axis := len(r.shape) - 1; axis >= 0; axis-- {
			at += steps[axis]
			index[axis]++
			if index[axis] < r.shape[axis] {
				break
			}
			index[axis] = 0
			at -= r.shape[axis] * steps[axis]
		}
	}
}

// ReadFile returns the elements and the shape of a .npy file. A complex array is an error.
func ReadFile(path string) (values []float64, shape []int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	r, err := NewReader(file)
	if err == nil {
		values, err = r.ReadAll()
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return values, r.shape, nil
}
