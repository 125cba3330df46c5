//go:build !purego

package kernel

import "github.com/klauspost/cpuid/v2"

// routinesOf returns a backend's routines for long batches and for a few items, or nil if the
// processor lacks its instructions.
func routinesOf(b Backend) (wide, narrow *routines) {
	switch {
	case b == AVX512 && cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		return avx512Routines(), narrowRoutines()
	case b == AVX2 && cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3):
		wide = avx2Routines()
	}
	return wide, wide
}
