package tile

// Finite reports whether x is neither NaN nor infinite. Those alone give NaN when multiplied by
// zero, so the test takes no branch.
func Finite(x float64) bool { return x*0 == 0 }
