package main

import (
	"context"
	"runtime/debug"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/shape"
)

// stream is the stage that runs a planned call on the operands, a chunk at a time, into the results.
type stream struct {
	call     *call.Call
	plan     *call.Plan
	operands *input.Operands
	results  *output.Results
	warnings *warn.List
	quiet    bool

	bar *console.Progress
	// firstRow is where the chunk in hand starts, in a table of distances.
	firstRow int
}

// solved is what the work makes of a chunk.
type solved struct {
	batch.Result
	iterates []batch.Iterate
}

func (s *stream) run(ctx context.Context) error {
	s.bar = console.NewProgress(shape.Size(s.plan.Batch), s.quiet)
	defer s.bar.Finish()
	if s.call.Pairs {
		return s.pairs(ctx)
	}
	resultSize := s.itemFloats()
	if s.results.Traces() {
		// Chunks leave room for the longest trace, at five numbers to an iterate.
		resultSize += 5 * min(s.plan.Empty.Solver.MaxIterations, 1<<20)
	}
	return s.operands.EachRun(func(run input.Run) error {
		limitWorkers(s.call, s.plan, run.Inputs[0])
		chunks := batch.Stream[solved]{
			Inputs: run.Inputs, ResultSize: resultSize, Write: s.write,
			Work: func(ctx context.Context, chunk *batch.Chunk[solved]) error { return s.work(ctx, run, chunk) },
		}
		return chunks.Run(ctx)
	})
}

// itemFloats counts the float64s in one item's result.
func (s *stream) itemFloats() int {
	return shape.Size(s.plan.Item) * geom.Field(s.plan.Empty.X.Complex).Parts()
}

// work runs the call on the items of a chunk that are inside the mask.
func (s *stream) work(ctx context.Context, run input.Run, chunk *batch.Chunk[solved]) error {
	first, r, options := run.First+chunk.First, &chunk.Result, &s.call.Options
	selection := run.Select(chunk.First, chunk.Count, chunk.Inputs)
	options.Progress = s.bar.From(first)
	if !s.quiet {
		options.Warn = selection.Warn(s.warnings.Items(first))
	}
	r.iterates = r.iterates[:0]
	if s.results.Traces() || s.results.Plots() {
		options.Trace = func(iterate batch.Iterate) {
			index, inside := selection.Place(iterate.Item)
			if !inside {
				return
			}
			iterate.Item = first + index
			s.results.PlotIterate(iterate)
			if s.results.Traces() {
				r.iterates = append(r.iterates, iterate)
			}
		}
	}
	if err := s.call.Run(ctx, &r.Result, chunk.Inputs); err != nil {
		return err
	}
	selection.WidenResult(&r.Result, s.call, s.itemFloats())
	return nil
}

func (s *stream) write(chunk *batch.Chunk[solved]) error {
	r := &chunk.Result
	s.results.Record(chunk.Count, &r.Result)
	s.results.WriteTrace(r.iterates)
	return s.results.WriteValues(r.X.Data)
}

// limitWorkers keeps the default workers of a stream of small problems within its memory.
func limitWorkers(c *call.Call, plan *call.Plan, in batch.Input) {
	_, item := shape.Split(in.Source.Shape(), in.ItemAxes)
	size := shape.Size(item) * c.Field().Parts()
	if !c.Solves || c.Options.Workers != 0 || size > iterate.SmallItem {
		return
	}
	w := geom.Acquire(plan.Empty.Backend, plan.N*c.Field().Parts())
	defer w.Release()
	most := iterate.MostWorkers(w, size)
	if plan.Empty.Problem.AutoLambda {
		// Each worker then solves whole tiles of folds, and makes copies of them that become garbage.
		most = max(most/5, 2)
		debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), 220e6))
	}
	if most < fanout.Workers(0) {
		c.Options.Workers = most
	}
}
