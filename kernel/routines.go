//go:build amd64 && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// These sizes are shared with the generator in asm.
const (
	maxStrip  = 4 // rows or columns that a strip routine takes
	maxPanels = 4 // panels that go through QL together
	bandRow   = 2 * maxPanels
	workRow   = 4
)

type (
	transposer func(panel *float64, rowStep int, flat *float64, offsets *int, rows, cols int)
	walker     func(dst, a, b *float64, dstPanel, aPanel, bPanel, dstRow, aRow, bRow, dstCol, aCol, bCol, panels, rows, cols int)
)

// routines lists the generated code of one instruction set. Steps are in
// bytes. Package asm describes each routine.
type routines struct {
	width, block int

	prefetch           func(first *float64, lines int)
	pack, unpack       transposer
	apply              [tile.OpCount]walker
	reduce             [tile.FoldCount]walker
	mirror, clearUpper func(a *float64, rowStep, n int)
	symmetrize         func(a *float64, rowStep, n int, largest, skew *float64)
	normalize          func(dst, a *float64, rowStep, n int, unit *float64)

	// mul is indexed by whether a is shared, and by the block's rows and columns.
	mul      [2][maxStrip + 1][maxStrip + 1]func(c, a, b *float64, cRow, cCol, aRow, aCol, bRow, bCol, depth, blocks int)
	cholesky func(a *float64, rowStep, n int, y, growth *float64)
	solve    [maxStrip + 1]func(l, b *float64, lRow, bRow, bCol, n int)

	tridiagonalize func(a *float64, rowStep, n int, band, tau, work *float64)
	reflect        [maxStrip + 1]func(strip, a, tau *float64, rowStep, n, first int)
	deflate        [maxPanels + 1]func(last *float64, span int) int
	// sweep is indexed by whether it records its rotations, and by panels.
	sweep         [2][maxPanels + 1]func(last *float64, span int, turns *float64, turnsStep int)
	turn          [maxStrip + 1]func(last *float64, rowStep int, turns *float64, spans *int, sweeps int)
	orthogonalize func(x, y *float64, step, n int, tolerance float64) int
}
