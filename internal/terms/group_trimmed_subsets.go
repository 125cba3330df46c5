package terms

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxSearched is the number of bits in subset.dropped.
	maxSearched = 64
	// maxStarts bounds the members from which a search starts, and maxPromising its results.
	maxStarts    = 24
	maxPromising = 4
)

// subset has a bit for each member that is left out. value is the loss expected at the mean of
// the others.
type subset struct {
	dropped uint64
	value   float64
}

// subsetSearch looks for the members to leave out, in the tangent space of a point, where member k is
// its logarithm Lₖ.
//
// There the kept members have the loss ½ Σ w·|L|², and a step to their mean takes off ½ |Σ w·L|²/Σ w.
// The manifold is curved except along the identity, so in that norm the traceless parts are divided by
// a mean curvature. The value of any subset then follows from the inner products of the Lₖ, and that
// of a subset one exchange away in a few operations.
//
// The search makes the best exchange of a kept and a dropped member until none helps. It starts from
// the point's own subset, and from the nearest neighbours of each of several members. It returns the
// local minima and their best neighbours, since the values are only estimates.
type subsetSearch struct {
	n, trim int
	// The caller fills these: each member's share, and its logarithm row by row.
	shares, logs []float64

	curvature       float64
	squares, traces []float64
	// products holds the inner products of the logarithms, allowing for curvature. toAll and
	// toKept hold each one's with Σ w·L over all the members and over those kept.
	products, toAll, toKept []float64
	// terms and step are scratch.
	terms, step []float64
	// visited has the subsets that a descent has passed through, and found those that it ended at.
	visited map[uint64]bool
	found   []subset
}

func newSubsetSearch(n, count, trim int) *subsetSearch {
	each := func(size int) []float64 { return make([]float64, count*size) }
	return &subsetSearch{
		n:        n,
		trim:     trim,
		shares:   each(1),
		logs:     each(n * n),
		squares:  each(1),
		traces:   each(1),
		products: each(count),
		toAll:    each(1),
		toKept:   each(1),
		terms:    each(1),
		step:     make([]float64, n*n),
		visited:  map[uint64]bool{},
	}
}

// isKept reports whether member k is outside the dropped set.
func isKept(dropped uint64, k int) bool { return dropped>>k&1 == 0 }

// log returns member k's logarithm.
func (s *subsetSearch) log(k int) []float64 { return s.logs[k*s.n*s.n:][:s.n*s.n] }

// row returns member k's products with every member.
func (s *subsetSearch) row(k int) []float64 { return s.products[k*len(s.shares):][:len(s.shares)] }

// promising returns the best subsets found, apart from the point's own. They last until the next call.
func (s *subsetSearch) promising() []subset {
	for k, share := range s.shares {
		s.squares[k] = floats.Dot(s.log(k), s.log(k))
		s.traces[k] = 0
		for i := range s.n {
			s.traces[k] += s.log(k)[i*s.n+i]
		}
		s.terms[k] = share * s.squares[k]
	}
	own := s.largestTerms()
	s.prepare(own)
	clear(s.visited)
	s.found = s.found[:0]
	s.descend(own)
	count := len(s.shares)
	starts := min(count, maxStarts)
	for start := range starts {
		// Leave out the members that are farthest from this one.
		center := start * count / starts
		for k, product := range s.row(center) {
			s.terms[k] = s.shares[k] * (s.row(k)[k] - 2*product + s.row(center)[center])
		}
		s.descend(s.largestTerms())
	}
	s.found = slices.DeleteFunc(s.found, func(f subset) bool { return f.dropped == own })
	slices.SortFunc(s.found, func(a, b subset) int { return cmp.Compare(a.value, b.value) })
	s.found = slices.CompactFunc(s.found, func(a, b subset) bool { return a.dropped == b.dropped })
	return s.found[:min(len(s.found), maxPromising)]
}

// prepare finds the mean curvature of the kept members, and the products.
func (s *subsetSearch) prepare(dropped uint64) {
	var curvatures, weight float64
	for k, share := range s.shares {
		if isKept(dropped, k) {
			_, curvature := curvatureModel(s.n, s.squares[k], s.traces[k])
			curvatures += share * math.Sqrt(curvature)
			weight += share
		}
	}
	s.curvature = curvatures / weight
	for i := range s.shares {
		for j := range i + 1 {
			alongIdentity := s.traces[i] * s.traces[j] / float64(s.n)
			traceless := floats.Dot(s.log(i), s.log(j)) - alongIdentity
			s.row(i)[j] = alongIdentity + traceless/s.curvature
			s.row(j)[i] = s.row(i)[j]
		}
	}
	for k := range s.toAll {
		s.toAll[k] = floats.Dot(s.row(k), s.shares)
	}
}

// largestTerms returns the set of the trim members with the largest terms. It overwrites terms.
func (s *subsetSearch) largestTerms() (dropped uint64) {
	for range s.trim {
		largest := math.Inf(-1)
		at := bits.TrailingZeros64(^dropped) // the first kept member, in case every term is NaN
		for k, term := range s.terms {
			if term > largest {
				largest, at = term, k
			}
		}
		s.terms[at] = math.Inf(-1)
		dropped |= 1 << at
	}
	return dropped
}

// descend makes the best exchange of a kept and a dropped member until none helps, and notes the
// subset that it ends at and its best neighbour, unless it meets an earlier path.
func (s *subsetSearch) descend(dropped uint64) {
	for !s.visited[dropped] {
		s.visited[dropped] = true
		value, neighbour := s.bestExchange(dropped)
		if neighbour.value < value {
			dropped = neighbour.dropped
		} else if neighbour.dropped != 0 {
			s.found = append(s.found, subset{dropped, value}, neighbour)
		}
	}
}

// bestExchange returns a subset's value, and the best that is one exchange away, or the zero subset.
func (s *subsetSearch) bestExchange(dropped uint64) (value float64, neighbour subset) {
	copy(s.toKept, s.toAll)
	for rest := dropped; rest != 0; rest &= rest - 1 {
		k := bits.TrailingZeros64(rest)
		floats.AddScaled(s.toKept, -s.shares[k], s.row(k))
	}
	// Over the kept members, these are Σ w, Σ w·|L|² and |Σ w·L|².
	var weight, loss, square float64
	for k, share := range s.shares {
		if isKept(dropped, k) {
			weight += share
			loss += share * s.squares[k]
			square += share * s.toKept[k]
		}
		s.terms[k] = share * s.row(k)[k]
	}
	lowest := math.MaxFloat64
	for rest := dropped; rest != 0; rest &= rest - 1 {
		in := bits.TrailingZeros64(rest)
		w := s.shares[in]
		lossWith := loss + w*s.squares[in]
		squareWith := square + w*(2*s.toKept[in]+s.terms[in])
		for out, product := range s.row(in) {
			// These are the three sums once in is kept, and out is dropped.
			v := s.shares[out]
			newWeight := weight + w - v
			newLoss := lossWith - v*s.squares[out]
			newSquare := squareWith + v*(s.terms[out]-2*(s.toKept[out]+w*product))
			// This tests newLoss − newSquare/newWeight < lowest without a division.
			if (newLoss-lowest)*newWeight < newSquare && isKept(dropped, out) {
				lowest = newLoss - newSquare/newWeight
				neighbour = subset{dropped: dropped ^ (1 << in) ^ (1 << out), value: lowest / 2}
			}
		}
	}
	return (loss - square/weight) / 2, neighbour
}

// stepTo returns, row by row, the tangent vector that leads to about the mean of the kept members.
func (s *subsetSearch) stepTo(dropped uint64) []float64 {
	clear(s.step)
	var weight, trace float64
	for k, share := range s.shares {
		if isKept(dropped, k) {
			floats.AddScaled(s.step, share, s.log(k))
			weight += share
			trace += share * s.traces[k]
		}
	}
	floats.Scale(1/(weight*s.curvature), s.step)
	for i := range s.n {
		s.step[i*s.n+i] += (1 - 1/s.curvature) * trace / (weight * float64(s.n))
	}
	return s.step
}
