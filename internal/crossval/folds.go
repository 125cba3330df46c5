package crossval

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
	// The samples from this one, and up to but without that one, are held out.
	from, to int
	// The training stretch starts at first, and has so many samples.
	first, training int
	// center is the mean of the training samples, or is empty if nothing is subtracted.
	center []float64
	// bestFit and trialFit are the solutions at the search's best λ and at its trial.
	bestFit, trialFit []float64
	// loss is the weighted sum of trialFit's losses on the held-out samples.
	loss float64
}

// trainingOf returns the two parts of the training stretch of a ring whose elements have the given size.
func (f *fold) trainingOf(ring []float64, size int) (head, tail []float64) {
	end := min((f.first+f.training)*size, len(ring))
	head = ring[f.first*size : end]
	return head, ring[:f.training*size-len(head)]
}

func (f *fold) appendTrainingOf(dst, ring []float64, size int) []float64 {
	head, tail := f.trainingOf(ring, size)
	return append(append(dst, head...), tail...)
}

// cut divides count samples into folds of about equal weight, in the memory of the given ones.
// weights is nil if they are equal. The gap is narrowed so that two thirds of the samples outside a
// fold are always left for training.
func cut(folds []fold, count int, weights []float64, gap int) []fold {
	parts := min(mostFolds, count)
	folds = slices.Grow(folds[:0], parts)[:parts]
	total := float64(count)
	if weights != nil {
		total = floats.Sum(weights)
	}
	passed, next := 0.0, 0
	for k := range folds {
		f := &folds[k]
		f.from, f.center = next, f.center[:0]
		// A sample belongs to the fold in which its middle falls, but no fold is empty.
		laterFolds := parts - 1 - k
		boundary := total * (float64(k+1)/float64(parts) + 1e-12)
		for ; next < count-laterFolds; next++ {
			weight := 1.0
			if weights != nil {
				weight = weights[next]
			}
			if next > f.from && laterFolds > 0 && passed+weight/2 > boundary {
				break
			}
			passed += weight
		}
		f.to = next
		outside := count - (f.to - f.from)
		margin := min(gap, outside/6)
		f.first = (f.to + margin) % count
		f.training = outside - 2*margin
	}
	return folds
}

// gapFor returns the samples to leave out on each side of a fold, given geom.ExcessCorrelation.
// Without them, neighbours that are nearly copies of held-out samples would flatter a small λ. It is a
// power of two, so that many items have folds of one length.
func gapFor(excess float64) int {
	return int(math.Exp2(math.Round(math.Log2(4 * excess))))
}
