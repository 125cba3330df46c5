package crossval

import (
	"slices"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// foldSolver stops early, since neighbouring λ differ by far more than this residual.
var foldSolver = solvers.Settings{Tolerance: 1e-2, MaxIterations: 50}

// fitFolds solves folds of one length at one λ, and scores them.
func (w *worker) fitFolds(run []fit) error {
	w.gatherTraining(run)
	plan := w.planFolds(run)
	if err := plan.Check(w.Spec.Context); err != nil {
		return err
	}
	if err := w.solve(plan); err != nil {
		return err
	}
	size := w.Spec.Floats()
	for k, f := range run {
		f.trialFit = append(f.trialFit[:0], w.solved.X[k*size:][:size]...)
	}
	if w.signals == nil {
		return w.scoreGroups(run)
	}
	w.scoreSignals(run)
	return nil
}

// gatherTraining copies the folds' training samples or members, and what goes with them.
func (w *worker) gatherTraining(run []fit) {
	w.inputs, w.starts, w.targets, w.weights = w.inputs[:0], w.starts[:0], w.targets[:0], w.weights[:0]
	for _, f := range run {
		first := len(w.inputs)
		w.inputs = f.appendTraining(w.inputs, f.fold)
		if w.signals != nil && w.Input.Complex {
			w.interleaveParts(w.inputs[first:], f.training)
		}
		if f.hasSolutions() {
			w.starts = append(w.starts, f.bestFit...)
		}
		if f.weights != nil {
			w.weights = f.appendTrainingOf(w.weights, f.weights, 1)
		}
		if w.Problem.Target == problems.Given {
			w.targets = append(w.targets, w.PartOf(w.Problem.TargetMatrix, 2, f.index)...)
		}
	}
}

// planFolds returns the call that solves what gatherTraining copied.
func (w *worker) planFolds(run []fit) *driver.Plan {
	n, length, whole := w.Spec.Order(), run[0].training, &w.Problem
	stack := func(data []float64, isComplex bool, dims ...int) spd.Array {
		if len(data) == 0 {
			return spd.Array{}
		}
		return spd.Array{Data: data, Shape: append([]int{len(run)}, dims...), Complex: isComplex}
	}
	plan := &w.plan
	*plan = driver.Plan{Solver: foldSolver, Options: w.options, Problem: problems.Problem{
		Loss:         whole.Loss,
		Penalty:      whole.Penalty,
		Lambda:       w.grid.Lambda(run[0].trial),
		Standardize:  whole.Standardize,
		Nu:           whole.Nu,
		Gamma:        whole.Gamma,
		Target:       whole.Target,
		TargetMatrix: stack(w.targets, w.Input.Complex, n, n),
	}}
	p := &plan.Problem
	// Without gaps, gauss starts at its solution anyway.
	if run[0].hasSolutions() && (p.Loss != problems.Gauss || w.Spec.HasGaps()) {
		p.Start = stack(w.starts, w.Input.Complex, n, n)
	}
	weights := stack(w.weights, false, length)
	if w.signals == nil {
		plan.Input = stack(w.inputs, w.Input.Complex, length, n, n)
		p.Weights = weights
		// A fold trims its share of the members, rounded up.
		p.Trim = min((whole.Trim*length+w.count-1)/w.count, length-1)
		return plan
	}
	plan.Input = stack(w.inputs, w.Input.Complex, n, length)
	p.Sampling = spd.Sampling{Layout: spd.ChannelsFirst, NoCenter: true, FitMissing: w.Spec.HasGaps()}
	if weights.Shape != nil {
		p.Sampling.Weights = &weights
	}
	if p.Target == problems.MAD {
		p.Target = problems.Identity // The channels are in units of their deviations.
	}
	if (w.Spec.Loss.Item == terms.Signal || w.Spec.HasGaps()) && p.Target != problems.Given {
		plan.Options.Floor = 0 // It was for the caller's start.
	}
	return plan
}

// interleaveParts turns each pair of channels of the given length into a complex one.
func (w *worker) interleaveParts(signal []float64, length int) {
	for pair := range slices.Chunk(signal, 2*length) {
		w.scratch = append(w.scratch[:0], pair...)
		for t := range length {
			pair[2*t], pair[2*t+1] = w.scratch[t], w.scratch[length+t]
		}
	}
}
