package batch

import (
	"cmp"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

const (
	// reach is how many octaves λ may go from its guess, either way.
	reach = 14
	// Scores closer than tie are equal, as they are where the penalty holds X at the target.
	tie = 1e-9
	// A fold's solve stops at this residual, or after so many iterations.
	foldTolerance  = 1e-2
	foldIterations = 50
)

// path is one item's walk along the grid. It goes down from the guess until the score rises, or
// if the first step does that, up while the score falls.
type path struct {
	item int
	held
	// These are points of the grid. trial is next to best, except at first.
	guess, best, trial int
	direction          int
	// lowest is the score at best, or +Inf if a fold has no solution there.
	lowest float64
}

// advance takes the trial's score, and reports whether there is another trial.
func (p *path) advance(score float64, farthest int) bool {
	switch failed := math.IsInf(p.lowest, 1); {
	case p.direction == 0 && math.IsInf(score, 1):
		p.direction = 1
	case p.direction == 0:
		p.direction = -1
		p.accept(score)
	case failed, score < p.lowest-tie*float64(p.direction):
		p.accept(score)
	case p.direction < 0 && p.best == p.guess:
		p.direction = 1
	default:
		return false
	}
	p.trial = p.best + p.direction
	return (p.trial-p.guess)*p.direction <= farthest
}

func (p *path) accept(score float64) {
	p.best, p.lowest = p.trial, score
	for k := range p.folds {
		f := &p.folds[k]
		f.best, f.trial = f.trial, f.best
	}
}

// job is a fold at its path's trial.
type job struct {
	*path
	*fold
}

// warm is 1 if the folds have solutions at the neighbouring λ, and otherwise 0.
func (p *path) warm() int {
	if math.IsInf(p.lowest, 1) {
		return 0
	}
	return 1
}

// search walks the paths to their ends, a step at a time. It destroys the slice.
func (w *tuner) search(paths []*path) error {
	var jobs []job
	paths = slices.DeleteFunc(paths, func(p *path) bool { return len(p.folds) == 0 })
	for len(paths) > 0 {
		jobs = jobs[:0]
		for _, p := range paths {
			for k := range p.folds {
				jobs = append(jobs, job{p, &p.folds[k]})
			}
		}
		alike := func(a, b job) int {
			return cmp.Or(a.path.trial-b.path.trial, a.training-b.training, a.warm()-b.warm())
		}
		if err := inRuns(jobs, alike, w.perCall, w.try); err != nil {
			return err
		}
		paths = slices.DeleteFunc(paths, func(p *path) bool { return !p.advance(p.score(), reach*w.grid.PerOctave) })
	}
	return nil
}

// try solves folds of one length at one λ, and scores them.
func (w *tuner) try(run []job) error {
	n, length, whole := w.spec.Order(), run[0].training, &w.dst.Problem
	p := problems.Problem{
		Loss: whole.Loss, Penalty: whole.Penalty, Lambda: w.grid.Lambda(run[0].path.trial),
		Nu: whole.Nu, Gamma: whole.Gamma, Target: whole.Target,
	}
	w.items, w.starts, w.targets, w.weights = w.items[:0], w.starts[:0], w.targets[:0], w.weights[:0]
	for _, j := range run {
		first := len(w.items)
		w.items, w.starts = j.appendTraining(w.items, j.fold), append(w.starts, j.fold.best...)
		if w.signals != nil && w.input.Complex {
			w.joinParts(w.items[first:], length)
		}
		if j.weights != nil {
			w.weights = j.appendTrainingOf(w.weights, j.weights, 1)
		}
		if p.Target == problems.Given {
			w.targets = append(w.targets, w.own(whole.TargetMatrix, 2, j.item)...)
		}
	}
	stack := func(data []float64, dims ...int) spd.Array {
		if len(data) == 0 {
			return spd.Array{}
		}
		return spd.Array{Data: data, Shape: append([]int{len(run)}, dims...), Complex: w.input.Complex && len(dims) > 1}
	}
	// Gauss starts at its solution anyway.
	p.TargetMatrix = stack(w.targets, n, n)
	if run[0].warm() == 1 && p.Loss != problems.Gauss {
		p.Start = stack(w.starts, n, n)
	}
	opts := Options{Options: w.inner, Solver: solvers.Settings{Tolerance: foldTolerance, MaxIterations: foldIterations}}
	input, weights, score := stack(w.items, n, length), stack(w.weights, length), w.scoreSignals
	if w.signals == nil {
		input, p.Weights, score = stack(w.items, length, n, n), weights, w.scoreGroups
		p.Trim = min((whole.Trim*length+w.count-1)/w.count, length-1)
	} else {
		p.Sampling = spd.Sampling{Layout: spd.ChannelsFirst, NoCenter: true}
		if weights.Shape != nil {
			p.Sampling.Weights = &weights
		}
		if p.Target == problems.MAD {
			p.Target = problems.Identity // The channels are in units of their deviations.
		}
		if w.spec.Loss.Item == terms.Signal && p.Target != problems.Given {
			opts.Floor = 0 // It was for the caller's start.
		}
	}
	if err := w.solve(input, p, &opts); err != nil {
		return err
	}
	size := w.spec.Floats()
	for k, j := range run {
		j.fold.trial = append(j.fold.trial[:0], w.result.X.Data[k*size:][:size]...)
	}
	return score(run)
}

// joinParts turns each pair of channels of the given length into a complex one.
func (w *tuner) joinParts(signal []float64, length int) {
	for pair := range slices.Chunk(signal, 2*length) {
		w.scratch = append(w.scratch[:0], pair...)
		for t := range length {
			pair[2*t], pair[2*t+1] = w.scratch[t], w.scratch[length+t]
		}
	}
}
