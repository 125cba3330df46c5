package call

import (
	"context"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/problems"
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

func solve(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
	p := c.Problem
	for k, name := range c.Extras {
		*map[string]*spd.Array{"target": &p.TargetMatrix, "weights": &p.Weights, "init": &p.Start}[name] = in[1+k]
	}
	if c.unpenalised {
		p.Penalty, p.Target, p.TargetMatrix, p.Lambda, p.Gamma = problems.None, "", spd.Array{}, 0, 0
	}
	if c.startsAtIdentity() {
		last := len(in[0].Shape) - 1
		n := in[0].Shape[last-1]
		if p.Sampling.Layout == spd.SamplesFirst {
			n = in[0].Shape[last]
		}
		// A wrong order is for Solve to refuse.
		n = min(n, spd.MaxOrder)
		p.Start = spd.NewArray(nil, n, n)
		for i := range n {
			p.Start.Data[i*n+i] = 1
		}
	}
	return batch.Solve(ctx, dst, in[0], p, &c.Options)
}
