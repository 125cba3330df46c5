package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/check"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/internal/call"
)

// page is the help of one command.
type page struct{ name, args, short, long, example string }

const overview = `spdopt computes with batches of symmetric positive definite matrices, and of
complex Hermitian ones.

Inputs are .npy, FILE.npz[:NAME], FILE.mat[:NAME], FILE.xlsx[:SHEET], NIfTI, CSV
or TSV, or - for standard input. Leading axes are batch axes, and several inputs
broadcast as in NumPy.
A bad item gets a status and NaN, and never stops the others.

Exit codes: 0 every item is good; 3 the output was written, but some items are
not; 2 a wrong call; 1 anything else. On 1 and 2 no file is written or replaced.`

func newRoot(outputs *output.Set) *cobra.Command {
	cobra.EnableCommandSorting = false
	root := group("spdopt", `spdopt batch trials.npy
spdopt cov trials.npy -o covariances.npy
spdopt batch covariances.npy --problem mean -o mean.npy
spdopt tangent covariances.npy --ref mean.npy -o features.npy`)
	root.Long, root.Version, root.SilenceErrors, root.SilenceUsage = overview, version(), true, true
	root.SetFlagErrorFunc(explainFlag)

	fn := group("fn", "spdopt fn log covariances.npy -o logs.npy")
	for _, op := range call.Operations {
		switch {
		case op.NoCommand:
		case strings.HasPrefix(op.Name, "fn "):
			fn.AddCommand(newComputing(op.Name, outputs))
		default:
			root.AddCommand(newComputing(op.Name, outputs))
		}
	}
	fn.Short = "Matrix functions: " + listCommands(fn)
	root.AddCommand(fn, newCheck(outputs), newInfo())
	return root
}

func indent(example string) string { return "  " + strings.ReplaceAll(example, "\n", "\n  ") }

func listCommands(parent *cobra.Command) string {
	var names []string
	for _, sub := range parent.Commands() {
		names = append(names, sub.Name())
	}
	return strings.Join(names, ", ")
}

// group returns a command that only holds others.
func group(name, example string) *cobra.Command {
	return &cobra.Command{
		Use: name, Example: indent(example), Args: cobra.ArbitraryArgs,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			choices := fmt.Sprintf("choose one of %s; see %s --help", listCommands(cmd), cmd.CommandPath())
			if len(args) == 0 {
				return fmt.Errorf("no command: %s", choices)
			}
			if meant := pointTo(cmd.Root(), args[0]); meant != "" {
				return fmt.Errorf("unknown command %q: try %s", args[0], meant)
			}
			return fmt.Errorf("unknown command %q: %s", args[0], choices)
		},
	}
}

// newCommand returns a command whose arguments are the files that p.args names.
func newCommand(p page) *cobra.Command {
	cmd := &cobra.Command{
		Use: strings.TrimPrefix(p.name, "fn ") + " " + p.args, Args: p.checkArguments,
		Short: p.short, Long: p.long, Example: indent(p.example),
	}
	cmd.Flags().SortFlags = false
	return cmd
}

// checkArguments counts the files against p.args, in which [B] is optional and A... may be repeated.
func (p page) checkArguments(cmd *cobra.Command, args []string) error {
	positional, _, _ := strings.Cut(p.args, " --")
	most := len(strings.Fields(positional))
	fewest := most - strings.Count(positional, "[")
	if len(args) == 1 && most > 1 && isCommand(cmd.Root(), "fn", p.name) {
		return fmt.Errorf("usage: spdopt %s %s; for the function of one matrix, try spdopt fn %s %s",
			p.name, p.args, p.name, args[0])
	}
	if len(args) < fewest || len(args) > most && !strings.HasSuffix(positional, "...") {
		return fmt.Errorf("usage: spdopt %s %s, but %d files were given", p.name, p.args, len(args))
	}
	return nil
}

// newComputing returns the command for one of call.Operations.
func newComputing(name string, outputs *output.Set) *cobra.Command {
	c, err := call.New(name)
	if err != nil {
		panic(err)
	}
	arguments := c.Arguments()
	if input.TakesSeveral(c) {
		arguments += "..."
	}
	j, cmd := &job{call: c}, newCommand(page{name, arguments, c.Summary, c.Long, c.Examples})
	flags := cmd.Flags()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		names, err := input.Names(c, args, flags)
		if err != nil {
			return err
		}
		return j.run(cmd.Context(), names, outputs)
	}

	flags.AddFlagSet(c.Flags)
	for _, operand := range c.Takes {
		if operand.Usage != "" {
			flags.String(operand.Flag, "", operand.Usage)
		}
	}
	j.outputs.Add(flags, c)
	_, onlySignals := c.Signals()
	j.inputs.Add(flags, c, !onlySignals)
	console.AddQuietFlag(flags, &j.quiet)
	if c.Solves {
		groupFlags(cmd)
	}
	completeChoices(cmd, c.Takes)
	return cmd
}

func newCheck(outputs *output.Set) *cobra.Command {
	cmd := newCommand(page{
		name: "check", args: "INPUT", short: "Describe an input, and say which items are bad and why",
		long: "Describe an input, and say which items are bad and why. Signals are judged by\n" +
			"their sample covariances. The exit code is 3 if any item is bad.",
		example: "spdopt check covariances.npy\nspdopt check tensors.npy --packed dipy --report voxels.csv",
	})
	checker := check.New(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return checker.Run(cmd.Context(), args[0], outputs) }
	completeChoices(cmd, nil)
	return cmd
}

// completeChoices lets a shell complete each flag's choices, and file names too if it names an operand.
func completeChoices(cmd *cobra.Command, operands []call.Operand) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		choices := flag.Annotations[call.Choices]
		if choices == nil {
			return
		}
		directive := cobra.ShellCompDirectiveNoFileComp
		if slices.ContainsFunc(operands, func(o call.Operand) bool { return o.Flag == flag.Name }) {
			directive = cobra.ShellCompDirectiveDefault
		}
		// This fails only for a flag that does not exist.
		_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, directive))
	})
}
