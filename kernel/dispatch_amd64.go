//go:build !purego

package kernel

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/spdopt/spdopt/internal/tile"
)

//go:generate go run -C ../asm .

func init() {
	if cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3) {
		registerVector(AVX2, avx2Routines())
	}
	if cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ) {
		registerVector(AVX512, avx512Routines())
	}
}

func registerVector(b Backend, r *routines) {
	register(b, func(n int) tile.Kernels { return newVector(r, n) })
}
