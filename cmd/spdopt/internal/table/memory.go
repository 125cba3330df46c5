package table

import "runtime/debug"

// A table passes from text to columns to rows. Above this size, each form is freed before
// the one after next is made.
const largeBytes = 1 << 23

// collectOften keeps a large text's garbage small, until the result is called.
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

// releaseText ends the reading of rows.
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
