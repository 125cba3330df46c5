package geom

import (
	"math"
	"slices"
)

// Median returns the median of x, which it reorders. With a NaN the result is arbitrary.
func Median(x []float64) float64 {
	half := len(x) / 2
	upper := Ranked(x, half)
	if len(x)%2 == 1 {
		return upper
	}
	below := x[0]
	for _, v := range x[:half] {
		if v > below {
			below = v
		}
	}
	return below/2 + upper/2
}

// Ranked puts at x[k] what sorting would, with nothing larger before it, and returns it.
func Ranked(x []float64, k int) float64 {
	for rounds := 0; len(x) > 2 && rounds < 64; rounds++ {
		a, b, c := x[0], x[len(x)/2], x[len(x)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		less := partition(x, pivot)
		if less == 0 {
			// The pivot is the least, so set aside all that equal it.
			if less = partition(x, math.Nextafter(pivot, math.Inf(1))); k < less {
				return pivot
			}
		}
		if k < less {
			x = x[:less]
		} else {
			x, k = x[less:], k-less
		}
	}
	slices.Sort(x)
	return x[k]
}

// partition moves what is below the bound to the front, without branching, and counts it.
func partition(x []float64, bound float64) (less int) {
	for i, v := range x {
		x[i], x[less] = x[less], v
		step := 0
		if v < bound {
			step = 1
		}
		less += step
	}
	return less
}
