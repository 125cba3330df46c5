// Package check is the command spdopt check. It reads an input as spdopt batch would, diagnoses each
// matrix, or the sample covariance of each signal, and says which are bad and what to do about them.
package check

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// Command holds the flags of spdopt check.
type Command struct {
	// cov computes the sample covariances of signals, and has the flags for those.
	cov *call.Call

	inputs input.Flags
	report string
	quiet  bool
	// flags are all of them, for advice to repeat.
	flags *pflag.FlagSet
}

// New adds the command's flags to an empty set.
func New(flags *pflag.FlagSet) *Command {
	cov, err := call.New("cov")
	if err != nil {
		panic(err)
	}
	c := &Command{cov: cov, flags: flags}
	cov.Flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "estimator" && flag.Name != "half-life" {
			flags.AddFlag(flag)
		}
	})
	output.AddReportFlag(flags, &c.report)
	c.inputs.Add(flags, cov, true)
	console.AddQuietFlag(flags, &c.quiet)
	return c
}

// Run checks the named input. It prints the findings on standard output, and writes the report in outputs.
func (c *Command) Run(ctx context.Context, name string, outputs *output.Set) error {
	warnings := new(warn.List)
	operands, err := input.Open(c.cov, c.inputs, []string{name}, warnings)
	if err != nil {
		return err
	}
	defer operands.Close()
	p, err := c.plan(operands)
	if err != nil {
		return operands.AdviseOrder(err, func(shapes [][]int) ([]int, error) {
			other, err := planShape(c.cov, shapes[0])
			return other.batch, err
		})
	}

	f := &findings{plan: p, dead: deadChannels{n: p.n}, tensors: operands.Packing() != nil}
	if c.report != "" {
		f.report, err = outputs.CreateCSV(c.report, "index,status,rank,condition,scaled_condition", operands.Files())
		if err != nil {
			return err
		}
	}
	if err := c.examine(ctx, operands, f); err != nil {
		return exit.Failed(err)
	}

	if !c.quiet {
		lines := slices.Concat([]string{input.Describe(operands.First())}, f.counts(c.cov),
			f.explanations(warnings, c.advice(f, name)))
		if _, err := fmt.Println(console.Printable(strings.Join(lines, "\n"))); err != nil {
			return exit.Failed(err)
		}
		console.SayLines(warnings.About(warn.Table))
	}
	if err := outputs.Commit(); err != nil {
		return exit.Failed(err)
	}
	return f.tally.Err()
}

// plan says what the items are.
type plan struct {
	batch []int
	// n is the order of the matrices, or the channels of the signals.
	n       int
	signals bool
}

// plan settles what the input means, and reads the mask.
func (c *Command) plan(operands *input.Operands) (p plan, err error) {
	const maySignals, mustSignals = true, false
	err = operands.Interpret(maySignals, mustSignals)
	if err == nil {
		c.cov.Options.Float32 = operands.First().IsSingle()
		p, err = planShape(c.cov, operands.First().Shape())
	}
	if err != nil {
		return p, fmt.Errorf("%s: %w", input.Describe(operands.First()), err)
	}
	return p, operands.SetBatch(p.batch)
}

// planShape checks the settings and the input's shape, without any data.
func planShape(cov *call.Call, dims []int) (plan, error) {
	if cov.Problem.ReadsSignals(dims) {
		covariances, err := cov.Plan([][]int{dims})
		if err != nil {
			return plan{}, err
		}
		return plan{batch: covariances.Batch, n: covariances.N, signals: true}, nil
	}
	if cov.Sampling.FitMissing {
		return plan{}, errors.New("check takes --fit-missing only for signals")
	}
	items, realOrder, err := geom.Matrices(cov.Field(), dims)
	if err != nil {
		return plan{}, err
	}
	n := realOrder / cov.Field().Parts()
	empty := spd.Array{Shape: []int{0, n, n}, Complex: bool(cov.Field())}
	_, err = spd.Diagnose(context.Background(), empty, &cov.Options.Options)
	return plan{batch: items, n: n}, err
}

// examined is what the work makes of a chunk.
type examined struct {
	diagnoses []spd.Diagnosis
	// variances has each item's diagonal.
	variances []float64
	// diagonals says how each item has lost its diagonal, if it has.
	diagonals []spd.Cause
}

// examine streams the items into f, and completes its report.
func (c *Command) examine(ctx context.Context, operands *input.Operands, f *findings) error {
	bar := console.NewProgress(shape.Size(f.batch), c.quiet)
	defer bar.Finish()
	n := f.n
	var covariances batch.Result
	err := operands.EachRun(func(run input.Run) error {
		f.dead.names = operands.ChannelNames(n)
		s := batch.Stream[examined]{Inputs: run.Inputs, ResultSize: n*n*c.cov.Field().Parts() + 2*n + 10}
		s.Work = func(ctx context.Context, chunk *batch.Chunk[examined]) error {
			selection := run.Select(chunk.First, chunk.Count, chunk.Inputs)
			matrices := chunk.Inputs[0]
			if f.signals {
				if err := c.cov.Run(ctx, &covariances, chunk.Inputs); err != nil {
					return err
				}
				matrices = covariances.X
			}
			return chunk.Result.diagnose(ctx, matrices, covariances.Status, f.plan, selection, &c.cov.Options.Options)
		}
		s.Write = func(chunk *batch.Chunk[examined]) error {
			for k, d := range chunk.Result.diagnoses {
				f.add(d, chunk.Result.variances[k*n:][:n], chunk.Result.diagonals[k])
			}
			bar.Set(f.tally.Total)
			return nil
		}
		return s.Run(ctx)
	})
	if err != nil || f.report == nil {
		return err
	}
	return f.report.Flush()
}

// diagnose fills in e for every item of a chunk, from the matrices of those that were selected.
// estimated is empty, or has the statuses with which the matrices were estimated from signals.
func (e *examined) diagnose(ctx context.Context, matrices spd.Array, estimated []spd.Status, p plan,
	selection input.Selection, options *spd.Options) error {
	diagnoses, err := spd.Diagnose(ctx, matrices, options)
	if err == nil && options.Float32 && options.Floor == 0 {
		err = discountRounding(ctx, matrices, p, diagnoses, options)
	}
	if err != nil {
		return err
	}
	for k, status := range estimated {
		// A fit to gaps has more ways to leave NaN than an input that is not finite.
		if diagnoses[k].Status == spd.NotFinite && (status == spd.Partial || status == spd.Diverged) {
			diagnoses[k].Status = status
		}
	}
	variances := e.variances[:0]
	for row := range shape.Size(matrices.Shape) / p.n {
		variances = append(variances, real(input.Element(matrices, row*p.n+row%p.n)))
	}
	diagonals := e.diagonals[:0]
	for k, d := range diagnoses {
		var fault spd.Cause
		if !p.signals && (d.Status == spd.NotPositive || d.Status == spd.NotFinite) {
			fault = call.DiagonalFault(matrices, k)
		}
		diagonals = append(diagonals, fault)
	}
	e.diagonals = input.Widen(selection, diagonals, 1, "")
	e.diagnoses = input.Widen(selection, diagnoses, 1, spd.Diagnosis{Status: input.Skipped})
	e.variances = input.Widen(selection, variances, p.n, math.NaN())
	return nil
}
