package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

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
func newCommand(p page, run func(cmd *cobra.Command, args []string) error) *cobra.Command {
	positional, _, _ := strings.Cut(p.args, " --")
	most := len(strings.Fields(positional))
	cmd := &cobra.Command{
		Use: strings.TrimPrefix(p.name, "fn ") + " " + p.args, Short: p.short, Long: p.long, Example: indent(p.example), RunE: run,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && most > 1 && isCommand(cmd.Root(), "fn", p.name) {
				return fmt.Errorf("usage: spdopt %s %s; for the function of one matrix, try spdopt fn %s %s", p.name, p.args, p.name, args[0])
			}
			if len(args) > most && !strings.HasSuffix(positional, "...") || len(args) < most-strings.Count(positional, "[") {
				return fmt.Errorf("usage: spdopt %s %s, but %d files were given", p.name, p.args, len(args))
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	return cmd
}

func newComputing(name string, outputs *output.Set) *cobra.Command {
	j := newJob(name, outputs)
	arguments := j.Arguments()
	if j.takesSeveral() {
		arguments += "..."
	}
	cmd := newCommand(page{name, arguments, j.Summary, j.Long, j.Examples}, func(cmd *cobra.Command, args []string) error {
		names, err := j.inputNames(args, cmd.Flags())
		if err != nil {
			return err
		}
		return j.adviseOrder(j.run(cmd.Context(), names))
	})
	flags := cmd.Flags()
	flags.AddFlagSet(j.Flags)
	for _, operand := range j.Takes {
		if operand.Usage != "" {
			flags.String(operand.Flag, "", operand.Usage)
		}
	}
	if j.Solves {
		groupFlags(cmd)
		flags.StringVar(&j.tracePath, "trace", "", "write every iterate's objective, residual and step to `FILE`.csv")
		flags.StringVar(&j.plotPath, "plot", "", "draw the convergence in `FILE`.png or .svg")
	}
	flags.StringVarP(&j.outputPath, "output", "o", "", "write `FILE`: .npy, .mat, .nii[.gz], .csv, .tsv or - (default <input's stem>.spdopt.npy)")
	call.AddChoice(flags, &j.dtype, "dtype", "the type of the output, or of its complex numbers' parts: %s", "float64", "float32")
	_, onlySignals := j.Signals()
	j.addFileFlags(flags, !onlySignals)
	flags.BoolVarP(&j.quiet, "quiet", "q", false, "print nothing but errors")
	j.completeChoices(cmd)
	return cmd
}

func (j *job) completeChoices(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		directive := cobra.ShellCompDirectiveNoFileComp
		if slices.ContainsFunc(j.Takes, func(o call.Operand) bool { return o.Flag == flag.Name }) {
			directive = cobra.ShellCompDirectiveDefault
		}
		if choices := flag.Annotations[call.Choices]; choices != nil {
			// This fails only for a flag that does not exist.
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, directive))
		}
	})
}
