//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

//go:generate go run -C ../asm .

// singleFrom returns the order from which matrices are taken one at a time, and not one in each lane.
// From there that is quicker on a short batch, and at worst a little slower on a long one.
// Nothing but the order and the use may decide, or an item's bits would depend on its batch.
func singleFrom(use tile.Use) int {
	if use == tile.General {
		return 64
	}
	return 96
}

// inLanes returns the constructor of a SIMD backend, which chooses among its routes, or nil if
// the processor lacks its instructions.
func inLanes(b Backend) tile.Opener {
	wide, narrow := routinesOf(b)
	if wide == nil {
		return nil
	}
	return func(n int, use tile.Use) tile.Kernels {
		switch {
		case n >= singleFrom(use):
			return wide.openSingle(n)
		case use == tile.Few:
			return narrow.open(n, use)
		}
		return wide.open(n, use)
	}
}
