package main

import (
	"context"
	"errors"
	"time"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
)

// job is a call with the flags that only the command has.
type job struct {
	call    *call.Call
	inputs  input.Flags
	outputs output.Flags
	quiet   bool
}

// run takes the named files through the stages: open, plan, stream and write. The new files are in set.
func (j *job) run(ctx context.Context, names []string, set *output.Set) error {
	started, warnings := time.Now(), new(warn.List)
	if j.outputs.Report != "" {
		j.inputs.WantLabels()
	}
	operands, err := input.Open(j.call, j.inputs, names, warnings)
	if err != nil {
		return err
	}
	defer operands.Close()

	plan, err := makePlan(j.call, operands)
	if err != nil {
		return adviseOrder(err, j.call, operands)
	}
	results, err := output.Create(set, j.outputs, j.call, plan, operands, warnings)
	if err != nil {
		return err
	}

	s := stream{call: j.call, plan: plan, operands: operands, results: results, warnings: warnings, quiet: j.quiet}
	if err := s.run(ctx); err != nil {
		return exit.Failed(err)
	}
	if err := results.Close(); err != nil {
		return exit.Failed(err)
	}
	if err := set.Commit(); err != nil {
		return exit.Failed(err)
	}

	if !j.quiet {
		console.SayLines(summary(j.call, plan, operands, results, warnings, time.Since(started)))
	}
	return results.Tally.Err()
}

// makePlan settles what the operands mean, and checks the call against their shapes.
func makePlan(c *call.Call, operands *input.Operands) (*call.Plan, error) {
	if err := operands.Interpret(c.Signals()); err != nil {
		return nil, err
	}
	plan, err := c.Plan(operands.Shapes())
	if err != nil {
		return nil, err
	}
	if operands.Packing() != nil && plan.N != 3 {
		return nil, errors.New("--packed is for 3×3 tensors, and no input has a last axis of 6")
	}
	return plan, operands.SetBatch(plan.Batch)
}

// adviseOrder adds advice on --batch-last to an error of makePlan, if the other order of axes would mend it.
func adviseOrder(err error, c *call.Call, operands *input.Operands) error {
	return operands.AdviseOrder(err, func(shapes [][]int) ([]int, error) {
		plan, err := c.Plan(shapes)
		if err != nil {
			return nil, err
		}
		return plan.Batch, nil
	})
}
