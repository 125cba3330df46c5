package call

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// solveState is what planSolve leaves for solve.
type solveState struct {
	// dropped is the penalty if its λ is zero, so that a target is checked but not used.
	dropped problems.Penalty
}

var solveOperands = []Operand{
	{Name: "input"},
	{Name: "target", ItemAxes: 2, Matrices: true, Optional: true, Flag: "target"},
	{Name: "init", ItemAxes: 2, Matrices: true, Optional: true, Flag: "init"},
	{Name: "weights", ItemAxes: 1, Optional: true, Flag: "weights", Usage: "a `FILE` of K weights, for mean, median and trimmed-mean"},
	sampleWeights,
}

// solveInput describes the first operand, given its shape.
func (c *Call) solveInput(dims []int) Operand {
	signals := c.Problem.ReadsSignals(dims) || slices.Contains(c.Extras, sampleWeights.Name)
	return Operand{Name: "input", ItemAxes: c.Problem.Loss.ItemAxes(), Matrices: !signals}
}

// solveSignals says whether the problem's input may be signals, and whether it must.
func (c *Call) solveSignals() (may, must bool) {
	loss := terms.FindLoss(c.Problem.Loss)
	if loss == nil {
		return c.Problem.Loss == "", false
	}
	return loss.Item == terms.Signal || loss.Item == terms.MatrixOrSignal, loss.Item == terms.Signal
}

func (c *Call) startsAtIdentity() bool {
	return c.Flags.Changed("init") && !slices.Contains(c.Extras, "init")
}

// planSolve completes the problem from the flags and the extras, and probes it.
func (c *Call) planSolve(shapes [][]int) (*Plan, error) {
	if c.startsAtIdentity() && c.Flags.Lookup("init").Value.String() != "identity" {
		return nil, errors.New("init must be identity or an array")
	}
	c.Problem.Sampling = c.Sampling
	if slices.Contains(c.Extras, "target") {
		c.Problem.Target = problems.Given
	}
	p, err := c.probe(shapes)
	if err != nil {
		return nil, err
	}
	if changed, err := c.applyZeros(&p.Empty); err != nil || !changed {
		return p, err
	}
	return c.probe(shapes)
}

// Lambda is the λ of every item of a planned solve, or NaN if it has none or chooses its own.
func (c *Call) Lambda(plan *Plan) float64 {
	if used := plan.Empty.Problem; c.dropped != "" || used.Lambda != 0 && !used.AutoLambda {
		return used.Lambda
	}
	return math.NaN()
}

func solve(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
	p := c.Problem
	p.Sampling = c.sampling(in)
	fields := map[string]*spd.Array{"target": &p.TargetMatrix, "weights": &p.Weights, "init": &p.Start}
	for k, name := range c.Extras {
		if field := fields[name]; field != nil {
			*field = in[1+k]
		}
	}
	if c.dropped != "" {
		for _, use := range param.Find(terms.Penalties, c.dropped).Uses {
			param.Of(&p).Field(use.Parameter).SetZero()
		}
		p.Penalty, p.Target, p.TargetMatrix = problems.None, "", spd.Array{}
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
