package tile

// Sweeper is Kernels with routines for a signal of few channels.
type Sweeper interface {
	// Sweeps reports whether it has them for its order.
	Sweeps() bool
	// Sweep is Weigh and then Scatter, for a caller that needs neither the whitened samples nor their scales. It
	// agrees with those to rounding. Meanwhile it may fetch the start of an expected signal of the same layout.
	Sweep(dst, signal Tile, offsets, whitener []float64, scale float64, add bool) (logs, squares float64)
}

// Sweeper returns the kernels if they can Sweep, or else nil.
func (s *Space) Sweeper() Sweeper {
	sweeper, ok := s.Kernels.(Sweeper)
	if !ok || !sweeper.Sweeps() {
		return nil
	}
	return sweeper
}
