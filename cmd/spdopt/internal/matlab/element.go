package matlab

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
)

const pastTheEnd = "an array runs past the end"

// tagBytes is the size of an element's tag: a word for its type, and one for its length.
const tagBytes = 8

// paddingAfter returns the bytes that bring an element of the given length to a multiple of 8.
func paddingAfter(length int64) int64 { return -length & 7 }

// element is the contents of one of level 5's tagged elements, which may be more elements.
type element struct {
	io.LimitedReader
	order binary.ByteOrder
	kind  uint32
	// last is the latest child, and padding follows it.
	last    *element
	padding int64
}

// next skips what is left of the latest child, and opens the next.
func (e *element) next() (*element, error) {
	if e.last != nil {
		if err := e.last.skip(e.last.N); err != nil {
			return nil, err
		}
		if err := e.skip(e.padding); err != nil {
			return nil, err
		}
	}
	tag := make([]byte, tagBytes)
	if _, err := io.ReadFull(e, tag); err != nil {
		return nil, damaged(err)
	}
	child := &element{order: e.order, kind: e.order.Uint32(tag)}
	room := e.N
	smallLength := int64(child.kind >> 16)
	if smallLength != 0 {
		// A small element packs its length and type into the tag's first word, and its data into the second.
		child.kind &= 0xffff
		child.R = bytes.NewReader(tag[4:])
		child.N = smallLength
		room = 4
		e.padding = 0
	} else {
		child.R = e
		child.N = int64(e.order.Uint32(tag[4:]))
		e.padding = paddingAfter(child.N)
	}
	e.last = child
	if child.N > room {
		return nil, damaged(pastTheEnd)
	}
	return child, nil
}

func (e *element) skip(count int64) error {
	if count == 0 {
		return nil
	}
	if _, err := io.CopyN(io.Discard, e, count); err != nil {
		return damaged(err)
	}
	return nil
}

// nextBytes reads a whole child of up to limit bytes.
func (e *element) nextBytes(what string, limit int64) ([]byte, error) {
	child, err := e.next()
	if err != nil {
		return nil, err
	}
	if child.N > limit {
		return nil, damaged(fmt.Sprintf("%s takes %d bytes, and the limit is %d", what, child.N, limit))
	}
	b, err := io.ReadAll(child)
	if err != nil || child.N != 0 {
		return nil, damaged(what + " cannot be read")
	}
	return b, nil
}

// nextWords reads a child of at least one 32-bit integer, and at most limit.
func (e *element) nextWords(what string, limit int64) (words []int, err error) {
	b, err := e.nextBytes(what, 4*limit)
	if err != nil {
		return nil, err
	}
	isWords := e.last.kind == miInt32 || e.last.kind == miUint32
	if len(b) == 0 || len(b)%4 != 0 || !isWords {
		return nil, damaged(what + " is not valid")
	}
	for ; len(b) > 0; b = b[4:] {
		words = append(words, int(int32(e.order.Uint32(b))))
	}
	return words, nil
}
