package problems

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/spd"
)

var parameters = param.Parameters(terms.Owners...)

// ReadsSignals reports whether the items of an input of the given shape are
// signals.
func (p *Problem) ReadsSignals(input []int) bool {
	item := terms.Matrix
	if loss := terms.FindLoss(p.Loss); loss != nil {
		item = loss.Item
	} else if p.Loss == "" && !p.hasTerms() {
		item = terms.MatrixOrSignal
	}
	if item != terms.MatrixOrSignal {
		return item == terms.Signal
	}
	last := len(input) - 1
	oblong := last > 0 && input[last] != input[last-1]
	return oblong || p.Sampling != spd.Sampling{FitMissing: p.Sampling.FitMissing}
}

func (p *Problem) hasTerms() bool {
	return p.Smooth != nil || p.Subtracted != nil || p.Proximal != nil || len(p.Constraints) > 0
}

// Resolve returns the problem with its defaults filled in for an input of the
// given shape, or says what is wrong with it.
func (p Problem) Resolve(input []int) (Problem, error) {
	r := idleResolutions.Get()
	defer idleResolutions.Put(r)
	r.problem = p
	r.checker = param.Checker{Values: param.Of(&r.problem), Owner: r}
	err := r.problem.resolve(&r.checker, input)
	return r.problem, err
}

// resolution holds what Resolve reaches through reflection, and so cannot keep on the stack.
type resolution struct {
	problem Problem
	checker param.Checker
}

var idleResolutions reuse.Pool[resolution]

// String names the problem, for an error.
func (r *resolution) String() string {
	return fmt.Sprintf("problem %s with penalty %s", r.problem.Loss, r.problem.Penalty)
}

// resolve is Resolve in place, with a checker of p's parameters.
func (p *Problem) resolve(c *param.Checker, input []int) error {
	signals := p.ReadsSignals(input)
	loss, penalty, err := p.resolveNames(signals)
	if err != nil {
		return err
	}
	if err := p.checkItem(loss, input); err != nil {
		return err
	}
	if p.AutoLambda {
		p.prepareAutoLambda(c, loss, penalty, signals)
	}
	if p.hasLambdaMatrix() {
		p.checkLambdaMatrix(c)
	}
	c.Resolve(parameters, loss.Uses, penalty.Uses)
	if penalty.Complete != nil {
		penalty.Complete(c)
	}
	if p.AutoLambda || p.hasLambdaMatrix() {
		p.Lambda = 0 // It has no default when something takes its place.
	}
	if loss.Complete != nil {
		members := input[len(input)-p.Loss.ItemAxes()]
		loss.Complete(c, members)
	}
	if loss.TrimsSamples {
		p.resolveSampleTrim(c, input)
	}
	p.checkSampling(c, signals)
	c.RefuseUnused("fit-missing", p.Sampling.FitMissing, loss.FitsMissing && (signals || loss.Item == terms.Group))
	if p.Sampling.FitMissing && loss.Item == terms.Group && (p.Penalty != None || p.hasTerms()) {
		c.Fail("fit-missing takes a mean with no penalty or other term: solve for the mean first, and regularise that")
	}
	p.resolveTarget(c, signals)
	p.checkTerms(c, loss)
	return c.Err
}

// checkSampling refuses the settings for signals if the items are matrices.
func (p *Problem) checkSampling(c *param.Checker, signals bool) {
	c.RefuseUnused("layout", p.Sampling.Layout != "", signals)
	c.RefuseUnused("no-center", p.Sampling.NoCenter, signals)
	c.RefuseUnused("window", p.Sampling.Window != 0, signals)
	c.RefuseUnused("hop", p.Sampling.Hop != 0, signals)
	c.RefuseUnused("sample-weights", p.Sampling.Weights != nil, signals)
	c.RefuseUnused("half-life", p.Sampling.HalfLife != 0, signals)
	c.RefuseUnused("center", p.Center != "", signals)
	if p.Center != "" && p.Sampling.NoCenter {
		c.Fail("center %s and no-center contradict each other: give one", p.Center)
	}
}

// resolveNames fills in the default loss and penalty, and returns their records.
func (p *Problem) resolveNames(signals bool) (loss *terms.Loss, penalty *terms.Penalty, err error) {
	switch {
	case p.Loss != "":
	case p.hasTerms():
		p.Loss = Custom
	case signals:
		p.Loss = Student
	default:
		p.Loss = Gauss
	}
	loss = terms.FindLoss(p.Loss)
	if loss == nil {
		return nil, nil, fault.Setting.Errorf("unknown problem %q: choose one of %v", p.Loss, Losses())
	}
	// None with no weight asks for no penalty at all. With a weight, as Resolve returns it, it only
	// says that no second penalty is added.
	if loss.PenaltyBuiltIn && p.Penalty == None && p.Lambda == 0 && !p.AutoLambda && !p.hasLambdaMatrix() {
		return nil, nil, fault.Setting.Errorf("penalty %s cannot switch off the penalty of problem %s: "+
			"give a lambda for it, or use problem %s with penalty %[1]s", None, p.Loss, Gauss)
	}
	if p.Penalty == "" {
		p.Penalty = None
		if loss.Penalty != nil && p.Proximal == nil {
			p.Penalty = Penalty(loss.Penalty.Name)
		}
	}
	penalty = param.Find(terms.Penalties, p.Penalty)
	switch {
	case penalty == nil:
		err = fault.Setting.Errorf("unknown penalty %q: choose one of %v", p.Penalty, Penalties())
	case p.Penalty != None && loss.Penalty == nil:
		err = fault.Setting.Errorf("problem %s takes no penalty", p.Loss)
	}
	return loss, penalty, err
}

// checkItem checks that the input's last axes can be an item of the loss.
func (p *Problem) checkItem(loss *terms.Loss, input []int) error {
	first := len(input) - p.Loss.ItemAxes()
	switch {
	case first < 0:
		return fault.Shape.Errorf("an item of problem %s has %d axes, but the input's shape is %s",
			p.Loss, p.Loss.ItemAxes(), shape.String(input))
	case loss.Members != 0 && input[first] != loss.Members:
		return fault.Shape.Errorf("an item of problem %s is %d matrices, but the input has %d",
			p.Loss, loss.Members, input[first])
	case loss.Item == terms.Group && input[first] < 1:
		return fault.Shape.Errorf("problem %s needs at least one matrix in a group", p.Loss)
	}
	return nil
}

// prepareAutoLambda checks that there is a λ to choose, and fills in the default centre for that.
func (p *Problem) prepareAutoLambda(c *param.Checker, loss *terms.Loss, penalty *terms.Penalty, signals bool) {
	hasLambda := param.Takes(penalty.Uses, terms.Lambda) || loss.PenaltyBuiltIn
	c.RefuseUnused("lambda auto", p.AutoLambda, hasLambda)
	if loss.TrimsSamples {
		c.Fail("problem %s takes no lambda auto: give a number", p.Loss)
	}
	if p.Lambda != 0 {
		c.Fail("lambda is both auto and %g: give one", p.Lambda)
	}
	if signals && p.Center == "" && !p.Sampling.NoCenter {
		p.Center = JointCenter
	}
}

func (p *Problem) hasLambdaMatrix() bool {
	return p.LambdaMatrix.Shape != nil || p.LambdaMatrix.Data != nil
}

// checkLambdaMatrix checks that the loss takes a λ for each pair, and has no other.
func (p *Problem) checkLambdaMatrix(c *param.Checker) {
	switch {
	case p.Loss != GraphicalLasso:
		c.Fail("only problem %s takes a matrix as lambda, and the problem is %s", GraphicalLasso, p.Loss)
	case p.AutoLambda:
		c.Fail("lambda is both auto and a matrix: give one")
	case p.Lambda != 0:
		c.Fail("lambda is both %g and a matrix: give one", p.Lambda)
	}
}

// resolveTarget fills in the default target, or checks the one that is named.
func (p *Problem) resolveTarget(c *param.Checker, signals bool) {
	given := p.TargetMatrix.Shape != nil
	c.RefuseUnused("target", p.Target != "" || given, p.Penalty != None)
	switch {
	case p.Penalty == None:
	case p.Target == "" && given:
		p.Target = Given
	case p.Target == "" && p.Loss == Custom:
		p.Target = Identity
	case p.Target == "" && signals && (p.AutoLambda || p.Loss == MCD):
		p.Target = MAD
	case p.Target == "":
		p.Target = Diagonal
	case !slices.Contains([]Target{Diagonal, Scaled, Identity, MAD, Given}, p.Target):
		c.Fail("unknown target %q: choose diag, scaled, identity or mad, or give a matrix", p.Target)
	case p.Target == MAD && !signals:
		c.Fail("target %s needs signals, but the items are matrices", MAD)
	case given != (p.Target == Given):
		c.Fail("target %s and a target matrix go together, and no other target takes one", Given)
	}
}

// lacksCallback reports whether a term is given without both of its functions.
func lacksCallback(t *Term) bool { return t != nil && (t.Value == nil || t.Gradient == nil) }

// checkTerms checks the user's own terms.
func (p *Problem) checkTerms(c *param.Checker, loss *terms.Loss) {
	if p.Loss == Custom && !p.hasTerms() {
		c.Fail("problem custom needs a term of its own, which only Go can give")
	}
	incomplete := lacksCallback(p.Smooth) || lacksCallback(p.Subtracted)
	for k := range p.Constraints {
		incomplete = incomplete || lacksCallback(&p.Constraints[k])
	}
	if incomplete {
		c.Fail("a term needs both a Value and a Gradient")
	}
	switch {
	case p.Proximal == nil:
	case p.Proximal.Value == nil || p.Proximal.Map == nil:
		c.Fail("a proximal term needs both a Value and a Map")
	case p.Penalty != None || loss.Parts.Proximal:
		c.Fail("%s has a proximal term already, and a sum of two has no exact proximal map", c.Owner)
	}
}
