package call

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// solveState is what planSolve leaves for solve.
type solveState struct {
	// unpenalised says that λ is zero, so that a target is checked but not used.
	unpenalised bool
}

var solveOperands = []Operand{
	{Name: "input"},
	{Name: "target", ItemAxes: 2, Matrices: true, Optional: true, Flag: "target"},
	{Name: "init", ItemAxes: 2, Matrices: true, Optional: true, Flag: "init"},
	{Name: "weights", ItemAxes: 1, Optional: true, Flag: "weights", Usage: "a `FILE` of K weights, for mean, median and trimmed-mean"},
}

// solveInput describes the first operand, given its shape.
func (c *Call) solveInput(dims []int) Operand {
	return Operand{Name: "input", ItemAxes: c.Problem.Loss.ItemAxes(), Matrices: !c.Problem.ReadsSignals(dims)}
}

// solveSignals says whether the problem's input may be signals, and whether it must.
func (c *Call) solveSignals() (may, must bool) {
	loss := c.Problem.Loss
	must = loss == problems.Student || loss == problems.Tyler
	return must || loss == "" || loss == problems.Gauss, must
}

func (c *Call) addSolveFlags() {
	f, p, s := c.Flags, &c.Problem, &c.Options.Solver
	AddChoice(f, &p.Loss, "problem", "%s (default gauss for matrices, student for signals)", problems.Losses()...)
	AddChoice(f, &p.Penalty, "penalty", "%s (default ridge for gauss and student, else none)", problems.Penalties()...)
	f.Float64Var(&p.Lambda, "lambda", 0, "the penalty's weight (default 0.1; trace-dc 0.5, logdet-dist 1, broadcast 2)")
	AddChoice(f, &p.Target, "target", "what the penalty pulls toward: %s or a file (default diag)", problems.Diagonal, problems.Scaled, problems.Identity)
	f.Float64Var(&p.Nu, "nu", 0, "student's degrees of freedom (default 5)")
	f.Float64Var(&p.Gamma, "gamma", 0, "the reach of mcp (default 3)")
	f.IntVar(&p.Trim, "trim", 0, "how many matrices trimmed-mean leaves out (default a tenth)")
	f.Float64Var(&p.Radius, "radius", 0, "the radius of ball or feasible (default 1)")
	f.Float64Var(&p.Lo, "lo", 0, "box's lower bound, as a multiple of the target (0.1 if neither is given)")
	f.Float64Var(&p.Hi, "hi", 0, "box's upper bound (10 if neither is given)")
	f.Float64Var(&p.Cond, "cond", 0, "the condition number that cond allows (default 100)")
	c.addSignalFlags()

	AddChoice(f, &s.Method, "solver", "%s (default auto)", append([]solvers.Method{solvers.Auto}, solvers.Methods()...)...)
	f.Float64Var(&s.Tolerance, "tol", 0, "the residual at which an item is solved (default 1e-8)")
	f.IntVar(&s.MaxIterations, "max-iter", 0, "give up after `N` iterations (default 1000)")
	f.Float64Var(&s.Step, "step", 0, "the first or constant step (default 1)")
	f.BoolVar(&s.ConstantStep, "constant-step", false, "turn off the backtracking of ncrpg and crpg")
	f.Float64Var(&s.Lipschitz, "lipschitz", 0, "a bound on the loss's curvature, for rppm and --constant-step")
	f.BoolVar(&s.Falling, "falling", false, "let the λ of ppa or bregman fall to zero")
	AddChoice(f, &s.Phi, "phi", "bregman's function: %s (default distance)", solvers.SquaredDistance, solvers.TraceAndInverse)
	f.Float64Var(&s.Slack, "slack", 0, "how far inside each constraint subgradient aims")
	AddChoice(f, new(string), "init", "the start: %s or a file (default the best that the problem knows)", "identity")
	c.allowZero(slices.Collect(maps.Keys(standIns))...)
}

func (c *Call) startsAtIdentity() bool {
	return c.Flags.Changed("init") && !slices.Contains(c.Extras, "init")
}

// The library takes zero for "the default", but a flag given as 0 means 0. Where that
// makes sense, a stand-in first shows whether the flag is used at all.
var standIns = map[string]string{"lambda": "2", "trim": "1", "lo": "1e-300", "slack": "1"}

// planSolve completes the problem from the flags and the extras, and probes it.
func (c *Call) planSolve(shapes [][]int) (*Plan, error) {
	if c.startsAtIdentity() && c.Flags.Lookup("init").Value.String() != "identity" {
		return nil, errors.New("init must be identity or an array")
	}
	if c.Problem.Sampling = c.Sampling; slices.Contains(c.Extras, "target") {
		c.Problem.Target = problems.Given
	}
	var zeros []string
	for _, name := range slices.Sorted(maps.Keys(standIns)) {
		if flag := c.Flags.Lookup(name); givenAsZero(flag) {
			if err := flag.Value.Set(standIns[name]); err != nil {
				return nil, err
			}
			zeros = append(zeros, name)
		}
	}
	p, err := c.probe(shapes)
	if err != nil || zeros == nil {
		return p, err
	}
	for _, name := range zeros {
		if err := c.applyZero(name, &p.Empty.Problem); err != nil {
			return nil, err
		}
	}
	return c.probe(shapes)
}

func (c *Call) applyZero(name string, resolved *problems.Problem) error {
	switch {
	case name == "lambda" && resolved.Penalty == problems.None:
		return fmt.Errorf("lambda must be above 0 for problem %s", resolved.Loss)
	case name == "lambda":
		c.unpenalised = true
	case name == "trim":
		c.Problem.Loss, c.Problem.Trim = problems.Mean, 0
	case name == "lo" && c.Problem.Hi == 0:
		return errors.New("a box with lo 0 needs hi")
	case name == "lo":
		c.Problem.Lo = 0
	case name == "slack":
		c.Options.Solver.Slack = 0
	}
	return nil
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

// solveSettings lists the problem and the solver that the plan settled on.
func (c *Call) solveSettings(plan *Plan) (s settings) {
	p, solver, asked := &plan.Empty.Problem, &plan.Empty.Solver, c.Options.Solver.Method
	s.add("problem", p.Loss)
	s.add("nu", p.Nu)
	s.add("trim", p.Trim)
	s.add("penalty", p.Penalty)
	s.add("lambda", p.Lambda)
	s.add("gamma", p.Gamma)
	s.add("radius", p.Radius)
	s.add("lo", p.Lo)
	s.add("hi", p.Hi)
	s.add("cond", p.Cond)
	s.add("target", strings.Replace(string(p.Target), string(problems.Given), "from a file", 1))
	s.add("solver", string(solver.Method)+map[bool]string{true: " (auto)"}[asked != solver.Method])
	s.add("phi", solver.Phi)
	s.add("constant-step", solver.ConstantStep)
	s.add("falling", solver.Falling)
	s.add("slack", solver.Slack)
	s.add("tol", solver.Tolerance)
	s.add("init", c.Flags.Lookup("init").Value)
	return s
}
