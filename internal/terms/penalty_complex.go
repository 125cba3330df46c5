package terms

import (
	"cmp"
	"slices"
)

// doubled returns the penalty for the real form of a complex matrix, whose u has every element
// twice. Each function is applied to one element of every pair. Values are doubled, as the losses'
// are, so the maps and the minimisers stay the same.
func (p *spectral) doubled(order int) *spectral {
	sorted := make([]int, order) // the indices of u, from its least element to its greatest
	half := make([]float64, order/2)
	// merge sets half to the mean of each pair of neighbours in the sorted u.
	merge := func(u []float64) {
		for k := range sorted {
			sorted[k] = k
		}
		slices.SortFunc(sorted, func(i, j int) int { return cmp.Compare(u[i], u[j]) })
		for k := range half {
			half[k] = (u[sorted[2*k]] + u[sorted[2*k+1]]) / 2
		}
	}
	// expand writes each element of half to both places of its pair.
	expand := func(u []float64) {
		for k, index := range sorted {
			u[index] = half[k/2]
		}
	}
	twice := &spectral{
		value: func(u []float64) float64 {
			merge(u)
			return 2 * p.value(half)
		},
		prox: func(u []float64, step float64) {
			merge(u)
			p.prox(half, step)
			expand(u)
		},
		subgradient: func(u []float64) {
			merge(u)
			p.subgradient(half)
			expand(u)
		},
		solveGauss: func(u []float64) {
			merge(u)
			p.solveGauss(half)
			expand(u)
		},
		equalisePairs: func(u []float64) {
			merge(u)
			expand(u)
		},
		hasMinimum: func(nullity, n int) bool { return p.hasMinimum((nullity+1)/2, n/2) },
	}
	if p.subtracted != nil {
		twice.subtracted = func(u []float64) float64 {
			merge(u)
			value := p.subtracted(half)
			expand(u)
			return 2 * value
		}
	}
	return twice
}
