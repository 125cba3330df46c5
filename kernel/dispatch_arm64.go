//go:build !purego

package kernel

// routinesOf returns a backend's routines for long batches and for a few items, or nil if it is
// not NEON, which every arm64 processor has.
func routinesOf(b Backend) (wide, narrow *routines) {
	if b == NEON {
		wide = neonRoutines()
	}
	return wide, wide
}
