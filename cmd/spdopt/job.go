package main

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"time"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// job is one run of a command, from its files to its summary.
type job struct {
	*call.Call
	outputs *output.Set

	// These are flags.
	outputPath, reportPath, tracePath, plotPath string
	maskPath                                    string
	dtype, packed                               string
	quiet                                       bool
	tables                                      table.Options

	axisOrder

	inputs []*files.Input
	// opened has an input for each file, and the first signalFiles of them make up the first operand.
	opened      []*files.Input
	signalFiles int
	// parts holds those files or their groups, if the first input is a stack of them.
	parts   []*files.Input
	packing *files.Packing
	// layoutGiven says that the layout is not a guess.
	layoutGiven bool
	orders      orderPolls
	mask        *mask
	plan        *call.Plan
	tally       tally
	// lambdas is of those that were chosen.
	lambdas  spread
	warnings call.Warnings
	*results
}

func newJob(name string, outputs *output.Set) *job {
	c, err := call.New(name)
	if err != nil {
		panic(err)
	}
	return &job{Call: c, outputs: outputs, dtype: "float64"}
}

func (j *job) run(ctx context.Context, names []string) error {
	defer j.close()
	started := time.Now()
	if err := j.open(names); err != nil {
		return err
	}
	operands, err := j.operands()
	if err != nil {
		return err
	}
	var shapes [][]int
	for _, in := range j.inputs {
		shapes = append(shapes, in.Shape())
	}
	j.plan, err = j.Plan(shapes)
	if err != nil {
		return err
	}
	if j.packing != nil && j.plan.N != 3 {
		return errors.New("--packed is for 3×3 tensors, and no input has a last axis of 6")
	}
	if err := j.openMask(j.plan.Batch); err != nil {
		return err
	}
	j.results, err = j.createResults()
	if err != nil {
		return err
	}

	bar := newProgress(shape.Size(j.plan.Batch), j.quiet)
	if j.Pairs {
		err = j.streamPairs(ctx, operands, bar)
	} else {
		err = j.eachRun(func(count int) error { return j.stream(ctx, operands, count, bar) })
	}
	bar.finish()
	if err == nil {
		err = j.finish()
	}
	if err == nil {
		err = j.outputs.Commit()
	}
	if err != nil {
		return exit.Failed(err)
	}
	if !j.quiet {
		j.summarise(time.Since(started))
	}
	return j.tally.err()
}

// solved is what the work makes of a chunk.
type solved struct {
	batch.Result
	trace []batch.Iterate
}

func (j *job) stream(ctx context.Context, operands []call.Operand, count int, bar *progress) error {
	done := j.tally.total
	inputs, err := j.streamed(operands, count)
	if err != nil {
		return err
	}
	j.limitWorkers(inputs[0])
	s := batch.Stream[solved]{Inputs: inputs, ResultSize: j.resultFloats()}
	if j.trace != nil {
		// Chunks leave room for the longest trace, at five numbers to a line.
		s.ResultSize += 5 * min(j.plan.Empty.Solver.MaxIterations, 1<<20)
	}
	s.Work = func(ctx context.Context, chunk *batch.Chunk[solved]) error {
		r := &chunk.Result
		if done+chunk.First == 0 {
			j.doubtSignals(chunk.Inputs[0])
		}
		if t := j.inputs[0].Table; t != nil && j.parts == nil && shape.Size(j.plan.Batch) == 1 {
			t.Release() // The only chunk has a copy.
		}
		chosen := j.mask.narrow(done+chunk.First, chunk.Count, chunk.Inputs, inputs)
		j.orders.add(chunk.Inputs, j.packing)
		j.Options.Progress = bar.from(done + chunk.First)
		if !j.quiet {
			j.Options.Warn = chosen.warn(j.warnings.From(done + chunk.First))
		}
		r.trace = r.trace[:0]
		if j.trace != nil || j.plot != nil {
			j.Options.Trace = func(line batch.Iterate) {
				index, counts := chosen.place(line.Item)
				if !counts {
					return
				}
				if j.plot != nil {
					j.plot.addIterate(line)
				}
				line.Item = done + chunk.First + index
				if j.trace != nil {
					r.trace = append(r.trace, line)
				}
			}
		}
		if err := j.Run(ctx, &r.Result, chunk.Inputs); err != nil {
			return err
		}
		j.widenResult(chosen, &r.Result)
		return nil
	}
	s.Write = func(chunk *batch.Chunk[solved]) error {
		r := &chunk.Result
		j.record(chunk.Count, &r.Result)
		slices.SortStableFunc(r.trace, func(a, b batch.Iterate) int { return a.Item - b.Item })
		j.writeTrace(r.trace)
		return j.writeValues(r.X.Data)
	}
	return s.Run(ctx)
}

// resultFloats counts the float64s in one item's result.
func (j *job) resultFloats() int {
	return shape.Size(j.plan.Item) * geom.Field(j.plan.Empty.X.Complex).Parts()
}

// limitWorkers keeps the default workers of a stream of small problems within its memory.
func (j *job) limitWorkers(in batch.Input) {
	_, item := shape.Split(in.Source.Shape(), in.ItemAxes)
	size := shape.Size(item) * j.Field().Parts()
	if !j.Solves || j.Options.Workers != 0 || size > iterate.SmallItem {
		return
	}
	w := geom.Acquire(j.plan.Empty.Backend, j.plan.N*j.Field().Parts())
	defer w.Release()
	most := iterate.MostWorkers(w, size)
	if j.plan.Empty.Problem.AutoLambda {
		// Each worker then solves whole tiles of folds, and holds copies of them that become garbage.
		most = max(most/5, 2)
		debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), 220e6))
	}
	if most < fanout.Workers(0) {
		j.Options.Workers = most
	}
}

// record counts and reports the next items. A result without statuses has only good ones.
func (j *job) record(count int, r *batch.Result) {
	j.writeReport(j.tally.total, count, r)
	j.tally.add(count, r.Status, r.Iterations)
	for _, lambda := range r.Lambda {
		if lambda > 0 {
			j.lambdas.add(lambda)
		}
	}
	if j.plot != nil {
		j.plot.addCounts(r)
	}
}

// statusesOf separates bad items from a real error.
func statusesOf(err error) ([]spd.Status, error) {
	var bad *spd.ItemError
	if errors.As(err, &bad) {
		return bad.Status, nil
	}
	return nil, err
}
