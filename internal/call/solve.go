package call

import (
	"context"
	"errors"
	"math"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// solveState is what planSolve leaves for solve.
type solveState struct {
	// dropped is the penalty if its λ was given as zero. The problem is then solved with no penalty,
	// and a target is checked but not used.
	dropped problems.Penalty
}

var lambdaMatrix = Operand{Name: "lambda", ItemAxes: 2, Matrices: true, Optional: true, Flag: terms.Lambda.Flag}

var solveOperands = []Operand{
	{Name: "input"},
	{Name: "target", ItemAxes: 2, Matrices: true, Optional: true, Flag: "target"},
	{Name: "init", ItemAxes: 2, Matrices: true, Optional: true, Flag: "init"},
	lambdaMatrix,
	weights("weights", "a `FILE` of K weights, for mean, median and trimmed-mean"),
	sampleWeights,
}

// solveInput describes the first operand, given its shape.
func (c *Call) solveInput(dims []int) Operand {
	signals := c.Problem.ReadsSignals(dims) || c.hasExtra(sampleWeights.Name)
	return Operand{Name: "input", ItemAxes: c.Problem.Loss.ItemAxes(), Matrices: !signals}
}

// solveSignals says whether the problem's input may be signals, and whether it must.
func (c *Call) solveSignals() (may, must bool) {
	loss := terms.FindLoss(c.Problem.Loss)
	if loss == nil {
		return c.Problem.Loss == "", false
	}
	return takesSignals(loss), loss.Item == terms.Signal
}

// checkLoss returns the library's error if the call names a loss that does not exist.
func (c *Call) checkLoss() error {
	if c.Problem.Loss == "" || terms.FindLoss(c.Problem.Loss) != nil {
		return nil
	}
	_, err := c.Problem.Resolve(nil)
	return err
}

func takesSignals(loss *terms.Loss) bool {
	return loss.Item == terms.Signal || loss.Item == terms.MatrixOrSignal
}

// SignalLosses names the losses that take signals, whether or not they also take matrices.
func SignalLosses() (names []string) {
	for _, loss := range terms.Losses {
		if takesSignals(loss) {
			names = append(names, loss.Name)
		}
	}
	return names
}

func (c *Call) startsAtIdentity() bool {
	return c.Flags.Changed("init") && !c.hasExtra("init")
}

// planSolve completes the problem from the flags and the extras, and plans it.
func (c *Call) planSolve(shapes [][]int) (*Plan, error) {
	if c.startsAtIdentity() && c.Flags.Lookup("init").Value.String() != "identity" {
		return nil, errors.New("init must be identity or an array")
	}
	c.Problem.Sampling = c.Sampling
	if c.hasExtra("target") {
		c.Problem.Target = problems.Given
	}
	p, err := c.dryRun(shapes)
	if err != nil {
		return nil, err
	}
	changed, err := c.applyZeros(&p.Empty)
	if err != nil || !changed {
		return p, err
	}
	return c.dryRun(shapes)
}

// Lambda is the λ of every item of a planned solve, or NaN if it has none, has a matrix or chooses its own.
func (c *Call) Lambda(plan *Plan) float64 {
	used := plan.Empty.Problem
	if c.dropped != "" || (used.Lambda != 0 && !used.AutoLambda) {
		return used.Lambda
	}
	return math.NaN()
}

// solve puts the extra operands into the problem, and solves it.
func solve(ctx context.Context, c *Call, dst *batch.Result, in []spd.Array) error {
	p := c.Problem
	p.Sampling = c.sampling(in)
	fields := map[string]*spd.Array{
		"target": &p.TargetMatrix, "weights": &p.Weights, "init": &p.Start, lambdaMatrix.Name: &p.LambdaMatrix,
	}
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
		item := in[0].Shape[len(in[0].Shape)-2:]
		// An order that is too large is for Solve to refuse.
		p.Start = identity(min(Channels(item, p.Sampling), spd.MaxOrder))
	}
	return batch.Solve(ctx, dst, in[0], p, &c.Options)
}

func identity(n int) spd.Array {
	matrix := spd.NewArray(nil, n, n)
	for i := range n {
		matrix.Data[i*n+i] = 1
	}
	return matrix
}
