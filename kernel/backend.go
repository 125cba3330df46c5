// Package kernel holds the linear algebra behind spdopt, and chooses the
// instruction set that it runs on.
//
// The vector backends put one matrix in each SIMD lane, so that a single
// instruction works for eight matrices (AVX-512) or four (AVX2). Programs need
// this package only to name a [Backend] in the options of packages spd and
// batch.
//
// Building with the tag purego leaves out the assembly. The tag netlib adds a
// backend on OpenBLAS, which needs cgo.
package kernel

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// Backend names an implementation of the kernels. The zero value means Auto.
//
// On one backend, an item's result is the same bit for bit whatever the number
// of workers, its position and its neighbours. Backends differ by rounding.
type Backend string

// The backends.
const (
	Auto   Backend = "auto"   // the fastest that is available
	AVX512 Backend = "avx512" // eight matrices to an instruction
	AVX2   Backend = "avx2"   // four matrices to an instruction; needs FMA
	Go     Backend = "go"     // plain Go, on any processor
	Gonum  Backend = "gonum"  // gonum's LAPACK and BLAS, one matrix at a time
	Netlib Backend = "netlib" // OpenBLAS, one matrix at a time; needs the netlib build tag
)

// The largest orders at which our own kernels are used. Past them a tile
// outgrows the caches, and a lone matrix wastes too much on idle lanes.
const (
	largestInLanes     = 256
	largestOverNetlib  = 144
	largestInPlainLoop = 256
)

// fastestFirst is the order in which Auto tries the backends.
var fastestFirst = []Backend{AVX512, AVX2, Go, Netlib, Gonum}

var registered = map[Backend]bool{}

func register(b Backend, open func(n int) tile.Kernels) {
	registered[b] = true
	tile.Register(string(b), open)
}

// Available returns the backends that this build can run on this processor.
// The first is Auto's choice for small matrices.
func Available() []Backend {
	return slices.DeleteFunc(slices.Clone(fastestFirst), func(b Backend) bool { return !registered[b] })
}

// Resolve returns the backend that does the work for n×n matrices when b is
// asked for. Large matrices go to Gonum, or to Netlib if b is Auto and the
// build has it. An unknown or unavailable backend is an error.
func (b Backend) Resolve(n int) (Backend, error) {
	if b == Auto || b == "" {
		b = fastestFirst[slices.IndexFunc(fastestFirst, func(b Backend) bool { return registered[b] })]
		if registered[Netlib] && n > largestOverNetlib {
			return Netlib, nil
		}
	}
	switch {
	case !slices.Contains(fastestFirst, b):
		return "", fmt.Errorf("unknown backend %q: choose auto or one of %v", b, Available())
	case !registered[b] && b == Netlib:
		return "", fmt.Errorf("backend netlib needs a build with -tags netlib; this one has %v", Available())
	case !registered[b]:
		return "", fmt.Errorf("backend %s is not available on this processor or in this build, which has %v", b, Available())
	case b == Go && n > largestInPlainLoop, (b == AVX512 || b == AVX2) && n > largestInLanes:
		return Gonum, nil
	}
	return b, nil
}
