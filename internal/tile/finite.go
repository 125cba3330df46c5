package tile

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return NaNUnlessFinite(x) == 0 }

// NaNUnlessFinite returns zero for a finite x, and otherwise NaN. Adding it to a sum carries a bad
// element into the result with no branch in the loop.
func NaNUnlessFinite(x float64) float64 { return 0 * x }
