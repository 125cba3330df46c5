package crossval

import (
	"cmp"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

const (
	// mostOctaves is how far λ may go from its guess, either way.
	mostOctaves = 14
	// Scores closer than tie are equal, as they are where the penalty holds X at the target.
	tie = 1e-9
)

// The directions along the grid.
const (
	down = -1
	up   = 1
)

// search is one item's walk along the grid. It goes down from the guess until the score rises, or
// if the first step does that, up while the score falls. A tie goes to the smaller λ.
type search struct {
	item
	// These are points of the grid. trial is next to best, except at first.
	guess, best, trial int
	// direction is zero until the guess has its score.
	direction int
	// bestScore is +Inf if a fold has no solution at best.
	bestScore float64
}

// begin loads an item, and puts its search at the guess.
func (w *worker) begin(s *search, index int) error {
	*s = search{item: s.item, bestScore: math.Inf(1)}
	guess, err := w.load(&s.item, index)
	if guess > 1e-300 && guess < 1e300 {
		s.guess = w.grid.Nearest(guess)
	}
	s.best, s.trial = s.guess, s.guess
	return err
}

// hasSolutions reports whether every fold has a solution at the best λ so far.
func (s *search) hasSolutions() bool { return !math.IsInf(s.bestScore, 1) }

// advance takes the trial's score, and reports whether there is another trial within so many
// points of the guess.
func (s *search) advance(score float64, farthest int) bool {
	switch {
	case s.direction == 0 && math.IsInf(score, 1):
		s.direction = up
	case s.direction == 0:
		s.direction = down
		s.accept(score)
	case !s.hasSolutions(), score < s.bestScore-tie*float64(s.direction):
		s.accept(score)
	case s.direction == down && s.best == s.guess:
		s.direction = up
	default:
		return false
	}
	s.trial = s.best + s.direction
	return (s.trial-s.guess)*s.direction <= farthest
}

// retry follows a walk on which no λ gave every fold a solution, as when a channel moves only within one
// fold. It drops the folds that had none at the largest λ, and returns to the guess. It reports whether
// any are left to search with.
func (s *search) retry() bool {
	count := len(s.folds)
	s.folds = slices.DeleteFunc(s.folds, func(f fold) bool { return !tile.Finite(f.loss) })
	s.best, s.trial, s.direction = s.guess, s.guess, 0
	return len(s.folds) > 0 && len(s.folds) < count
}

func (s *search) accept(score float64) {
	s.best, s.bestScore = s.trial, score
	for k := range s.folds {
		f := &s.folds[k]
		f.bestFit, f.trialFit = f.trialFit, f.bestFit
	}
}

// fit is a fold at its search's trial.
type fit struct {
	*search
	*fold
}

// compareFits is zero for fits that one call of the solver can take: those of one λ and one length,
// which all have a start or all lack one.
func compareFits(a, b fit) int {
	starts := 0
	switch {
	case a.hasSolutions() && !b.hasSolutions():
		starts = 1
	case b.hasSolutions() && !a.hasSolutions():
		starts = -1
	}
	return cmp.Or(a.trial-b.trial, a.training-b.training, starts)
}

// searchAll takes the searches to their ends, a step at a time. It destroys the slice.
func (w *worker) searchAll(searches []*search) error {
	var fits []fit
	farthest := mostOctaves * w.grid.PerOctave
	searches = slices.DeleteFunc(searches, func(s *search) bool { return len(s.folds) == 0 })
	for len(searches) > 0 {
		fits = fits[:0]
		for _, s := range searches {
			for k := range s.folds {
				fits = append(fits, fit{s, &s.folds[k]})
			}
		}
		if err := inRuns(fits, compareFits, w.perSolve, w.fitFolds); err != nil {
			return err
		}
		searches = slices.DeleteFunc(searches, func(s *search) bool {
			if s.advance(s.score(), farthest) {
				return false
			}
			return s.hasSolutions() || !s.retry()
		})
	}
	return nil
}
