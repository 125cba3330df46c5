package main

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// checker examines matrices, or the sample covariances of signals.
type checker struct {
	*job
	signals bool
	n       int
	report  *bufio.Writer
	// arguments and flags are the call's, for advice to repeat.
	arguments []string
	flags     *pflag.FlagSet

	plain, scaled spread
	// These count the kinds of not-positive items. A flat one has a channel with no variance.
	singular, flat, indefinite int
	dead                       deadChannels
	details                    []string
}

// examined is what the work makes of a chunk.
type examined struct {
	found     []spd.Diagnosis
	variances []float64
}

func newCheck(outputs *output.Set) *cobra.Command {
	c := &checker{job: newJob("cov", outputs)}
	cmd := newCommand(page{
		"check", "INPUT", "Describe an input, and say which items are bad and why",
		"Describe an input, and say which items are bad and why. Signals are judged by\ntheir sample covariances. The exit code is 3 if any item is bad.",
		"spdopt check covariances.npy\nspdopt check tensors.npy --packed dipy --report voxels.csv",
	}, func(cmd *cobra.Command, args []string) error { return c.adviseOrder(c.run(cmd.Context(), args)) })
	c.Flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "estimator" && flag.Name != "half-life" {
			cmd.Flags().AddFlag(flag)
		}
	})
	c.addFileFlags(cmd.Flags(), true)
	cmd.Flags().BoolVarP(&c.quiet, "quiet", "q", false, "print nothing but errors")
	c.completeChoices(cmd)
	c.flags = cmd.Flags()
	return cmd
}

func (c *checker) run(ctx context.Context, args []string) error {
	defer c.close()
	c.arguments = args
	if err := c.open(args); err != nil {
		return err
	}
	items, err := c.planItems()
	if err != nil {
		return fmt.Errorf("%s: %w", describeInput(c.inputs[0]), err)
	}
	if err := c.openMask(items); err != nil {
		return err
	}
	c.report, err = c.createCSV(c.reportPath, "index,status,rank,condition,scaled_condition")
	if err != nil {
		return err
	}
	if err := c.examine(ctx, shape.Size(items)); err != nil {
		return exit.Failed(err)
	}
	if !c.quiet {
		defer c.sayTableWarnings()
		if _, err := fmt.Println(printable(strings.Join(c.findings(), "\n"))); err != nil {
			return exit.Failed(err)
		}
	}
	if err := c.outputs.Commit(); err != nil {
		return exit.Failed(err)
	}
	return c.tally.err()
}

// planItems returns the batch shape.
func (c *checker) planItems() (items []int, err error) {
	if err := c.interpret(true, false); err != nil {
		return nil, err
	}
	dims := c.inputs[0].Shape()
	c.Options.Float32 = isSingle(c.inputs[0])
	c.signals = c.Problem.ReadsSignals(dims)
	if !c.signals {
		items, c.n, err = geom.Matrices(c.Field(), dims)
		if err == nil {
			c.n /= c.Field().Parts()
			_, err = spd.Diagnose(context.Background(), spd.Array{Shape: []int{0, c.n, c.n}, Complex: bool(c.Field())}, &c.Options.Options)
		}
		return items, err
	}
	plan, err := c.Plan([][]int{dims})
	if err != nil {
		return nil, err
	}
	c.n = plan.N
	return plan.Batch, nil
}

func (c *checker) examine(ctx context.Context, total int) error {
	inputs, err := c.streamed([]call.Operand{{ItemAxes: 2}}, total)
	if err != nil {
		return err
	}
	bar := newProgress(total, c.quiet)
	defer bar.finish()
	c.dead.n = c.n
	if c.inputs[0].Table != nil && len(c.inputs[0].Table.Names) == c.n && c.Sampling.Layout != spd.ChannelsFirst {
		c.dead.names = c.inputs[0].Table.Names
	}
	var covariances batch.Result
	s := batch.Stream[examined]{
		Inputs: inputs, ResultSize: c.n*c.n*c.Field().Parts() + 2*c.n + 8,
		Work: func(ctx context.Context, chunk *batch.Chunk[examined]) (err error) {
			chosen := c.mask.narrow(chunk.First, chunk.Count, chunk.Inputs, inputs)
			c.orders.add(chunk.Inputs, c.packing)
			matrices := chunk.Inputs[0]
			if c.signals {
				if err := c.Run(ctx, &covariances, chunk.Inputs); err != nil {
					return err
				}
				matrices = covariances.X
			}
			r := &chunk.Result
			r.variances = r.variances[:0]
			for row := range shape.Size(matrices.Shape) / c.n {
				r.variances = append(r.variances, real(element(matrices, row*c.n+row%c.n)))
			}
			r.found, err = spd.Diagnose(ctx, matrices, &c.Options.Options)
			if err == nil && c.Options.Float32 && c.Options.Floor == 0 {
				err = c.discountRounding(ctx, matrices, r.found)
			}
			r.found, r.variances = widen(chosen, r.found, 1, spd.Diagnosis{Status: skipped}), widen(chosen, r.variances, c.n, math.NaN())
			return err
		},
		Write: func(chunk *batch.Chunk[examined]) error {
			for k, d := range chunk.Result.found {
				c.note(d, chunk.Result.variances[k*c.n:][:c.n])
			}
			bar.set(c.tally.total)
			return nil
		},
	}
	if err := s.Run(ctx); err != nil || c.report == nil {
		return err
	}
	return c.report.Flush()
}

func (c *checker) note(d spd.Diagnosis, variances []float64) {
	if c.packing == nil {
		c.dead.add(variances)
	}
	index, why := c.tally.total, ""
	c.tally.add(1, []spd.Status{d.Status}, nil)
	switch {
	case d.Status == spd.OK:
		c.plain.add(d.Condition)
		c.scaled.add(d.ScaledCondition)
	case d.Status != spd.NotPositive:
		d.Condition, d.ScaledCondition = math.NaN(), math.NaN()
	case d.Negative > 0:
		c.indefinite++
		why = "indefinite, with " + plural(d.Negative, "negative eigenvalue")
	case slices.Min(variances) <= 0:
		c.flat++
		why = fmt.Sprintf("singular: its rank is %d of %d, and channel %s has no variance", d.Rank, c.n, c.dead.name(slices.Index(variances, slices.Min(variances))))
	default:
		c.singular++
		why = fmt.Sprintf("singular: its rank is %d of %d", d.Rank, c.n)
	}
	if why != "" && len(c.details) < shownIndices {
		c.details = append(c.details, fmt.Sprintf("item %d is %s", index, why))
	}
	if c.report != nil {
		_, _ = fmt.Fprintf(c.report, "%d,%s,%d,%g,%g\n", index, statusName(d.Status), d.Rank, d.Condition, d.ScaledCondition) // Flush reports errors.
	}
}

func (c *checker) findings() []string {
	lines := []string{describeInput(c.inputs[0]), fmt.Sprintf("%s: %d×%d matrices", c.counted(c.tally.total, "item"), c.n, c.n)}
	if c.signals {
		lines[1] = fmt.Sprintf("%s: signals of %d channels, judged by their sample covariances", c.counted(c.tally.total, "item"), c.n)
	}
	if c.plain.count > 0 {
		lines = append(lines, "condition number: "+c.plain.String(), "at unit diagonal, which is what limits accuracy: "+c.scaled.String())
	}
	advice := map[spd.Status]string{spd.NotFinite: call.ForNotFinite, spd.NotSymmetric: c.ForNotSymmetric()}
	if !c.signals {
		advice[spd.NotSymmetric] += ", and give --layout for square signals"
	}
	lines = append(lines, c.tally.lines(func(s spd.Status) string { return advice[s] })...)
	if c.batchLastWarning != "" {
		return append(lines, "warning: "+c.batchLastWarning)
	}
	if warnings := c.orderWarnings(); warnings != nil {
		return slices.Concat(lines, c.details, warnings)
	}
	return slices.Concat(lines, c.details, c.dead.warnings(), c.advice())
}
