//go:build unix

package raw

import (
	"errors"
	"syscall"
)

// spareBytes is room for the rest of a run, as Go's heap grows in large steps.
const spareBytes = 128 << 20

// HasRoom asks the system for the memory of so many numbers and gives it back, since Go
// cannot survive a refusal.
func HasRoom(numbers int) bool {
	if 8*numbers < spareBytes/8 {
		return true
	}
	memory, err := syscall.Mmap(-1, 0, 8*numbers+spareBytes, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err == nil {
		_ = syscall.Munmap(memory)
	}
	return !errors.Is(err, syscall.ENOMEM)
}
