package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
)

// page is the help of one computing command.
type page struct{ name, args, short, long, example string }

var pages = []page{
	{"batch", "INPUT", "Solve one problem for each item", `Solve one problem for each item. The input's last axes say what an item is:

  (n, n)          a covariance   by default --problem gauss --penalty ridge
  (n, T), n < T   a signal       by default --problem student --penalty ridge
  (K, n, n)       a group        for mean, median, trimmed-mean and feasible

A flag that the problem or the solver does not use is an error.`, `spdopt batch trials.npy
spdopt batch covariances.npy --problem median -o centre.npy
spdopt batch returns.csv --window 250 --hop 20 --penalty cond --cond 50
spdopt batch trials.npy --solver crpg --report report.csv --plot convergence.png`},
	{"cov", "SIGNALS", "Estimate covariances", "Estimate the covariance of each (channels, samples) signal, as scikit-learn defines it.",
		"spdopt cov trials.npy --estimator oas\nspdopt cov recording.npy --window 512 --hop 64"},
	{"distance", "A B", "Distances between partners", "", "spdopt distance covariances.npy mean.npy -o distances.csv"},
	{"pairwise", "A [B]", "Distances between all pairs",
		"The distance from every matrix in A to every one in B, or in A itself.\nThe statuses and the report count A's matrices and then B's.",
		"spdopt pairwise covariances.npy --metric logeuclid\nspdopt pairwise trials.npy class_means.npy"},
	{"log", "X Y", "The tangent vector at X that leads to Y", "", "spdopt log mean.npy covariances.npy -o vectors.npy"},
	{"exp", "X V", "The point that the tangent vector V leads to from X", "", "spdopt exp mean.npy vectors.npy -o covariances.npy"},
	{"transport", "X Y V", "Carry the tangent vector V from X to Y", "", "spdopt transport mean_a.npy mean_b.npy vectors.npy -o moved.npy"},
	{"geodesic", "X Y --t T", "The point at T on the geodesic from X to Y", "", "spdopt geodesic a.npy b.npy --t 0.5"},
	{"tangent", "A --ref R", "Feature vectors in the tangent space at R",
		"The upper triangle, row by row, of log(R^-½ A R^-½), with the elements off the\ndiagonal times √2. These are the features of pyRiemann.",
		"spdopt tangent covariances.npy --ref mean.npy -o features.npy\nspdopt tangent features.npy --ref mean.npy --inverse"},
	{"fn log", "A", "The matrix logarithm", "", "spdopt fn log covariances.npy"},
	{"fn exp", "A", "The matrix exponential of symmetric matrices", "", "spdopt fn exp logs.npy"},
	{"fn sqrt", "A", "The square root", "", "spdopt fn sqrt covariances.npy"},
	{"fn invsqrt", "A", "The inverse square root", "", "spdopt fn invsqrt mean.npy -o whitener.npy"},
	{"fn inv", "A", "The inverse", "", "spdopt fn inv covariance.csv -o precision.csv"},
	{"fn pow", "A --p P", "The power P", "", "spdopt fn pow covariances.npy --p 0.25"},
	{"fn logdet", "A", "The log of the determinant", "", "spdopt fn logdet covariances.npy -o logdets.csv"},
	{"fn eigvals", "A", "The eigenvalues, ascending, of symmetric matrices", "", "spdopt fn eigvals tensors.npy --packed fsl"},
}

const overview = `spdopt computes with batches of symmetric positive definite matrices.

Inputs are .npy, FILE.npz[:NAME], CSV or TSV, or - for standard input. Leading
axes are batch axes, and several inputs broadcast as in NumPy. A bad item gets a
status and NaN, and never stops the others.

Exit codes: 0 every item is good; 3 the output was written, but some items are
not; 2 a wrong call; 1 anything else. On 1 and 2 no file is written or replaced.`

func newRoot(outputs *files.Outputs) *cobra.Command {
	cobra.EnableCommandSorting = false
	root := group("spdopt", "", `spdopt batch trials.npy
spdopt cov trials.npy -o covariances.npy
spdopt batch covariances.npy --problem mean -o mean.npy
spdopt tangent covariances.npy --ref mean.npy -o features.npy`)
	root.Long, root.Version, root.SilenceErrors, root.SilenceUsage = overview, version(), true, true
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})

	fn := group("fn", "Matrix functions: log, exp, sqrt, invsqrt, inv, pow, logdet, eigvals", "spdopt fn log covariances.npy -o logs.npy")
	for _, p := range pages {
		if strings.HasPrefix(p.name, "fn ") {
			fn.AddCommand(newComputing(p, outputs))
		} else {
			root.AddCommand(newComputing(p, outputs))
		}
	}
	root.AddCommand(fn, newCheck(outputs), newInfo())
	return root
}

func indent(example string) string { return "  " + strings.ReplaceAll(example, "\n", "\n  ") }

// group returns a command that only holds others.
func group(name, short, example string) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, Example: indent(example), Args: cobra.ArbitraryArgs,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE: func(cmd *cobra.Command, args []string) error {
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			choices := fmt.Sprintf("choose one of %s; see %s --help", strings.Join(names, ", "), cmd.CommandPath())
			if len(args) == 0 {
				return fmt.Errorf("no command: %s", choices)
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
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > most || len(args) < most-strings.Count(positional, "[") {
				return fmt.Errorf("usage: spdopt %s %s, but %d files were given", p.name, p.args, len(args))
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	return cmd
}

func newComputing(p page, outputs *files.Outputs) *cobra.Command {
	j := newJob(p.name, outputs)
	cmd := newCommand(p, func(cmd *cobra.Command, args []string) error { return j.run(cmd.Context(), args) })
	flags := cmd.Flags()
	flags.AddFlagSet(j.Flags)
	switch p.name {
	case "batch":
		flags.StringVar(&j.weights, "weights", "", "a `FILE` of K weights, for mean, median and trimmed-mean")
		flags.StringVar(&j.tracePath, "trace", "", "write every iterate's objective, residual and step to `FILE`.csv")
		flags.StringVar(&j.plotPath, "plot", "", "draw the convergence in `FILE`.png or .svg")
	case "tangent":
		flags.StringVar(&j.reference, "ref", "", "the `FILE` of the reference R (required)")
	}
	flags.StringVarP(&j.outputPath, "output", "o", "", "write `FILE`: .npy, .csv, .tsv or - (default <input's stem>.spdopt.npy)")
	call.AddChoice(flags, &j.dtype, "dtype", "the output's type: %s", "float64", "float32")
	j.addFileFlags(flags)
	flags.BoolVarP(&j.quiet, "quiet", "q", false, "print nothing but errors")
	completeChoices(cmd)
	return cmd
}

func completeChoices(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		directive := cobra.ShellCompDirectiveNoFileComp
		if flag.Name == "target" || flag.Name == "init" {
			directive = cobra.ShellCompDirectiveDefault
		}
		if choices := flag.Annotations[call.Choices]; choices != nil {
			// This fails only for a flag that does not exist.
			_ = cmd.RegisterFlagCompletionFunc(flag.Name, cobra.FixedCompletions(choices, directive))
		}
	})
}
