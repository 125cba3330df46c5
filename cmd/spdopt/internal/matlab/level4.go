package matlab

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/spdopt/spdopt/internal/shape"
)

const level4HeaderBytes = 20

var level4Types = []struct {
	kind  uint32
	dtype string
}{{miDouble, "float64"}, {miSingle, "float32"}, {miInt32, "int32"}, {miInt16, "int16"}, {miUint16, "uint16"}, {miUint8, "uint8"}}

type level4Header struct {
	order                        binary.ByteOrder
	name                         string
	dims                         []int
	precision, length            int
	isText, isSparse, hasComplex bool
}

func parseLevel4(b []byte) (h level4Header, ok bool) {
	if len(b) < level4HeaderBytes {
		return h, false
	}
	// The decimal digits of the first word are the byte order, zero, the precision and the form.
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		word := func(k int) int { return int(int32(order.Uint32(b[4*k:]))) }
		code, dims, imaginary, end := word(0)-1000*machine, []int{word(1), word(2)}, word(3), level4HeaderBytes+word(4)
		if code < 0 || code/10 >= len(level4Types) || code%10 > 2 || shape.Size(dims) < 0 || imaginary&^1 != 0 ||
			end <= level4HeaderBytes || end > min(len(b), level4HeaderBytes+maxName) || b[end-1] != 0 {
			continue
		}
		return level4Header{order, beforeZero(b[level4HeaderBytes:end]), dims, code / 10, end, code%10 == 1, code%10 == 2, imaginary == 1}, true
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
		switch rest, selected := s.selects(h.name); {
		case !selected || rest != "":
		case h.isText:
			s.refuse(h.name, text)
		case h.isSparse:
			s.refuse(h.name, sparse)
		default:
			data := io.NewSectionReader(file, at, length)
			next := func() (part, error) { return part{newStore(numbers.kind, h.order), data}, nil }
			if err := s.take(h.name, numbers.dtype, h.dims, part{store, data}, h.hasComplex, next); err != nil {
				return err
			}
		}
		at += length
	}
	return nil
}
