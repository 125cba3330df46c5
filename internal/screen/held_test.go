package screen

import (
	"math"
	"slices"
	"testing"
)

func TestNoZeroIsMissed(t *testing.T) {
	for _, other := range []float64{-3, 1e-200, 1e200, math.Inf(1), math.NaN()} {
		for at := range 19 {
			x := slices.Repeat([]float64{other}, 19)
			x[at] = 0
			if !mayHaveZero(x) {
				t.Errorf("missed the zero at %d among %g", at, other)
			}
		}
	}
	if mayHaveZero(slices.Repeat([]float64{1e-13}, 19)) {
		t.Error("took a signal in tesla for zeros")
	}
}
