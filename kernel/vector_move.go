//go:build (amd64 || arm64) && !purego

package kernel

import (
	"unsafe"

	"github.com/spdopt/spdopt/internal/tile"
)

func (v *vector) Pack(dst tile.Tile, src []float64, offsets []int) {
	rest := v.transpose(v.pack[:], &dst, src, offsets, true)
	for lane := rest; lane < v.end*v.width; lane++ {
		from := lane
		if lane >= len(offsets) {
			from &^= v.width - 1 // the first lane of its panel
		}
		dst.Set(lane, src[offsets[from]:])
	}
}

func (v *vector) Unpack(dst []float64, offsets []int, src tile.Tile) {
	from := v.first * v.width
	to := min(v.end*v.width, len(offsets))
	size := src.Rows * src.Cols
	if size == 1 && src.PanelStep == v.width {
		for lane, x := range src.Data[from:to] {
			dst[offsets[from+lane]] = x
		}
		return
	}
	// An item shorter than a vector may be written with an overrun if the next item then overwrites that.
	adjacent := size < v.width
	for lane := from + 1; adjacent && lane < to; lane++ {
		adjacent = offsets[lane] == offsets[lane-1]+size
	}
	if adjacent {
		dst = dst[:offsets[to-1]+size]
	}
	rest := v.transpose(v.unpack[:], &src, dst, offsets, adjacent)
	for lane := rest; lane < to; lane++ {
		src.Get(lane, dst[offsets[lane]:])
	}
}

// transpose runs pack or unpack on the panels that it can take, and returns the first lane that
// is left to the caller. The routines move whole vectors. So they take items shorter than a vector
// only if overrun allows them to touch what follows each, and then only as far as the end of flat.
func (v *vector) transpose(moves []transposer, t *tile.Tile, flat []float64, offsets []int, overrun bool) (left int) {
	v.check(t, t.Rows, t.Cols)
	rows := t.Rows
	cols := t.Cols
	first := v.first * v.width
	if t.RowStep == cols*v.width {
		rows, cols = 1, rows*cols
	}
	// short is the length of an item that is shorter than a vector, and otherwise 0.
	short := 0
	lastOffset := len(flat) - rows*cols
	if cols < v.width {
		short = cols
		lastOffset = len(flat) - v.width
	}
	if t.ColStep != v.width || short == 1 || short > 0 && (rows > 1 || !overrun) {
		return first
	}
	own := offsets[first:min(len(offsets), v.end*v.width)]
	fit := 0
	for fit < len(own) && inRange(own[fit], lastOffset) {
		fit++
	}
	if fit < len(own) && short == 0 {
		panic(errShape)
	}
	whole := fit >> t.WidthLog
	if whole > 0 {
		moves[short](origin(t, v.first), 8*t.RowStep, &flat[0], &own[0], rows, cols, 8*t.PanelStep, whole)
	}
	own = own[whole*v.width:]
	if len(own) > 0 && short == 0 {
		// The last panel is filled up with its first item.
		copy(v.offsets[:], own)
		for lane := len(own); lane < v.width; lane++ {
			v.offsets[lane] = own[0]
		}
		moves[0](origin(t, v.first+whole), 8*t.RowStep, &flat[0], &v.offsets[0], rows, cols, 0, 1)
		whole++
	}
	return first + whole*v.width
}

// inRange reports whether 0 ≤ x ≤ last, with one test of a sign bit.
func inRange(x, last int) bool { return x|(last-x) >= 0 }

// maxExpected bounds the float64s of a hint that are prefetched, to what the second-level cache can spare.
const maxExpected = 1 << 15

func (v *vector) Expect(memory []float64) {
	if memory == nil {
		clear(v.expected[:])
		return
	}
	copy(v.expected[1:], v.expected[:])
	v.expected[0] = memory[:min(len(memory), maxExpected)]
}

// takeHint removes up to so many float64s from the longest hint, for a routine that prefetches a part
// of them in each of its steps. It returns their address, and the cache lines for each step.
func (v *vector) takeHint(floats, steps int) (first uintptr, lines int) {
	longest := &v.expected[0]
	for k := range v.expected {
		if len(v.expected[k]) > len(*longest) {
			longest = &v.expected[k]
		}
	}
	floats = min(floats, len(*longest))
	if floats == 0 {
		return 0, 0
	}
	first = uintptr(unsafe.Pointer(&(*longest)[0]))
	*longest = (*longest)[floats:]
	return first, int(uint32(floats+8*steps-1) / uint32(8*steps))
}

// fetch prefetches the next lines of what is expected: few enough not to stall.
func (v *vector) fetch() {
	first, lines := v.takeHint(8*24, 1)
	if lines > 0 {
		v.prefetch(first, lines)
	}
}
