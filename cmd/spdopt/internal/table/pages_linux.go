package table

import (
	"os"
	"syscall"
	"unsafe"
)

// preferHugePages asks for huge pages under memory that is about to be filled. It is only a hint.
func preferHugePages(start unsafe.Pointer, size int) {
	toPage := int(-uintptr(start) % uintptr(os.Getpagesize()))
	_ = syscall.Madvise(unsafe.Slice((*byte)(start), size)[toPage:], syscall.MADV_HUGEPAGE)
}
