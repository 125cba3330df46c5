package main

import (
	"context"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// pairs keeps the last operand in memory, as the columns of the table, and streams the rows. It records
// the statuses of the rows' matrices, if they are another operand, and then those of the columns'.
func (s *stream) pairs(ctx context.Context) error {
	matrices, err := s.operands.LoadLast()
	if err != nil {
		return err
	}
	if !s.quiet {
		// The set keeps this function, while the chunk that it reports on changes.
		s.call.Options.Warn = func(warning spd.Warning) { s.warnings.Items(s.firstRow)(warning) }
	}
	set, err := spd.NewSet(ctx, matrices, s.call.Metric(), &s.call.Options.Options)
	if err != nil {
		return err
	}
	columns := shape.Size(s.plan.Item)
	if len(s.operands.Shapes()) == 1 {
		done := 0
		err = set.Rows(ctx, func(rows []float64) error {
			done += len(rows) / columns
			s.bar.Set(done)
			return s.results.WriteValues(rows)
		})
	} else {
		err = s.operands.EachRun(func(run input.Run) error { return s.rows(ctx, run, set) })
	}
	statuses, _ := output.StatusesOf(set.Err())
	s.call.InspectDiagonals(matrices, statuses)
	s.results.Record(columns, &batch.Result{Status: statuses})
	return err
}

// rows writes the distances from each matrix of a run to all of those in set.
func (s *stream) rows(ctx context.Context, run input.Run, set *spd.Set) error {
	chunks := batch.Stream[batch.Result]{
		Inputs: run.Inputs, ResultSize: shape.Size(s.plan.Item),
		Work: func(ctx context.Context, chunk *batch.Chunk[batch.Result]) (err error) {
			s.firstRow = run.First + chunk.First
			chunk.Result.Status, err = output.StatusesOf(set.Distances(ctx, &chunk.Result.X, chunk.Inputs[0]))
			s.call.InspectDiagonals(chunk.Inputs[0], chunk.Result.Status)
			return err
		},
		Write: func(chunk *batch.Chunk[batch.Result]) error {
			s.results.Record(chunk.Count, &chunk.Result)
			s.bar.Set(run.First + chunk.First + chunk.Count)
			return s.results.WriteValues(chunk.Result.X.Data)
		},
	}
	return chunks.Run(ctx)
}
