package batch

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An item has mostFolds, or if it is shorter one for each sample.
const (
	fewestFolds = 3
	mostFolds   = 4
)

// fold is a stretch of an item's samples or members that is held out. The item counts as a
// ring, on which the training stretch lies opposite, beyond a gap on each side.
type fold struct {
	from, to int
	// The training stretch starts at first, and has so many samples.
	first, training int
	// center is what the training samples give, or is empty.
	center []float64
	// best and trial are solutions, and loss is the weighted sum of trial's losses on the held-out samples.
	best, trial []float64
	loss        float64
}

// trainingOf returns the two parts of the training stretch of a ring whose elements have the given size.
func (f *fold) trainingOf(ring []float64, size int) (head, tail []float64) {
	head = ring[f.first*size : min((f.first+f.training)*size, len(ring))]
	return head, ring[:f.training*size-len(head)]
}

func (f *fold) appendTrainingOf(dst, ring []float64, size int) []float64 {
	head, tail := f.trainingOf(ring, size)
	return append(append(dst, head...), tail...)
}

// cut divides count samples into folds of about equal weight. weights is nil if they are equal.
func cut(folds []fold, count int, weights []float64, gap int) []fold {
	parts := min(mostFolds, count)
	folds = slices.Grow(folds[:0], parts)[:parts]
	total, passed, to := floats.Sum(weights), 0.0, 0
	if weights == nil {
		total = float64(count)
	}
	for k := range folds {
		from := to
		// A sample belongs to the fold in which its middle falls, but no fold is empty.
		for last := count - (parts - 1 - k); to < last; to++ {
			weight := 1.0
			if weights != nil {
				weight = weights[to]
			}
			if to > from && k < parts-1 && passed+weight/2 > total*(float64(k+1)/float64(parts)+1e-12) {
				break
			}
			passed += weight
		}
		rest := count - (to - from)
		margin := min(gap, rest/6) // Two thirds of the rest are always left.
		folds[k].from, folds[k].to, folds[k].first, folds[k].training = from, to, (to+margin)%count, rest-2*margin
	}
	return folds
}

// gapFor returns the samples to leave out on each side of a fold. It is a power of two, so that
// many items have folds of one length.
func gapFor(excess float64) int {
	return int(math.Exp2(math.Round(math.Log2(4 * excess))))
}
