package main

import (
	"context"
	"fmt"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// streamPairs holds the last input in memory, and streams the rows of the table.
func (j *job) streamPairs(ctx context.Context, operands []call.Operand, bar *progress) error {
	set, err := j.loadSet(ctx)
	if err != nil {
		return err
	}
	columns := shape.Size(j.plan.Item)
	if len(j.inputs) == 1 {
		done := 0
		err = set.Rows(ctx, func(rows []float64) error {
			done += len(rows) / columns
			bar.set(done)
			return j.writeValues(rows)
		})
	} else {
		err = j.streamRows(ctx, set, operands[:1], bar)
	}
	status, _ := statusesOf(set.Err())
	j.record(columns, &batch.Result{Status: status})
	return err
}

func (j *job) loadSet(ctx context.Context) (*spd.Set, error) {
	in := j.inputs[len(j.inputs)-1]
	size, parts := shape.Size(in.Shape()), in.Field.Parts()
	if size > call.MaxItemSize/parts {
		return nil, fmt.Errorf("%s holds %s in memory, up to %d numbers: give the larger file first, or split it", j.Name, in.Name, call.MaxItemSize/parts)
	}
	if size*parts > trustedItemSize {
		if err := in.Spool(); err != nil {
			return nil, err
		}
	}
	held := 2 * size
	if j.Field() == geom.Complex {
		held += 4 * size // A complex matrix is prepared as a real one of twice the order.
	}
	if err := requireMemory(in.Name, held, "allow more, or split it"); err != nil {
		return nil, err
	}
	matrices := spd.Array{Data: make([]float64, size*parts), Shape: in.Shape(), Complex: in.IsComplex()}
	if err := in.ReadValues(matrices.Data, 0); err != nil {
		return nil, err
	}
	return spd.NewSet(ctx, matrices, j.Metric(), &j.Options.Options)
}

func (j *job) streamRows(ctx context.Context, set *spd.Set, operands []call.Operand, bar *progress) error {
	inputs, err := j.streamed(operands, shape.Size(j.plan.Batch))
	if err != nil {
		return err
	}
	s := batch.Stream[batch.Result]{
		Inputs: inputs, ResultSize: shape.Size(j.plan.Item),
		Work: func(ctx context.Context, chunk *batch.Chunk[batch.Result]) (err error) {
			chunk.Result.Status, err = statusesOf(set.Distances(ctx, &chunk.Result.X, chunk.Inputs[0]))
			return err
		},
		Write: func(chunk *batch.Chunk[batch.Result]) error {
			j.record(chunk.Count, &chunk.Result)
			bar.set(chunk.First + chunk.Count)
			return j.writeValues(chunk.Result.X.Data)
		},
	}
	return s.Run(ctx)
}
