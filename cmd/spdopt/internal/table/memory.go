package table

import "runtime/debug"

// A table passes from text to columns to rows. Above this size, each form is freed before
// the one after next is made.
const largeBytes = 1 << 23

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
