//go:build unix

package raw

import (
	"errors"
	"syscall"
)

// spareBytes is room for the rest of a run, as Go's heap grows in large steps.
const spareBytes = 128 << 20

// HasRoom reports whether so many float64s can be allocated. It maps the memory and unmaps it
// again, since a Go program cannot recover from a failed allocation.
func HasRoom(numbers int) bool {
	if 8*numbers < spareBytes/8 {
		return true
	}
	const protection = syscall.PROT_READ | syscall.PROT_WRITE
	memory, err := syscall.Mmap(-1, 0, 8*numbers+spareBytes, protection, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err == nil {
		_ = syscall.Munmap(memory)
	}
	return !errors.Is(err, syscall.ENOMEM)
}
