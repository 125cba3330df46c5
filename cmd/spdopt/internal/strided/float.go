package strided

import (
	"encoding/binary"
	"math"

	"github.com/spdopt/spdopt/internal/raw"
)

// Floats is a Store of float64.
type Floats struct{ Store }

// NewFloats returns an empty one.
func NewFloats() *Floats {
	return &Floats{Store{Width: 8, Decode: func(b []byte) float64 { return math.Float64frombits(binary.NativeEndian.Uint64(b)) }}}
}

// WriteValues appends numbers.
func (f *Floats) WriteValues(values []float64) error {
	_, err := f.Write(raw.Bytes(values))
	return err
}
