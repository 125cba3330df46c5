//go:build (amd64 || arm64) && !purego

package kernel

import (
	"unsafe"

	"github.com/spdopt/spdopt/internal/tile"
)

func (v *vector) Pack(dst tile.Tile, src []float64, offsets []int) {
	for lane := v.transpose(v.pack[:], &dst, src, offsets, true); lane < v.end*v.width; lane++ {
		from := lane
		if lane >= len(offsets) {
			from &= -v.width
		}
		dst.Set(lane, src[offsets[from]:])
	}
}

func (v *vector) Unpack(dst []float64, offsets []int, src tile.Tile) {
	from, to, size := v.first*v.width, min(v.end*v.width, len(offsets)), src.Rows*src.Cols
	if size == 1 && src.PanelStep == v.width {
		for lane, x := range src.Data[from:to] {
			dst[offsets[from+lane]] = x
		}
		return
	}
	adjacent := size < v.width
	for lane := from + 1; adjacent && lane < to; lane++ {
		adjacent = offsets[lane] == offsets[lane-1]+size
	}
	if adjacent {
		dst = dst[:offsets[to-1]+size]
	}
	for lane := v.transpose(v.unpack[:], &src, dst, offsets, adjacent); lane < to; lane++ {
		src.Get(lane, dst[offsets[lane]:])
	}
}

// transpose runs pack or unpack on the panels that it can take, and returns the first lane that
// is left. Items shorter than a vector need leave to overrun, and then stay within flat.
func (v *vector) transpose(moves []transposer, t *tile.Tile, flat []float64, offsets []int, overrun bool) (left int) {
	v.check(t, t.Rows, t.Cols)
	rows, cols, first := t.Rows, t.Cols, v.first*v.width
	if t.RowStep == cols*v.width {
		rows, cols = 1, rows*cols
	}
	short, room := 0, len(flat)-rows*cols
	if cols < v.width {
		short, room = cols, len(flat)-v.width
	}
	if t.ColStep != v.width || short == 1 || short > 0 && (rows > 1 || !overrun) {
		return first
	}
	own, fit := offsets[first:min(len(offsets), v.end*v.width)], 0
	for fit < len(own) && own[fit]|(room-own[fit]) >= 0 {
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
		for lane := copy(v.offsets[:], own); lane < v.width; lane++ {
			v.offsets[lane] = own[0]
		}
		moves[0](origin(t, v.first+whole), 8*t.RowStep, &flat[0], &v.offsets[0], rows, cols, 0, 1)
		whole++
	}
	return first + whole*v.width
}

// A hint is fetched up to this many float64s, which the second-level cache can spare.
const mostExpected = 1 << 15

func (v *vector) Expect(memory []float64) {
	if memory == nil {
		clear(v.expected[:])
		return
	}
	copy(v.expected[1:], v.expected[:])
	v.expected[0] = memory[:min(len(memory), mostExpected)]
}

// ahead takes up to so many float64s from the longest hint, for a routine that will fetch them in
// the given number of turns.
func (v *vector) ahead(floats, turns int) (first uintptr, lines int) {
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
	first, *longest = uintptr(unsafe.Pointer(&(*longest)[0])), (*longest)[floats:]
	return first, int(uint32(floats+8*turns-1) / uint32(8*turns))
}

// fetch asks for the next lines of what is expected: few enough not to stall.
func (v *vector) fetch() {
	if first, lines := v.ahead(8*24, 1); lines > 0 {
		v.prefetch(first, lines)
	}
}
