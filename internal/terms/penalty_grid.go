package terms

import "math"

// Grid holds the values of λ among which cross-validation chooses. Point k is 2^(k/PerOctave)
// for every item, so that items which agree can be solved together.
type Grid struct {
	PerOctave int
	// Guess returns the λ at which the search starts, from the order n, the number of independent
	// samples, and a typical variance of the channels.
	Guess func(n, samples, variance float64) float64
}

// Lambda returns the value at a point.
func (g *Grid) Lambda(point int) float64 { return math.Exp2(float64(point) / float64(g.PerOctave)) }

// Nearest returns the point for a positive value.
func (g *Grid) Nearest(lambda float64) int {
	return int(math.Round(math.Log2(lambda) * float64(g.PerOctave)))
}

// With T samples, the noise in each element of u is about √(n/T). The λ of a smooth penalty is on the
// scale of its square. That of a penalty with a kink is a threshold on the noise itself: in one
// element (kinkGrid), in ‖u‖ (normGrid) or in an entry of S (entryGrid). The result is twice as
// sensitive to a threshold, so those grids are twice as fine.
var (
	smoothGrid = &Grid{1, func(n, samples, _ float64) float64 { return n / samples }}
	kinkGrid   = &Grid{2, func(n, samples, _ float64) float64 { return math.Sqrt(n/samples) / 2 }}
	normGrid   = &Grid{2, func(n, samples, _ float64) float64 { return n / math.Sqrt(samples) / 2 }}
	entryGrid  = &Grid{2, func(_, samples, variance float64) float64 { return variance / math.Sqrt(samples) / 2 }}
)

// RidgeSolution is ridgeSolution, for the fits of folds.
func RidgeSolution(logS, lambda, logLambda float64) float64 {
	return ridgeSolution(logS, lambda, logLambda)
}

// Grid returns the grid of a problem that has a penalty with a λ, or is the graphical lasso.
func (p *Problem) Grid() *Grid {
	if p.Penalty == &noPenalty {
		return entryGrid
	}
	return p.Penalty.grid
}
