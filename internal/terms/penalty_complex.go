package terms

import (
	"cmp"
	"slices"
)

// doubled returns the penalty for the real form of a complex matrix, whose u has every element
// twice. Like the losses it is then twice as large, and its maps stay the same.
func (p *spectral) doubled(order int) *spectral {
	places, half := make([]int, order), make([]float64, order/2)
	halve := func(u []float64) []float64 {
		for k := range places {
			places[k] = k
		}
		slices.SortFunc(places, func(i, j int) int { return cmp.Compare(u[i], u[j]) })
		for k := range half {
			half[k] = (u[places[2*k]] + u[places[2*k+1]]) / 2
		}
		return half
	}
	restore := func(u []float64) {
		for k, place := range places {
			u[place] = half[k/2]
		}
	}
	twice := &spectral{
		value: func(u []float64) float64 { return 2 * p.value(halve(u)) },
		prox:  func(u []float64, step float64) { p.prox(halve(u), step); restore(u) },
		slope: func(u []float64) { p.slope(halve(u)); restore(u) },
		gauss: func(u []float64) { p.gauss(halve(u)); restore(u) },
		pair:  func(u []float64) { halve(u); restore(u) },
		holds: func(nullity, n int) bool { return p.holds((nullity+1)/2, n/2) },
	}
	if p.concave != nil {
		twice.concave = func(u []float64) float64 {
			defer restore(u)
			return 2 * p.concave(halve(u))
		}
	}
	return twice
}
