package strided

import (
	"encoding/binary"
	"math"

	"github.com/spdopt/spdopt/internal/raw"
)

// Floats has a Store of float64 for each part of an element.
type Floats []*Store

// NewFloats returns an empty one, of 1 part or of 2 for complex elements.
func NewFloats(parts int) (f Floats) {
	for range parts {
		f = append(f, &Store{Width: 8, Decode: func(b []byte) float64 { return math.Float64frombits(binary.NativeEndian.Uint64(b)) }})
	}
	return f
}

// WriteValues appends elements, each with its parts in turn.
func (f Floats) WriteValues(values []float64) error {
	if len(f) == 1 {
		_, err := f[0].Write(raw.Bytes(values))
		return err
	}
	for k := range values {
		if _, err := f[k%len(f)].Write(raw.Bytes(values[k : k+1])); err != nil {
			return err
		}
	}
	return nil
}
