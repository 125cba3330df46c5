//go:build !purego

package kernel

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/spdopt/spdopt/internal/tile"
)

//go:generate go run -C ../asm .

// inLanes returns the constructor of a SIMD backend, or nil if the processor
// lacks its instructions.
func inLanes(b Backend) tile.Opener {
	switch {
	case b == AVX512 && cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		wide, narrow := avx512Routines(), narrowRoutines()
		return func(n int, use tile.Use) tile.Kernels {
			if use == tile.Few {
				return narrow.open(n, use)
			}
			return wide.open(n, use)
		}
	case b == AVX2 && cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3):
		return avx2Routines().open
	}
	return nil
}
