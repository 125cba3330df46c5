package call

import (
	"context"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/spd"
)

type operation struct {
	// operands names the arrays of matrices that it takes.
	operands string
	flags    func(c *Call)
	run      func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error
}

func ofOne(f func(context.Context, *spd.Array, spd.Array, *spd.Options) error) operation {
	return operation{"A", nil, func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], &c.Options.Options)
	}}
}

func ofTwo(operands string, f func(context.Context, *spd.Array, spd.Array, spd.Array, *spd.Options) error) operation {
	return operation{operands, nil, func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], in[1], &c.Options.Options)
	}}
}

func ofThree(operands string, f func(context.Context, *spd.Array, spd.Array, spd.Array, spd.Array, *spd.Options) error) operation {
	return operation{operands, nil, func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], in[1], in[2], &c.Options.Options)
	}}
}

func withMetric(f func(context.Context, *spd.Array, spd.Array, spd.Array, spd.Metric, *spd.Options) error) operation {
	return operation{"A B", (*Call).addMetricFlag, func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
		return f(ctx, &dst.X, in[0], in[1], c.Metric, &c.Options.Options)
	}}
}

var operations = map[string]operation{
	"fn log":     ofOne(spd.Log),
	"fn exp":     ofOne(spd.Exp),
	"fn sqrt":    ofOne(spd.Sqrt),
	"fn invsqrt": ofOne(spd.InvSqrt),
	"fn inv":     ofOne(spd.Inverse),
	"fn logdet":  ofOne(spd.LogDet),
	"fn eigvals": ofOne(spd.Eigenvalues),
	"fn pow": {
		"A", func(c *Call) { c.Flags.Float64Var(&c.number, "p", 0, "the exponent (required)") },
		func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			return spd.Pow(ctx, &dst.X, in[0], c.number, &c.Options.Options)
		},
	},
	"log":       ofTwo("X Y", spd.LogMap),
	"exp":       ofTwo("X V", spd.ExpMap),
	"transport": ofThree("X Y V", spd.Transport),
	"inner":     ofThree("X U V", spd.Inner),
	"distance":  withMetric(spd.Distance),
	"pairwise":  withMetric(spd.Pairwise),
	"geodesic": {
		"X Y", func(c *Call) { c.Flags.Float64Var(&c.number, "t", 0, "the position: 0 at X and 1 at Y (required)") },
		func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			return spd.Geodesic(ctx, &dst.X, in[0], in[1], c.number, &c.Options.Options)
		},
	},
	"tangent": {
		"A R", func(c *Call) { c.Flags.BoolVar(&c.Inverse, "inverse", false, "turn features back into matrices") },
		func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			if c.Inverse {
				return spd.Untangent(ctx, &dst.X, in[0], in[1], &c.Options.Options)
			}
			return spd.Tangent(ctx, &dst.X, in[0], in[1], &c.Options.Options)
		},
	},
	"cov": {
		"", (*Call).addCovarianceFlags,
		func(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
			return spd.Covariance(ctx, &dst.X, in[0], c.Estimator, c.Sampling, &c.Options.Options)
		},
	},
	"batch": {"", (*Call).addSolveFlags, solve},
}
