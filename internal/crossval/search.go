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
	s.guess = 0
	guess, err := w.load(&s.item, index)
	if guess > 1e-300 && guess < 1e300 {
		s.guess = w.grid.Nearest(guess)
	}
	s.restart()
	return err
}

// restart puts the search at its guess, with no score.
func (s *search) restart() {
	s.best, s.trial, s.direction, s.bestScore = s.guess, s.guess, 0, math.Inf(1)
}

// farthest returns how many points of the grid λ may go from its guess.
func (c *call) farthest() int { return mostOctaves * c.grid.PerOctave }

// choice returns where a search has ended.
func (s *search) choice() choice { return choice{s.index, s.best, !s.hasSolutions()} }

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
	s.restart()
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

// searchAll takes the searches to their ends together, a step at a time.
func (w *worker) searchAll(searches []search) error {
	w.active = w.active[:0]
	for k := range searches {
		w.active = append(w.active, &searches[k])
	}
	for len(w.active) > 0 {
		w.fits = w.fits[:0]
		for _, s := range w.active {
			for k := range s.folds {
				w.fits = append(w.fits, fit{s, &s.folds[k]})
			}
		}
		if err := inRuns(w.fits, compareFits, w.perSolve, w.fitFolds); err != nil {
			return err
		}
		w.active = slices.DeleteFunc(w.active, func(s *search) bool {
			if s.advance(s.score(), w.farthest()) {
				return false
			}
			return s.hasSolutions() || !s.retry()
		})
	}
	return nil
}
