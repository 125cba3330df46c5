package strided

import (
	"encoding/binary"
	"math"

	"github.com/spdopt/spdopt/internal/raw"
)

// Floats holds float64 elements: one Store for real ones, or two for the real and the imaginary parts.
type Floats []*Store

// NewFloats returns empty stores for elements of 1 part, or of 2 if they are complex.
func NewFloats(parts int) Floats {
	f := make(Floats, parts)
	for k := range f {
		f[k] = &Store{Width: 8, Decode: decodeFloat64}
	}
	return f
}

func decodeFloat64(b []byte) float64 { return math.Float64frombits(binary.NativeEndian.Uint64(b)) }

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
