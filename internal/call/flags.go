package call

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// Choices is the annotation of a flag that lists its values.
const Choices = "choices"

// AddChoice adds a flag that takes a name. The usage has a %s for the choices, which
// are for help and completion: whoever reads the flag checks it.
func AddChoice[T ~string](flags *pflag.FlagSet, value *T, name string, usage string, choices ...T) {
	var names []string
	for _, choice := range choices {
		names = append(names, string(choice))
	}
	flags.Var(text[T]{value}, name, fmt.Sprintf(usage, strings.Join(names, ", ")))
	flags.Lookup(name).Annotations = map[string][]string{Choices: names}
}

// text is a flag of any string type.
type text[T ~string] struct{ value *T }

func (t text[T]) String() string     { return string(*t.value) }
func (t text[T]) Set(s string) error { *t.value = T(s); return nil }
func (text[T]) Type() string         { return "name" }

func (c *Call) addCommonFlags() {
	if c.Name != "fn exp" {
		c.Flags.Float64Var(&c.Options.Floor, "floor", 0, "raise eigenvalues below `R` times the largest; nothing is repaired without it")
	}
	c.Flags.IntVar(&c.Options.Workers, "workers", 0, "use `N` goroutines (default one per processor, as memory allows)")
	AddChoice(c.Flags, &c.Options.Backend, "backend", "%s (default auto)", kernel.Auto, kernel.AVX512, kernel.AVX2, kernel.Go, kernel.Gonum, kernel.Netlib)
}

func (c *Call) addMetricFlag() {
	c.Metric = spd.Riemann
	AddChoice(c.Flags, &c.Metric, "metric", "%s", spd.Metrics()...)
}

func (c *Call) addSignalFlags() {
	AddChoice(c.Flags, &c.Sampling.Layout, "layout", "the order of a signal's axes: %s", spd.ChannelsFirst, spd.SamplesFirst)
	c.Flags.IntVar(&c.Sampling.Window, "window", 0, "make an item of every `W` samples, on a new axis")
	c.Flags.IntVar(&c.Sampling.Hop, "hop", 0, "start a window every `H` samples (default W)")
	c.Flags.BoolVar(&c.Sampling.NoCenter, "no-center", false, "do not subtract each channel's mean")
}

func (c *Call) addCovarianceFlags() {
	c.Estimator = spd.SCM
	AddChoice(c.Flags, &c.Estimator, "estimator", "%s: sample, Ledoit-Wolf or oracle approximating", spd.SCM, spd.LedoitWolf, spd.OAS)
	c.addSignalFlags()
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
}

func (c *Call) startsAtIdentity() bool {
	return c.Flags.Changed("init") && !slices.Contains(c.Extras, "init")
}
