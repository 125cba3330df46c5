package crossval

import (
	"cmp"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// choice is the point of the grid that an item takes. It is guessed if no fold could be fitted.
type choice struct {
	index, point int
	guessed      bool
}

// solveWhole solves whole items at the λ that they all chose, exactly as a plain solve would.
func (w *worker) solveWhole(run []choice) error {
	plan := &w.plan
	*plan = driver.Plan{Problem: w.Problem, Options: w.options}
	p := &plan.Problem
	p.AutoLambda = false
	p.Lambda = w.grid.Lambda(run[0].point)
	p.Start = w.gather(&w.starts, p.Start, 2, run)
	p.TargetMatrix = w.gather(&w.targets, p.TargetMatrix, 2, run)
	p.Weights = w.gather(&w.weights, p.Weights, 1, run)
	if p.Sampling.Weights != nil {
		p.Sampling.Weights = new(w.gather(&w.weights, *p.Sampling.Weights, 1, run))
	}
	if w.signals == nil {
		plan.Input = w.gather(&w.inputs, w.Input, 3, run)
	} else {
		plan.Input = w.gatherSignals(run)
		p.Sampling.Layout = cmp.Or(p.Sampling.Layout, spd.ChannelsFirst)
		p.Sampling.Window, p.Sampling.Hop = 0, 0
	}
	if w.Options.Warn != nil {
		w.whole = run
		plan.Options.Warn = w.warn
	}
	if trace := w.out.Trace; trace != nil {
		w.solved.Trace = func(k, iteration int, objective, residual, step float64) {
			trace(run[k].index, iteration, objective, residual, step)
		}
		defer func() { w.solved.Trace = nil }()
	}
	if err := plan.CheckAsPartOf(w.Plan); err != nil {
		return err
	}
	if w.signals != nil {
		plan.Spec.Signals().KeepNotes(w.gatherNotes(run), 0)
	}
	if err := w.solve(plan); err != nil {
		return err
	}
	for k, s := range run {
		w.store(s, k, p.Lambda)
	}
	return nil
}

// store copies the k-th result of the latest solve to its item's place in the output.
func (w *worker) store(s choice, k int, lambda float64) {
	out, size := w.out, w.Spec.Floats()
	x := out.X[s.index*size:][:size]
	copy(x, w.solved.X[k*size:])
	out.Status[s.index] = w.solved.Status[k]
	out.Iterations[s.index] = w.solved.Iterations[k]
	out.Objective[s.index] = w.solved.Objective[k]
	out.Residual[s.index] = w.solved.Residual[k]
	if !math.IsNaN(x[0]) && s.guessed && w.Options.Warn != nil {
		w.relay(spd.Warning{Cause: spd.GuessedLambda, Item: 0, Index: -1}, []choice{s})
	}
	if math.IsNaN(x[0]) {
		lambda = math.NaN()
	}
	w.lambdas[s.index] = lambda
}

// relay tells the caller a warning about a run, with the item's index in the whole batch. One about
// all items is told once.
func (c *call) relay(warning spd.Warning, run []choice) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case warning.Cause == spd.FewSamples, warning.Cause == spd.SmallLambda: // The choice of λ allows for those.
		return
	case warning.Item >= 0:
		warning.Item = run[warning.Item].index
	case slices.Contains(c.warned, warning):
		return
	default:
		c.warned = append(c.warned, warning)
	}
	c.Options.Warn(warning)
}

// gather copies a run's parts of an array, which may be absent, into memory.
func (c *call) gather(memory *[]float64, a spd.Array, itemAxes int, run []choice) spd.Array {
	if a.Shape == nil {
		return a
	}
	*memory = (*memory)[:0]
	for _, s := range run {
		*memory = append(*memory, c.PartOf(a, itemAxes, s.index)...)
	}
	_, dims := shape.Split(a.Shape, itemAxes)
	return spd.Array{Data: *memory, Shape: append([]int{len(run)}, dims...), Complex: a.Complex}
}

// gatherNotes copies the notes on a run's signals.
func (w *worker) gatherNotes(run []choice) []geom.Note {
	w.runNotes = w.runNotes[:0]
	for _, s := range run {
		w.runNotes = append(w.runNotes, w.noted.NotesOf(s.index)...)
	}
	return w.runNotes
}

// gatherSignals copies a run's signals or windows, in the layout that they have.
func (w *worker) gatherSignals(run []choice) spd.Array {
	rows, cols := w.Spec.Order(), w.count
	samplesFirst := w.Problem.Sampling.Layout == spd.SamplesFirst
	if samplesFirst {
		rows, cols = cols, rows
	}
	w.inputs = slices.Grow(w.inputs[:0], len(run)*w.size)
	for _, s := range run {
		signal := w.signals.Item(s.index)
		if samplesFirst {
			w.inputs = append(w.inputs, signal.Data[:w.size]...)
			continue
		}
		for i := range rows {
			w.inputs = append(w.inputs, signal.Data[i*signal.ChannelStep:][:cols*w.Spec.Field.Parts()]...)
		}
	}
	w.inputShape = [3]int{len(run), rows, cols}
	return spd.Array{Data: w.inputs, Shape: w.inputShape[:], Complex: w.Input.Complex}
}
