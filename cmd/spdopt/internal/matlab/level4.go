package matlab

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/spdopt/spdopt/internal/shape"
)

const level4HeaderBytes = 20

// The forms of a level 4 array, other than 0 for a full numeric one.
const (
	textForm   = 1
	sparseForm = 2
)

// level4Types is indexed by a header's precision.
var level4Types = []struct {
	kind  uint32
	dtype string
}{
	{miDouble, "float64"}, {miSingle, "float32"},
	{miInt32, "int32"}, {miInt16, "int16"}, {miUint16, "uint16"}, {miUint8, "uint8"},
}

type level4Header struct {
	order                        binary.ByteOrder
	name                         string
	dims                         []int
	precision                    int
	length                       int // in bytes, with the name
	isText, isSparse, hasComplex bool
}

// parseLevel4 reads the header of an array: five 32-bit words and a name. Level 4 has no magic number, so a
// header is recognised by every field being valid.
func parseLevel4(b []byte) (h level4Header, ok bool) {
	if len(b) < level4HeaderBytes {
		return h, false
	}
	// The decimal digits of the first word are the byte order, zero, the precision and the form.
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		word := func(k int) int { return int(int32(order.Uint32(b[4*k:]))) }
		code := word(0) - 1000*machine
		precision, form := code/10, code%10
		dims := []int{word(1), word(2)}
		imaginary := word(3)
		end := level4HeaderBytes + word(4)
		validCode := code >= 0 && precision < len(level4Types) && form <= sparseForm
		validName := end > level4HeaderBytes && end <= min(len(b), level4HeaderBytes+maxName) && b[end-1] == 0
		if !validCode || !validName || shape.Size(dims) < 0 || imaginary < 0 || imaginary > 1 {
			continue
		}
		return level4Header{
			order: order, name: beforeZero(b[level4HeaderBytes:end]), dims: dims, precision: precision, length: end,
			isText: form == textForm, isSparse: form == sparseForm, hasComplex: imaginary == 1,
		}, true
	}
	return h, false
}

func beforeZero(b []byte) string {
	name, _, _ := bytes.Cut(b, []byte{0})
	return string(name)
}

func (s *search) level4(file io.ReaderAt, size int64) error {
	buffer := make([]byte, level4HeaderBytes+maxName)
	for at := int64(0); at < size; {
		count, err := io.NewSectionReader(file, at, size-at).Read(buffer)
		if err != nil {
			return damaged(err)
		}
		h, ok := parseLevel4(buffer[:count])
		if !ok {
			return damaged("a header is not valid")
		}
		numbers := level4Types[h.precision]
		store := newStore(numbers.kind, h.order)
		length := int64(shape.Size(h.dims) * store.Width)
		if h.hasComplex && !h.isSparse {
			length *= 2
		}
		at += int64(h.length)
		if length > size-at {
			return damaged(pastTheEnd)
		}
		if err := s.visit(); err != nil {
			return err
		}
		rest, selected := s.selects(h.name)
		switch {
		case !selected || rest != "": // Level 4 has no fields or cells to enter.
		case h.isText:
			s.refuse(h.name, text)
		case h.isSparse:
			s.refuse(h.name, sparse)
		default:
			data := io.NewSectionReader(file, at, length)
			next := func() (part, error) { return part{newStore(numbers.kind, h.order), data}, nil }
			err := s.offer(numericArray{
				path: h.name, dtype: numbers.dtype, dims: h.dims,
				isComplex: h.hasComplex, real: part{store, data}, imaginary: next,
			})
			if err != nil {
				return err
			}
		}
		at += length
	}
	return nil
}
