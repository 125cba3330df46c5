package crossval

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
)

// The search needs to know only which of two λ scores lower, and that is usually plain long before
// either fit has converged. So for the default problem the two race: each has a score with a doubt,
// and the more doubtful takes another step (race_step.go) until they are further apart than their doubts.

const (
	// settledChange is the change in the samples' weights at which a fit takes no more steps.
	settledChange = 3e-4
	// mostSteps is how many steps a fit may need. A slower one is left to the solver.
	mostSteps = 20
)

// entrant is the unfinished fit of every fold at one λ.
type entrant struct {
	lambda float64
	// roots has, for each fold, the square roots of its training samples' weights for the next step.
	// logMultiples has the multiples of the scatters that the last step took.
	roots        [mostFolds]tile.Tile
	logMultiples [mostFolds]float64
	steps        int
	// change is the root mean square of the last step's relative changes in the weights.
	change float64
	// The score of the finished fit is expected within doubt of this one.
	score, doubt float64
}

// unsettled returns the doubt that another step would lessen.
func (e *entrant) unsettled() float64 {
	if e.change <= settledChange {
		return 0
	}
	return e.doubt
}

// canRace reports whether the problem is the one that race_step.go is written for.
func (c *call) canRace() bool {
	p := &c.Problem
	plainSignals := c.signals != nil && !c.signals.Weighted() && c.Spec.Field == geom.Real
	return plainSignals && p.Loss == problems.Student && p.Penalty == problems.Ridge && p.Target == problems.MAD
}

// race takes a search to its end. If a fit fails or is slow, it leaves the search at its guess, and
// returns false.
func (w *worker) race(s *search) bool {
	defer w.data.Rewind(w.data.Mark())
	r := newRacer(w.data, w.Spec, w.Problem.Nu, &s.item)
	defer r.lanes.Release()
	first, second := r.newEntrant(), r.newEntrant()
	best, trial := &first, &second
	for {
		trial.startFrom(best, w.grid.Lambda(s.trial))
		if !r.step(trial) || s.hasSolutions() && !r.separate(best, trial) {
			s.restart()
			return false
		}
		if s.hasSolutions() {
			s.bestScore = best.score
		}
		tried := s.trial
		more := s.advance(trial.score, w.farthest())
		if !more {
			return true
		}
		if s.best == tried {
			best, trial = trial, best
		}
	}
}

// startFrom begins a fit at λ with the weights that another has reached.
func (e *entrant) startFrom(other *entrant, lambda float64) {
	e.lambda, e.steps, e.logMultiples = lambda, 0, other.logMultiples
	for k, roots := range other.roots {
		copy(e.roots[k].Data, roots.Data)
	}
}

// separate steps two fits until it is clear which scores lower, or both are settled. It reports
// whether every step succeeded.
func (r *racer) separate(a, b *entrant) bool {
	for math.Abs(a.score-b.score) < a.unsettled()+b.unsettled() {
		next := a
		if b.unsettled() > a.unsettled() {
			next = b
		}
		if next.steps == mostSteps || !r.step(next) {
			return false
		}
	}
	return true
}
