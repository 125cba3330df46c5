package crossval

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/problems"
)

// The search needs to know only which of two λ scores lower, and that is usually plain long before
// either fit has converged. So for the default problem the two race: each has a score with a doubt,
// and the more doubtful takes another step (race_step.go) until they are further apart than their doubts.

const (
	// settledChange is the change at which a fit takes no more steps.
	settledChange = 5e-4
	// mostSteps is how many steps a fit may need. A slower one is left to the solver.
	mostSteps = 20
	// Scores this close are a near tie, which is left to the solver, so that both routes choose alike.
	nearTie = 3e-4
	// Outside this range the score levels off, and neighbouring λ give nearly the same matrix.
	leastContested, mostContested = 1.0 / 64, 2
)

// entrant is the unfinished fit of every fold at one λ.
type entrant struct {
	lambda float64
	steps  int
	// tiles has the folds' matrices, in as many parts as the lanes need. decomposed says whether those
	// of the next step are known.
	tiles      [mostFolds]foldTiles
	decomposed bool
	// whiteners has each fold's L⁻¹/√ν row by row, and logMultiples the log c that it took.
	whiteners    [mostFolds][]float64
	logMultiples [mostFolds]float64
	// logScales has −½·log(xᵀX⁻¹x/ν) for each sample, by the fold that holds it out. change is the
	// standard deviation of what the last step added to log(xᵀX⁻¹x).
	logScales []float64
	change    float64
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
	plainSignals := c.signals != nil && !c.signals.Weighted() && c.Spec.Field == geom.Real && !c.Spec.HasGaps()
	return plainSignals && p.Loss == problems.Student && p.Penalty == problems.Ridge && p.Target == problems.MAD
}

// race takes a search to its end. If a fit fails or is slow, or two nearly tie, it leaves the search
// at its guess, and returns false.
func (w *worker) race(s *search) bool {
	defer w.data.Rewind(w.data.Mark())
	r := newRacer(w.data, w.Spec, w.Problem.Nu, &s.item)
	defer r.lanes.Release()
	first, second := r.newEntrant(), r.newEntrant()
	best, trial := &first, &second
	r.begin(best)
	for {
		trial.lambda, trial.steps = w.grid.Lambda(s.trial), 0
		if !r.step(trial, best) || s.hasSolutions() && !r.separate(best, trial) {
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

// separate steps two fits until it is clear which scores lower, or both are settled. It reports
// false after a step that failed, or a near tie.
func (r *racer) separate(a, b *entrant) bool {
	for math.Abs(a.score-b.score) < a.unsettled()+b.unsettled() {
		next := a
		if b.unsettled() > a.unsettled() {
			next = b
		}
		if next.steps == mostSteps || !r.step(next, next) {
			return false
		}
	}
	isContested := min(a.lambda, b.lambda) >= leastContested && max(a.lambda, b.lambda) <= mostContested
	return !isContested || math.Abs(a.score-b.score) >= nearTie
}
