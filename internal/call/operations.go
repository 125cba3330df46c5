package call

import (
	"context"
	"fmt"
	"strings"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/estimators"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/mcd"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Operations is in the order of the help. The names that start with "fn " are the
// subcommands of fn.
var Operations = []Operation{
	{
		Name:    "batch",
		Summary: "Solve one problem for each item",
		Long: `Solve one problem for each item. The input's last axes say what an item is:

  (n, n)          a covariance   by default --problem gauss --penalty ridge
  (n, T), n < T   a signal       by default --problem student --penalty ridge
  (K, n, n)       a group        for mean, median, trimmed-mean and feasible

A flag that the problem or the solver does not use is an error.

student and tyler give a scatter, which has the covariance's shape but not its
size. For a covariance with nothing to tune, use spdopt cov --estimator auto.
mcd is gauss without --trim samples, at a local minimum.`,
		Examples: `spdopt batch trials.npy --problem glasso --lambda auto --precision
spdopt batch covariances.npy --problem median -o centre.npy
spdopt batch returns.csv --window 250 --hop 20 --penalty cond --cond 50
spdopt batch trials.npy --solver crpg --report report.csv --plot convergence.png`,
		Takes:    solveOperands,
		Solves:   true,
		run:      solve,
		addFlags: (*Call).addSolveFlags,
		input:    (*Call).solveInput,
		signals:  (*Call).solveSignals,
		plan:     (*Call).planSolve,
		settings: (*Call).solveSettings,
	},
	{
		Name:    "cov",
		Summary: "Estimate covariances",
		Long:    "Estimate the covariance of each (channels, samples) signal.\n" + estimatorsHelp(),
		Examples: "spdopt cov trials.npy --estimator auto\n" +
			"spdopt cov recording.npy --window 512 --hop 64",
		Takes:      []Operand{{Name: "signals", ItemAxes: 2}, sampleWeights},
		parameters: []parameter{estimator},
		addFlags:   (*Call).addSignalFlags,
		signals:    func(*Call) (may, must bool) { return true, true },
		run: func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			name := spd.Estimator(valueOf[string](c, estimator.name))
			return batch.Covariance(ctx, &dst.X, in[0], name, c.sampling(in), &c.Options.Options)
		},
	},
	{
		Name:       "mcd",
		NoCommand:  true,
		Takes:      []Operand{{Name: "signals", ItemAxes: 2}},
		noFloor:    true,
		parameters: []parameter{{name: "kept", usage: "the size of the raw support, or 0 for the default", preset: 0.0}},
		addFlags:   (*Call).addSignalFlags,
		signals:    func(*Call) (may, must bool) { return true, true },
		run: func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			kept := int(valueOf[float64](c, "kept"))
			return mcd.Details(ctx, &dst.X, in[0], kept, c.Sampling, &c.Options.Options)
		},
	},
	{
		Name:    "mean",
		Summary: "The mean of each group",
		Long: `The mean of each (K, n, n) group, as pyRiemann defines it for the metric. A weight
of 0 leaves a member out. spdopt batch has medians, penalties and --skip-bad.

With --fit-missing, a member whose absent channels have rows and columns of NaN
counts through the block that it has.`,
		Examples: "spdopt mean covariances.npy -o mean.npy\n" +
			"spdopt mean covariances.npy --metric logeuclid --weights weights.csv",
		Takes: []Operand{
			{Name: "input", ItemAxes: 3, Matrices: true},
			weights("weights", "a `FILE` of K weights"),
		},
		parameters:    []parameter{meanMetric},
		addFlags:      (*Call).addFitMissingFlag,
		takesSingular: isWasserstein,
		run:           mean,
	},
	{
		Name:          "distance",
		Summary:       "Distances between partners",
		Examples:      "spdopt distance covariances.npy mean.npy -o distances.csv",
		Takes:         matrices("A", "B"),
		parameters:    []parameter{metric},
		takesSingular: isWasserstein,
		run:           withMetric(spd.Distance),
	},
	{
		Name:    "pairwise",
		Summary: "Distances between all pairs",
		Long: "The distance from every matrix in A to every one in B, or in A itself.\n" +
			"The statuses and the report count A's matrices and then B's.",
		Examples: "spdopt pairwise covariances.npy --metric logeuclid\n" +
			"spdopt pairwise trials.npy class_means.npy",
		Takes:         append(matrices("A"), Operand{Name: "B", ItemAxes: 2, Matrices: true, Optional: true}),
		Pairs:         true,
		parameters:    []parameter{metric},
		takesSingular: isWasserstein,
		run:           withMetric(spd.Pairwise),
	},
	{
		Name:     "log",
		Summary:  "The tangent vector at X that leads to Y",
		Examples: "spdopt log mean.npy covariances.npy -o vectors.npy",
		Takes:    matrices("X", "Y"),
		run:      ofTwo(spd.LogMap),
	},
	{
		Name:     "exp",
		Summary:  "The point that the tangent vector V leads to from X",
		Examples: "spdopt exp mean.npy vectors.npy -o covariances.npy",
		Takes:    matrices("X", "V"),
		run:      ofTwo(spd.ExpMap),
	},
	{
		Name:     "transport",
		Summary:  "Carry the tangent vector V from X to Y",
		Examples: "spdopt transport mean_a.npy mean_b.npy vectors.npy -o moved.npy",
		Takes:    matrices("X", "Y", "V"),
		run:      ofThree(spd.Transport),
	},
	{
		Name:      "inner",
		NoCommand: true,
		Takes:     matrices("X", "U", "V"),
		run:       ofThree(spd.Inner),
	},
	{
		Name:     "geodesic",
		Summary:  "The point at T on the geodesic from X to Y",
		Examples: "spdopt geodesic a.npy b.npy --t 0.5",
		Takes:    matrices("X", "Y"),
		parameters: []parameter{
			{name: "t", usage: "the position: 0 at X and 1 at Y (required)", preset: 0.0, required: true},
		},
		run: func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			return spd.Geodesic(ctx, &dst.X, in[0], in[1], valueOf[float64](c, "t"), &c.Options.Options)
		},
	},
	{
		Name:      "geodesic at",
		NoCommand: true,
		Takes:     append(matrices("X", "Y"), Operand{Name: "t"}),
		run:       ofThree(spd.GeodesicAt),
	},
	{
		Name:      "eigh",
		NoCommand: true,
		Takes:     matrices("A"),
		noFloor:   true,
		run:       ofOne(spd.Eigen),
	},
	{
		Name:    "tangent",
		Summary: "Feature vectors in the tangent space at R",
		Long: "The upper triangle, row by row, of log(R^-½ A R^-½), with the elements off the\n" +
			"diagonal times √2. These are the features of pyRiemann.",
		Examples: "spdopt tangent covariances.npy --ref mean.npy -o features.npy\n" +
			"spdopt tangent features.npy --ref mean.npy --inverse",
		Takes: append(matrices("A"), Operand{
			Name: "R", ItemAxes: 2, Matrices: true,
			Flag: "ref", Usage: "the `FILE` of the reference R (required)", Advice: "spdopt mean makes the usual one",
		}),
		parameters: []parameter{{name: "inverse", usage: "turn features back into matrices", preset: false}},
		input: func(c *Call, _ []int) Operand {
			if valueOf[bool](c, "inverse") {
				return Operand{Name: "features", ItemAxes: 1}
			}
			return c.Takes[0]
		},
		run: func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			if valueOf[bool](c, "inverse") {
				return spd.Untangent(ctx, &dst.X, in[0], in[1], &c.Options.Options)
			}
			return spd.Tangent(ctx, &dst.X, in[0], in[1], &c.Options.Options)
		},
	},

	{
		Name:     "fn log",
		Summary:  "The matrix logarithm",
		Examples: "spdopt fn log covariances.npy",
		Takes:    matrices("A"),
		run:      ofOne(spd.Log),
	},
	{
		Name:     "fn exp",
		Summary:  "The matrix exponential of symmetric or Hermitian matrices",
		Examples: "spdopt fn exp logs.npy",
		Takes:    matrices("A"),
		noFloor:  true,
		run:      ofOne(spd.Exp),
	},
	{
		Name:          "fn sqrt",
		Summary:       "The square root",
		Examples:      "spdopt fn sqrt covariances.npy",
		Takes:         matrices("A"),
		run:           ofOne(spd.Sqrt),
		takesSingular: func(*Call) bool { return true },
	},
	{
		Name:     "fn invsqrt",
		Summary:  "The inverse square root",
		Examples: "spdopt fn invsqrt mean.npy -o whitener.npy",
		Takes:    matrices("A"),
		run:      ofOne(spd.InvSqrt),
	},
	{
		Name:     "fn inv",
		Summary:  "The inverse",
		Examples: "spdopt fn inv covariance.csv -o precision.csv",
		Takes:    matrices("A"),
		run:      ofOne(spd.Inverse),
	},
	{
		Name:          "fn pow",
		Summary:       "The power P",
		Examples:      "spdopt fn pow covariances.npy --p 0.25",
		Takes:         matrices("A"),
		parameters:    []parameter{{name: "p", usage: "the exponent (required)", preset: 0.0, required: true}},
		takesSingular: func(c *Call) bool { return valueOf[float64](c, "p") > 0 },
		run: func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			return spd.Pow(ctx, &dst.X, in[0], valueOf[float64](c, "p"), &c.Options.Options)
		},
	},
	{
		Name:     "fn logdet",
		Summary:  "The log of the determinant",
		Examples: "spdopt fn logdet covariances.npy -o logdets.csv",
		Takes:    matrices("A"),
		run:      ofOne(spd.LogDet),
	},
	{
		Name:     "fn eigvals",
		Summary:  "The eigenvalues, ascending, of symmetric or Hermitian matrices",
		Examples: "spdopt fn eigvals tensors.npy --packed fsl",
		Takes:    matrices("A"),
		run:      ofOne(spd.Eigenvalues),
	},
}

// The parameters that choose among names.
var (
	estimator  = parameter{name: "estimator", usage: "%s", preset: string(spd.SCM), choices: estimators.Names()}
	metric     = metricAmong(asStrings(spd.Metrics()...))
	meanMetric = metricAmong(asStrings(terms.MeanMetrics()...))
)

func metricAmong(choices []string) parameter {
	return parameter{name: "metric", usage: "%s", preset: string(spd.Riemann), choices: choices}
}

// estimatorsHelp has a line for each estimator of covariance.
func estimatorsHelp() string {
	var help strings.Builder
	for _, record := range estimators.All {
		fmt.Fprintf(&help, "\n  %-6s %s%s", record.Name, record.About, when(!record.Complex, "; real only"))
	}
	return help.String()
}

// mean is batch.Mean, or for members that lack channels, the problem that it would solve.
func mean(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
	var memberWeights spd.Array
	if len(in) > 1 {
		memberWeights = in[1]
	}
	if !c.Sampling.FitMissing {
		return batch.Mean(ctx, &dst.X, in[0], c.Metric(), memberWeights, &c.Options.Options)
	}
	if c.Metric() != spd.Riemann {
		return fault.Setting.Errorf("fit-missing takes only the metric %s, not %s", spd.Riemann, c.Metric())
	}
	problem := problems.Problem{Loss: problems.Mean, Weights: memberWeights, Sampling: spd.Sampling{FitMissing: true}}
	solved := batch.Result{X: dst.X}
	err := batch.Solve(ctx, &solved, in[0], problem, &c.Options)
	dst.X = solved.X
	return err
}

func isWasserstein(c *Call) bool { return c.Metric() == spd.Wasserstein }

// Metric returns the metric of an operation that has that parameter.
func (c *Call) Metric() spd.Metric { return spd.Metric(valueOf[string](c, metric.name)) }
