package tile

// LagsAtOnce is the most lags that LaggedProducts takes.
const LagsAtOnce = 8

// LagPadding is how many zeros LaggedProducts needs after the samples, beyond the longest lag.
const LagPadding = 8

// Lags are the first Count elements of At, in ascending order. The other elements are zero.
type Lags struct {
	At    [LagsAtOnce]int
	Count int
}

// Ranker is a backend that can compare many values with a pivot far faster than it could partition them.
type Ranker interface {
	// Rank returns how many values are below the pivot, the largest of those or else −∞, and the
	// least of the others or else +∞. It ignores NaNs, and needs LeastRanked values.
	Rank(values []float64, pivot float64) (below int, under, over float64)
}

// LeastRanked is the fewest values that Rank takes.
const LeastRanked = 8
