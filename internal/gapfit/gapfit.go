// Package gapfit solves a batch of signals in which NaN is a gap.
//
// Its items differ in order, since a channel with under two observations is left out. So it copies the
// items that keep the same channels into a batch of their own, and solves that as any other. An item that
// then has no gaps is solved without FitMissing, and so has the bits that it would have anyway.
package gapfit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/crossval"
	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// A worker copies at most chunkItems at a time. With their results they hold at most its share of
// allChunksFloats, unless one item does.
const (
	chunkItems      = 256
	allChunksFloats = 1 << 20
)

// item is a signal, or a window of one, with the channels that it keeps.
type item struct {
	index    int
	channels []int
	// hasGaps says that one of those channels lacks a sample that has a weight.
	hasGaps bool
	// tightening multiplies the solver's tolerance.
	tightening float64
}

// isLike reports whether two items can be solved in one batch.
func (it *item) isLike(other *item) bool {
	return it.hasGaps == other.hasGaps && it.tightening == other.tightening && slices.Equal(it.channels, other.channels)
}

// tighteningFor returns an item's tightening, given the least share of the weight that a channel has. Without
// a penalty, the loss is as flat as that share is small, and the error is about the residual over the share. So
// the tolerance falls by powers of ten, to keep the error within a hundred times what was asked.
func (w *worker) tighteningFor(share float64) float64 {
	if w.Problem.Penalty != problems.None {
		return 1
	}
	return min(max(math.Pow(10, math.Floor(math.Log10(share))+2), tile.Epsilon), 1)
}

// worker is one goroutine's part in a call, with memory that it reuses.
type worker struct {
	*driver.Plan
	solver  solvers.Settings
	out     *iterate.Output
	lambdas []float64

	// These belong to the latest batch of items with the same channels.
	solved                  iterate.Output
	inputs, weights, chosen []float64
}

// Solve fills an allocated output for a checked plan whose signals have gaps, and warns of their damage.
// solver is the caller's settings, without their defaults. lambdas gets each item's choice under AutoLambda,
// and is otherwise nil. Bad items are in out.Status, and are no error.
func Solve(plan *driver.Plan, solver solvers.Settings, out *iterate.Output, lambdas []float64) error {
	spec, items, workers := plan.Spec, plan.Items(), plan.ShareWorkers()
	fitting := allChunksFloats / workers / (spec.ItemFloats() + spec.Floats())
	chunk := min((items+workers-1)/workers, chunkItems, max(fitting, 1))
	queue := fanout.Queue{Context: spec.Context, Total: items, Progress: plan.Options.Progress}
	errs := make([]error, workers)
	fanout.Run(workers, func(k int) {
		w := worker{Plan: plan, solver: solver, out: out, lambdas: lambdas}
		for from, to := queue.Take(chunk); from < to; from, to = queue.Take(chunk) {
			errs[k] = w.solveChunk(from, to)
			if errs[k] != nil {
				return
			}
			queue.Finish(to - from)
		}
	})
	return cmp.Or(spec.Context.Err(), cmp.Or(errs...))
}

// solveChunk solves together those of some items that are alike.
func (w *worker) solveChunk(from, to int) error {
	var items []item
	for index := from; index < to; index++ {
		items = append(items, w.survey(index))
	}
	for len(items) > 0 {
		var alike, others []item
		for _, it := range items {
			if it.isLike(&items[0]) {
				alike = append(alike, it)
			} else {
				others = append(others, it)
			}
		}
		if err := w.solveAlike(alike); err != nil {
			return err
		}
		items = others
	}
	return nil
}

// survey finds the channels that an item keeps. Samples of weight zero do not count. A channel with an
// infinity is kept, so that the item fails.
func (w *worker) survey(index int) item {
	signals := w.Spec.Signals()
	signal, it := signals.Item(index), item{index: index, tightening: 1}
	w.weights = driver.Resize(w.weights, signal.Samples)
	signals.WeightsOf(w.weights, index)
	total := floats.Sum(w.weights)
	for i := range signals.Channels {
		data := signal.Data[i*signal.ChannelStep:]
		observed, mass, missing, infinite := 0, 0.0, false, false
		for t, weight := range w.weights {
			x := data[t*signal.SampleStep]
			switch {
			case weight == 0:
			case math.IsNaN(x):
				missing = true
			default:
				observed++
				mass += weight
				infinite = infinite || math.Abs(x) > math.MaxFloat64
			}
		}
		if observed >= 2 || !missing || infinite {
			it.channels = append(it.channels, i)
			it.hasGaps = it.hasGaps || missing
			it.tightening = min(it.tightening, w.tighteningFor(mass/total))
		}
	}
	return it
}

// solveAlike solves items that are like each other.
func (w *worker) solveAlike(items []item) error {
	if len(items[0].channels) == 0 {
		for _, it := range items {
			w.clearResult(it.index)
		}
		return nil
	}
	plan := w.planFor(items)
	if err := plan.Check(w.Spec.Context); err != nil {
		return err
	}
	if err := plan.Allocate(&w.solved); err != nil {
		return err
	}
	if trace := w.out.Trace; trace != nil {
		w.solved.Trace = func(k, iteration int, objective, residual, step float64) {
			trace(items[k].index, iteration, objective, residual, step)
		}
	}
	var err error
	if w.Problem.AutoLambda {
		w.chosen = driver.Resize(w.chosen, len(items))
		err = crossval.Solve(plan, &w.solved, w.chosen)
	} else {
		err = plan.Solve(&w.solved)
	}
	if err != nil {
		return err
	}
	plan.Screen(w.solved.X, w.chosen)
	for k, it := range items {
		w.store(it, k)
	}
	return nil
}

// planFor returns the call for some items that are alike, on copies of their channels.
func (w *worker) planFor(items []item) *driver.Plan {
	plan := &driver.Plan{Input: w.gatherSignals(items), Problem: w.Problem, Solver: w.solver, Options: w.Options}
	p := &plan.Problem
	p.Start = w.gatherMatrices(p.Start, items)
	p.TargetMatrix = w.gatherMatrices(p.TargetMatrix, items)
	p.LambdaMatrix = w.gatherMatrices(p.LambdaMatrix, items)
	if center := w.gatherMatrices(w.solver.Center, items[:1]); center.Shape != nil {
		plan.Solver.Center = spd.NewArray(center.Data, center.Shape[1:]...)
	}
	how := &p.Sampling
	how.Layout = cmp.Or(how.Layout, spd.ChannelsFirst)
	how.Window, how.Hop, how.FitMissing = 0, 0, items[0].hasGaps
	if how.Weights != nil {
		var weights []float64
		for _, it := range items {
			weights = append(weights, w.PartOf(*how.Weights, 1, it.index)...)
		}
		how.Weights = new(spd.NewArray(weights, len(items), w.Spec.Signals().Samples))
	}
	// Without gaps, gauss has nothing to reweight.
	if !how.FitMissing && !w.Spec.Loss.Parts.Reweights && plan.Solver.Method == solvers.Reweight {
		plan.Solver.Method = solvers.Auto
	}
	plan.Solver.Tolerance = w.Solver.Tolerance * items[0].tightening
	plan.Options.Workers, plan.Options.Progress = w.Spec.Helpers, nil
	if w.Spec.Warn != nil {
		plan.Options.Warn = func(warning spd.Warning) { w.relay(warning, items) }
	}
	return plan
}

// relay tells the caller a warning about some items that are alike, with its own numbers for the item and
// the channel.
func (w *worker) relay(warning spd.Warning, items []item) {
	if warning.Cause == spd.FewSamples {
		return // The whole batch has had that warning, if it is due.
	}
	if warning.Item >= 0 {
		warning.Item = items[warning.Item].index
	}
	if warning.Index >= 0 && warning.Cause != spd.Dropout {
		warning.Index = items[0].channels[warning.Index]
	}
	w.Spec.Warn(warning)
}

// gatherSignals copies the items' channels, in the layout that they have.
func (w *worker) gatherSignals(items []item) spd.Array {
	signals, channels := w.Spec.Signals(), items[0].channels
	n, samples := len(channels), signals.Samples
	samplesFirst := w.Problem.Sampling.Layout == spd.SamplesFirst
	w.inputs = slices.Grow(w.inputs[:0], len(items)*n*samples)
	for _, it := range items {
		signal := signals.Item(it.index)
		switch {
		case !samplesFirst:
			for _, i := range channels {
				w.inputs = append(w.inputs, signal.Data[i*signal.ChannelStep:][:samples]...)
			}
		case n == signals.Channels:
			w.inputs = append(w.inputs, signal.Data[:n*samples]...)
		default:
			for t := range samples {
				for _, i := range channels {
					w.inputs = append(w.inputs, signal.Data[t*signal.SampleStep+i])
				}
			}
		}
	}
	if samplesFirst {
		return spd.NewArray(w.inputs, len(items), samples, n)
	}
	return spd.NewArray(w.inputs, len(items), n, samples)
}

// gatherMatrices copies the items' rows and columns of an operand, which may be absent.
func (w *worker) gatherMatrices(a spd.Array, items []item) spd.Array {
	if a.Shape == nil {
		return a
	}
	var blocks []float64
	channels := items[0].channels
	for _, it := range items {
		matrix := w.PartOf(a, 2, it.index)
		for _, i := range channels {
			for _, j := range channels {
				blocks = append(blocks, matrix[i*w.Spec.N+j])
			}
		}
	}
	return spd.NewArray(blocks, len(items), len(channels), len(channels))
}

// clearResult gives an item the result of one that keeps no channel.
func (w *worker) clearResult(index int) {
	out, size := w.out, w.Spec.Floats()
	for k := range size {
		out.X[index*size+k] = math.NaN()
	}
	out.Status[index], out.Iterations[index] = spd.Partial, 0
	out.Objective[index], out.Residual[index] = math.NaN(), math.NaN()
	if w.lambdas != nil {
		w.lambdas[index] = math.NaN()
	}
}

// store copies the k-th result of the latest batch to its item's place. A failure outranks Partial.
func (w *worker) store(it item, k int) {
	out, n, kept := w.out, w.Spec.N, len(it.channels)
	w.clearResult(it.index)
	x, solved := out.X[it.index*n*n:], w.solved.X[k*kept*kept:]
	for a, i := range it.channels {
		for b, j := range it.channels {
			x[i*n+j] = solved[a*kept+b]
		}
	}
	if kept == n || !w.solved.Status[k].Good() {
		out.Status[it.index] = w.solved.Status[k]
	}
	out.Iterations[it.index] = w.solved.Iterations[k]
	out.Objective[it.index], out.Residual[it.index] = w.solved.Objective[k], w.solved.Residual[k]
	if w.lambdas != nil {
		w.lambdas[it.index] = w.chosen[k]
	}
}
