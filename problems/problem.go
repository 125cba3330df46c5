package problems

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// Problem is what to minimise for each item. The zero value gives a regularised
// covariance. A field left at zero takes its default, and setting one that the
// loss and the penalty do not use is an error.
type Problem struct {
	Loss    Loss
	Penalty Penalty
	Target  Target

	// Lambda weighs the penalty; by default 0.1. In TraceDC it is 0.5 by default,
	// in LogDetDist 1, and in Broadcast, where it must exceed 1, it is 2.
	Lambda float64
	// Nu is Student's degrees of freedom; by default 5.
	Nu float64
	// Gamma is the reach of MCP; by default 3.
	Gamma float64
	// Trim is how many terms TrimmedMean leaves out; by default a tenth of the
	// group, rounded up.
	Trim int
	// Radius is that of Ball or of Feasible; by default 1.
	Radius float64
	// Lo and Hi are the bounds of Box. One left at zero does not bind, but if both
	// are, they are 0.1 and 10.
	Lo, Hi float64
	// Cond is the cap of the penalty Cond; by default 100.
	Cond float64

	// Sampling says how to read signals. Setting it makes Gauss read a square item
	// as a signal.
	Sampling spd.Sampling

	// These arrays hold one item for the whole batch, or broadcast to it.
	// TargetMatrix is the penalty's P. Weights has a last axis of K; they are
	// scaled to sum to 1, and equal by default. Start is the first iterate; by
	// default the best that the loss knows.
	TargetMatrix, Weights, Start spd.Array

	// Smooth is added to the loss, and Subtracted, which must be geodesically
	// convex, is taken from it.
	Smooth, Subtracted *Term
	// Proximal is added through its proximal map. It takes the place of a penalty.
	Proximal *Proximal
	// Constraints are geodesically convex functions that must not exceed zero.
	Constraints []Term
}

// ReadsSignals reports whether the items of an input of the given shape are
// signals.
func (p *Problem) ReadsSignals(input []int) bool {
	if p.Loss == Gauss || p.Loss == "" && !p.hasTerms() {
		last := len(input) - 1
		return p.Sampling != spd.Sampling{} || last > 0 && input[last] != input[last-1]
	}
	return p.Loss.among(Student, Tyler)
}

func (p *Problem) hasTerms() bool {
	return p.Smooth != nil || p.Subtracted != nil || p.Proximal != nil || len(p.Constraints) > 0
}

// Resolve returns the problem with its defaults filled in for an input of the
// given shape, or says what is wrong with it.
func (p Problem) Resolve(input []int) (Problem, error) {
	signals := p.ReadsSignals(input)
	if err := p.resolveNames(signals); err != nil {
		return p, err
	}
	if len(input) < p.Loss.ItemAxes() {
		return p, fmt.Errorf("an item of problem %s has %d axes, but the input's shape is %s", p.Loss, p.Loss.ItemAxes(), shape.String(input))
	}
	c := param.Checker{Owner: fmt.Sprintf("problem %s with penalty %s", p.Loss, p.Penalty)}
	if p.Loss.ItemAxes() == 3 {
		p.resolveGroup(&c, input[len(input)-3])
	}
	c.Only(p.Loss == TrimmedMean, "trim", p.Trim != 0)
	c.Only(p.Loss.among(Mean, Median, TrimmedMean), "weights", p.Weights.Shape != nil)
	c.Only(signals, "layout", p.Sampling.Layout != "")
	c.Only(signals, "no-center", p.Sampling.NoCenter)
	c.Only(signals, "window", p.Sampling.Window != 0)
	c.Only(signals, "hop", p.Sampling.Hop != 0)
	p.resolveTarget(&c)
	p.resolveNumbers(&c)
	p.checkTerms(&c)
	return p, c.Err
}

func (p *Problem) resolveNames(signals bool) error {
	switch {
	case p.Loss != "":
	case p.hasTerms():
		p.Loss = Custom
	case signals:
		p.Loss = Student
	default:
		p.Loss = Gauss
	}
	if p.Penalty == "" {
		if p.Penalty = None; p.Loss.among(Gauss, Student) && p.Proximal == nil {
			p.Penalty = Ridge
		}
	}
	switch {
	case p.Loss != Custom && !slices.Contains(losses, p.Loss):
		return fmt.Errorf("unknown problem %q: choose one of %v", p.Loss, losses)
	case !slices.Contains(penalties, p.Penalty):
		return fmt.Errorf("unknown penalty %q: choose one of %v", p.Penalty, penalties)
	case p.Penalty != None && !p.Loss.among(Gauss, Student, Tyler, Mean, Median, TrimmedMean, Custom):
		return fmt.Errorf("problem %s takes no penalty", p.Loss)
	}
	return nil
}

func (p *Problem) resolveGroup(c *param.Checker, members int) {
	if need := map[Loss]int{TraceDC: 2, Broadcast: 3}[p.Loss]; need != 0 && members != need {
		c.Fail("an item of problem %s is %d matrices, but the input has %d", p.Loss, need, members)
	}
	if members < 1 {
		c.Fail("problem %s needs at least one matrix in a group", p.Loss)
	}
	if p.Loss == TrimmedMean {
		if p.Trim == 0 {
			p.Trim = min((members+9)/10, members-1)
		}
		if p.Trim < 0 || p.Trim >= members {
			c.Fail("trim must be positive and below the group's %d matrices, but is %d", members, p.Trim)
		}
	}
}

func (p *Problem) resolveTarget(c *param.Checker) {
	given := p.TargetMatrix.Shape != nil
	c.Only(p.Penalty != None, "target", p.Target != "" || given)
	switch {
	case p.Penalty == None:
	case p.Target == "" && given:
		p.Target = Given
	case p.Target == "" && p.Loss == Custom:
		p.Target = Identity
	case p.Target == "":
		p.Target = Diagonal
	case !slices.Contains([]Target{Diagonal, Scaled, Identity, Given}, p.Target):
		c.Fail("unknown target %q: choose diag, scaled or identity, or give a matrix", p.Target)
	case given != (p.Target == Given):
		c.Fail("target %s and a target matrix go together, and no other target takes one", Given)
	}
}

func (p *Problem) resolveNumbers(c *param.Checker) {
	switch p.Loss {
	case TraceDC:
		c.Number(true, "lambda", &p.Lambda, 0.5, param.Positive)
	case LogDetDist:
		c.Number(true, "lambda", &p.Lambda, 1, param.Positive)
	case Broadcast:
		c.Number(true, "lambda", &p.Lambda, 2, param.AboveOne)
	default:
		c.Number(slices.Contains([]Penalty{Ridge, Dist, L1, MCP, Trace}, p.Penalty), "lambda", &p.Lambda, 0.1, param.Positive)
	}
	c.Number(p.Loss == Student, "nu", &p.Nu, 5, param.Positive)
	c.Number(p.Penalty == MCP, "gamma", &p.Gamma, 3, param.Positive)
	c.Number(p.Penalty == Ball || p.Loss == Feasible, "radius", &p.Radius, 1, param.Positive)
	c.Number(p.Penalty == Cond, "cond", &p.Cond, 100, param.AtLeastOne)
	if p.Penalty == Box && p.Lo == 0 && p.Hi == 0 {
		p.Lo, p.Hi = 0.1, 10
	}
	c.Number(p.Penalty == Box, "lo", &p.Lo, 0, param.Positive)
	c.Number(p.Penalty == Box, "hi", &p.Hi, 0, param.Positive)
	if p.Hi != 0 && p.Lo > p.Hi {
		c.Fail("lo %g is above hi %g, which no matrix can meet", p.Lo, p.Hi)
	}
}

func (p *Problem) checkTerms(c *param.Checker) {
	if p.Loss == Custom && !p.hasTerms() {
		c.Fail("problem custom needs a term of its own, which only Go can give")
	}
	complete := func(t *Term) bool { return t == nil || t.Value != nil && t.Gradient != nil }
	if !complete(p.Smooth) || !complete(p.Subtracted) || slices.ContainsFunc(p.Constraints, func(t Term) bool { return !complete(&t) }) {
		c.Fail("a term needs both a Value and a Gradient")
	}
	switch {
	case p.Proximal == nil:
	case p.Proximal.Value == nil || p.Proximal.Map == nil:
		c.Fail("a proximal term needs both a Value and a Map")
	case p.Penalty != None || p.Loss.among(TraceDC, LogDetCubic, LogDetQuartic, LogDetDist, Broadcast):
		c.Fail("%s has a proximal term already, and a sum of two has no exact proximal map", c.Owner)
	}
}
