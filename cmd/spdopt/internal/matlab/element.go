package matlab

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
)

const pastTheEnd = "an array runs past the end"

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
	tag := make([]byte, 8)
	if _, err := io.ReadFull(e, tag); err != nil {
		return nil, damaged(err)
	}
	child := &element{order: e.order, kind: e.order.Uint32(tag)}
	room := e.N
	if small := int64(child.kind >> 16); small != 0 {
		child.R, child.N, child.kind = bytes.NewReader(tag[4:]), small, child.kind&0xffff
		room, e.padding = 4, 0
	} else {
		child.R, child.N = e, int64(e.order.Uint32(tag[4:]))
		e.padding = -child.N & 7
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
	if len(b) == 0 || len(b)%4 != 0 || e.last.kind != miInt32 && e.last.kind != miUint32 {
		return nil, damaged(what + " is not valid")
	}
	for ; len(b) > 0; b = b[4:] {
		words = append(words, int(int32(e.order.Uint32(b))))
	}
	return words, nil
}
