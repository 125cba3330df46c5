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
		return opener(avx512Routines(), narrowRoutines())
	case b == AVX2 && cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3):
		r := avx2Routines()
		return opener(r, r)
	}
	return nil
}
