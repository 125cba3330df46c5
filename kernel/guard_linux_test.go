package kernel

import (
	"fmt"
	"runtime/debug"
	"syscall"
	"testing"
	"unsafe"

	"github.com/spdopt/spdopt/internal/tile"
)

// guarded returns an allocator whose slices end at, or start at, a page that
// cannot be touched.
func guarded(t *testing.T, atEnd bool) func(count int) []float64 {
	return func(count int) []float64 {
		page := syscall.Getpagesize()
		usable := (8*count + page - 1) / page * page
		region, err := syscall.Mmap(-1, 0, usable+2*page, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
		if err == nil {
			err = syscall.Mprotect(region[page:page+usable], syscall.PROT_READ|syscall.PROT_WRITE)
		}
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = syscall.Munmap(region) })
		start := page
		if atEnd {
			start += usable - 8*count
		}
		return unsafe.Slice((*float64)(unsafe.Pointer(&region[start])), count)
	}
}

func TestAssemblyStaysInsideItsMemory(t *testing.T) {
	for _, b := range Available() {
		for _, n := range orders() {
			for _, atEnd := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s/n=%d/atEnd=%t", b, n, atEnd), func(t *testing.T) {
					scratch = guarded(t, atEnd)
					r := newRig(b, n)
					r.allocate, scratch = scratch, tile.Aligned
					t.Parallel()
					defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
					r.conform(t)
				})
			}
		}
	}
}
