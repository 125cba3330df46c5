package matlab

import (
	"encoding/binary"
	"math"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/strided"
)

// The types of level 5's data elements.
const (
	miInt8       = 1
	miUint8      = 2
	miInt16      = 3
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miSingle     = 7
	miDouble     = 9
	miInt64      = 12
	miUint64     = 13
	miMatrix     = 14
	miCompressed = 15
)

// newStore returns an empty store for numbers of the given type, or nil if the type is not numeric.
func newStore(kind uint32, order binary.ByteOrder) *strided.Store {
	of := func(width int, decode func([]byte) float64) *strided.Store {
		return &strided.Store{Width: width, Decode: decode}
	}
	switch kind {
	case miInt8:
		return of(1, func(b []byte) float64 { return float64(int8(b[0])) })
	case miUint8:
		return of(1, func(b []byte) float64 { return float64(b[0]) })
	case miInt16:
		return of(2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) })
	case miUint16:
		return of(2, func(b []byte) float64 { return float64(order.Uint16(b)) })
	case miInt32:
		return of(4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) })
	case miUint32:
		return of(4, func(b []byte) float64 { return float64(order.Uint32(b)) })
	case miInt64:
		return of(8, func(b []byte) float64 { return float64(int64(order.Uint64(b))) })
	case miUint64:
		return of(8, func(b []byte) float64 { return float64(order.Uint64(b)) })
	case miSingle:
		return of(4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) })
	case miDouble:
		return of(8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) })
	}
	return nil
}
