package matlab

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/spdopt/spdopt/internal/shape"
)

const (
	level5HeaderBytes = 128
	versionLevel5     = 0x100
	versionHDF5       = 0x200
	// Deflate expands no further than this.
	maxExpansion = 1032
)

// The classes of arrays, and their flags.
const (
	cellClass     = 1
	structClass   = 2
	objectClass   = 3
	charClass     = 4
	sparseClass   = 5
	doubleClass   = 6
	singleClass   = 7
	functionClass = 16
	opaqueClass   = 17

	logicalFlag = 0x200
	complexFlag = 0x800
)

var (
	// dtypes has NumPy's names for the numeric classes, from doubleClass on.
	dtypes = []string{"float64", "float32", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"}

	unsupportedClasses = map[int]unsupported{
		objectClass: object, charClass: text, sparseClass: sparse, functionClass: function, opaqueClass: object,
	}
)

// parseLevel5 returns the byte order and version in a file's header. The order is nil if it is not of level 5.
func parseLevel5(b []byte) (order binary.ByteOrder, version uint16) {
	if len(b) < level5HeaderBytes {
		return nil, 0
	}
	// The header ends with the version and the letters MI, each a 16-bit word in the file's byte order.
	const byteOrderMark = 'M'<<8 | 'I'
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		version := order.Uint16(b[124:])
		if order.Uint16(b[126:]) == byteOrderMark && (version == versionLevel5 || version == versionHDF5) {
			return order, version
		}
	}
	return nil, 0
}

func (s *search) level5(file io.ReaderAt, size int64, order binary.ByteOrder) error {
	buffered := bufio.NewReader(nil)
	for at := int64(level5HeaderBytes); at < size; {
		buffered.Reset(io.NewSectionReader(file, at, size-at))
		rest := element{LimitedReader: io.LimitedReader{R: buffered, N: size - at}, order: order}
		variable, err := rest.next()
		if err != nil {
			return err
		}
		at += tagBytes + variable.N
		if variable.kind == miCompressed {
			err = s.compressed(variable)
		} else {
			_, err = s.variable(variable)
			at += rest.padding
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// compressed searches a variable that is wrapped in a zlib stream.
func (s *search) compressed(e *element) error {
	most := min(maxExpansion*e.N, math.MaxUint32+tagBytes)
	inflated, err := zlib.NewReader(e)
	if err != nil {
		return damaged(err)
	}
	contents := element{LimitedReader: io.LimitedReader{R: bufio.NewReader(inflated), N: most}, order: e.order}
	variable, err := contents.next()
	if err != nil {
		return err
	}
	selected, err := s.variable(variable)
	if err != nil || !selected || s.refusal != nil {
		return err
	}
	// The checksum is verified at the end of the stream.
	_, err = io.CopyN(io.Discard, contents.R, variable.N+8)
	if err == nil {
		return damaged("data follow an array")
	}
	if !errors.Is(err, io.EOF) {
		return damaged(err)
	}
	return nil
}

// variable searches one of the file's variables. Unless it was selected, the rest of it need not be read.
func (s *search) variable(e *element) (selected bool, err error) {
	h, err := s.readHeader(e)
	if err != nil {
		return false, err
	}
	rest, selected := s.selects(h.name)
	if !selected {
		// MATLAB keeps the contents of objects under no name. A listing verifies those too.
		return s.name == "", nil
	}
	return true, s.array(e, h, cursor{path: h.name, rest: rest})
}

type header struct {
	class, flags int
	dims         []int
	name         string
}

func (s *search) readHeader(e *element) (h header, err error) {
	if err := s.visit(); err != nil {
		return h, err
	}
	if e.kind != miMatrix {
		return h, damaged("an element is not an array")
	}
	if e.N == 0 {
		return header{class: doubleClass, dims: []int{0, 0}}, nil
	}
	flags, err := e.nextWords("a class", 2)
	if err != nil {
		return h, err
	}
	h.flags = flags[0]
	h.class = h.flags & 0xff
	if h.class != opaqueClass {
		h.dims, err = e.nextWords("a shape", maxAxes)
		if err != nil {
			return h, err
		}
	}
	validShape := shape.Size(h.dims) >= 0 || h.class == sparseClass // A sparse array may be of any size.
	if h.class < cellClass || h.class > opaqueClass || !validShape {
		return h, damaged("a class or a shape is not valid")
	}
	name, err := e.nextBytes("a name", maxName)
	h.name = beforeZero(name)
	return h, err
}

// array searches an array of any class, whose header has been read.
func (s *search) array(e *element, h header, at cursor) error {
	u, isUnsupported := unsupportedClasses[h.class]
	isContainer := h.class == cellClass || h.class == structClass
	switch {
	case h.class == opaqueClass:
		if _, err := e.next(); err != nil {
			return err
		}
		class, err := e.nextBytes("a name", maxName)
		if err != nil {
			return err
		}
		u.kind += " of class " + printable(string(class))
		s.refuse(at.path, u)
	case isUnsupported:
		s.refuse(at.path, u)
	case isContainer && at.depth == maxDepth:
		s.refuse(at.path, tooDeep)
	case isContainer:
		return s.container(e, h, at)
	case at.rest != "": // The name goes on, but numbers have no fields or cells.
	default:
		return s.numbers(e, h, at.path)
	}
	return nil
}

// nextPart opens a child of count numbers. They may be stored in a smaller type than their
// class, and the imaginary parts in another than the real ones.
func (e *element) nextPart(count int) (p part, err error) {
	data := &element{kind: miDouble}
	if count > 0 {
		data, err = e.next()
		if err != nil {
			return p, err
		}
	}
	store := newStore(data.kind, e.order)
	if store == nil || data.N != int64(count*store.Width) {
		return p, damaged("an array's numbers do not fit its shape")
	}
	return part{store, data}, nil
}

func (s *search) numbers(e *element, h header, path string) error {
	next := func() (part, error) { return e.nextPart(shape.Size(h.dims)) }
	first, err := next()
	if err != nil {
		return err
	}
	dtype := dtypes[h.class-doubleClass]
	if h.flags&logicalFlag != 0 {
		dtype = "bool"
	}
	return s.offer(numericArray{
		path: path, dtype: dtype, dims: h.dims,
		isComplex: h.flags&complexFlag != 0, real: first, imaginary: next,
	})
}
