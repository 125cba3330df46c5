// Package kernel holds the linear algebra behind spdopt, and chooses the
// instruction set that it runs on.
//
// The vector backends put one matrix in each SIMD lane, so that a single
// instruction works for eight matrices (AVX-512), four (AVX2) or two (NEON).
// They take large matrices one at a time, with neighbouring columns in the
// lanes. Programs need this package only to name a [Backend] in the options of
// packages spd and batch.
//
// Building with the tag purego leaves out the assembly. The tag netlib adds a
// backend on OpenBLAS, which needs cgo.
//
// # The source
//
// A backend implements the interface Kernels of internal/tile. There are four
// implementations, each in its own files:
//
//   - plain*.go is portable Go, and the reference for the others;
//   - vector*.go calls assembly that has one matrix in each lane;
//   - single*.go and divide*.go call assembly that works on one large matrix;
//   - lapack.go calls gonum or OpenBLAS for the cubic work.
//
// The assembly, its declarations, routines.go and rules.go are generated from the
// folder asm.
//
// A new kernel gets a method, with its contract, in tile.Kernels. Write it first
// on plain, from which single and the LAPACK backends inherit it. Then describe
// its assembly in asm, run "make generate", call that from a method of vector, and
// add a check to conformance_test.go. A matrix function that can be made of the
// existing kernels belongs in internal/geom instead.
package kernel

import (
	"slices"

	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/internal/fault"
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
	NEON   Backend = "neon"   // two matrices to an instruction, on arm64
	Go     Backend = "go"     // plain Go, on any processor
	Gonum  Backend = "gonum"  // gonum's LAPACK and BLAS, one matrix at a time
	Netlib Backend = "netlib" // OpenBLAS, one matrix at a time; needs the netlib build tag
)

// record describes a backend.
type record struct {
	name Backend
	// open is nil if this build or this processor cannot run the backend.
	open tile.Opener
	// largest, unless zero, is the order past which Gonum takes over.
	largest int
	// tag, unless empty, is the build tag that brings the backend in.
	tag string
}

// records lists every backend, fastest first.
var records = []record{
	{name: AVX512, open: inLanes(AVX512)},
	{name: AVX2, open: inLanes(AVX2)},
	{name: NEON, open: inLanes(NEON)},
	{name: Go, open: openPlain, largest: 256},
	{name: Netlib, open: onLibrary(dense.Netlib), tag: "netlib"},
	{name: Gonum, open: onLibrary(dense.Gonum)},
}

// largestOverNetlib is the order past which Auto prefers Netlib to plain Go.
const largestOverNetlib = 144

var available []Backend

func init() {
	for _, r := range records {
		tile.Register(string(r.name), r.open)
		if r.open != nil {
			available = append(available, r.name)
		}
	}
}

// Available returns the backends that this build can run on this processor.
// The first is Auto's choice for small matrices.
func Available() []Backend { return slices.Clone(available) }

// Resolve returns the backend that does the work for n×n matrices when b is
// asked for. The vector backends take every order. Go leaves large matrices to
// Gonum, or to Netlib if b is Auto and the build has it. An unknown or
// unavailable backend is an error.
func (b Backend) Resolve(n int) (Backend, error) {
	if b == Auto || b == "" {
		b = available[0]
		if b == Go && n > largestOverNetlib && slices.Contains(available, Netlib) {
			b = Netlib
		}
	}
	at := slices.IndexFunc(records, func(r record) bool { return r.name == b })
	if at < 0 {
		return "", fault.Setting.Errorf("unknown backend %q: choose auto or one of %v", b, available)
	}
	r := records[at]
	switch {
	case r.open == nil && r.tag != "":
		return "", fault.Setting.Errorf("backend %s needs a build with -tags %s; this one has %v", b, r.tag, available)
	case r.open == nil:
		return "", fault.Setting.Errorf("backend %s is not available on this processor or in this build, which has %v",
			b, available)
	case r.largest > 0 && n > r.largest:
		return Gonum, nil
	}
	return b, nil
}
