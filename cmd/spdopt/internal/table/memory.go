package table

import (
	"runtime/debug"
	"unsafe"
)

// A table passes from text to columns to rows. Above this size, each form is freed before
// the one after next is made.
const largeBytes = 1 << 23

// Room returns an empty slice with room for a table's text or numbers. In a large one, faults on small pages
// would take as long as parsing does.
func Room[T byte | float64](count int) []T {
	room := make([]T, 0, count)
	size := count * int(unsafe.Sizeof(T(0)))
	if size >= largeBytes {
		preferHugePages(unsafe.Pointer(unsafe.SliceData(room)), size)
	}
	return room
}

// collectOften makes the garbage collector run often while a large text is read, until finish is called.
func collectOften(size int) (finish func()) {
	if size < largeBytes {
		return func() {}
	}
	usual := debug.SetGCPercent(10)
	return func() {
		debug.SetGCPercent(usual)
		debug.FreeOSMemory()
	}
}

// releaseText frees a large text. No rows can be read after it.
func (l *layout) releaseText() {
	if len(l.text) >= largeBytes {
		l.text = ""
		debug.FreeOSMemory()
	}
}

// Release frees the values of a large table.
func (t *Table) Release() {
	if 8*len(t.Values) >= largeBytes {
		t.Values = nil
		debug.FreeOSMemory()
	}
}
