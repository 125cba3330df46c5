package call

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
)

func (c *Call) addSolveFlags() {
	flags, problem, solver := c.Flags, &c.Problem, &c.Options.Solver
	AddChoice(flags, &problem.Loss, "problem", "%s (default gauss for matrices, student for signals)",
		problems.Losses()...)
	AddChoice(flags, &problem.Penalty, "penalty", "%s "+defaultPenalties(), problems.Penalties()...)
	AddChoice(flags, &problem.Target, "target", "what the penalty pulls toward: %s or a file (default diag)",
		problems.Diagonal, problems.Scaled, problems.Identity, problems.MAD)
	c.addFields(param.Of(problem), terms.Owners)
	lambda := flags.Lookup(terms.Lambda.Flag)
	lambda.Value = numberOrAuto{lambda.Value, &problem.AutoLambda, new(string)}
	lambda.Annotations = map[string][]string{Choices: {auto}}
	const orAuto = ", or auto to choose it for each item by cross-validation, " +
		"or for glasso a file with one for each pair"
	lambda.Usage = strings.Replace(lambda.Usage, " (default", orAuto+" (default", 1)
	c.addSignalFlags()

	methods := append([]solvers.Method{solvers.Auto}, solvers.Methods()...)
	AddChoice(flags, &solver.Method, "solver", "%s (default auto)", methods...)
	c.addFields(param.Of(solver), iterate.Owners)
	AddChoice(flags, new(string), "init", "the start: %s or a file (default the best that the problem knows)",
		"identity")
	for _, p := range zeroIsAValue {
		c.allowZero(p.Flag)
	}
}

// defaultPenalties words each loss's default penalty, for the help.
var defaultPenalties = sync.OnceValue(func() string {
	var named []string
	for _, loss := range terms.Losses {
		if loss.Penalty != nil && loss.Penalty.Name != string(problems.None) {
			named = append(named, loss.Penalty.Name+" for "+loss.Name)
		}
	}
	return "(default " + strings.Join(named, ", ") + ", else none)"
})

// addFields adds a flag for each of the owners' parameters that has one.
func (c *Call) addFields(values param.Values, owners []*param.Owner) {
	for _, p := range param.Parameters(owners...) {
		if p.Flag == "" {
			continue
		}
		defaults := defaultsOf(p, owners)
		field := values.Field(p)
		switch field.Kind() {
		case reflect.String:
			name := field.Addr().Convert(reflect.TypeFor[*string]()).Interface().(*string)
			AddChoice(c.Flags, name, p.Flag, p.Help+": %s"+defaults, p.Choices...)
		case reflect.Bool:
			c.addFlag(field.Addr().Interface(), p.Flag, p.Help)
		default:
			c.addFlag(field.Addr().Interface(), p.Flag, p.Help+defaults)
		}
	}
}

// defaultsOf words the first default of a parameter, and the owners that have another.
func defaultsOf(p *param.Parameter, owners []*param.Owner) string {
	var usual any
	var others []string
	for _, owner := range owners {
		for _, use := range owner.Uses {
			switch {
			case use.Parameter != p || use.Default == nil:
			case usual == nil:
				usual = use.Default
			case fmt.Sprint(use.Default) != fmt.Sprint(usual):
				others = append(others, fmt.Sprint(owner.Name, " ", use.Default))
			}
		}
	}
	if usual == nil {
		return ""
	}
	if others == nil {
		return fmt.Sprintf(" (default %v)", usual)
	}
	return fmt.Sprintf(" (default %v; %s)", usual, strings.Join(others, ", "))
}

// ownersOf returns the records of the loss, the penalty and the solver that gave a result.
func ownersOf(r *batch.Result) (loss, penalty, solver *param.Owner) {
	loss = &terms.FindLoss(r.Problem.Loss).Owner
	penalty = &param.Find(terms.Penalties, r.Problem.Penalty).Owner
	solver = &param.Find(iterate.Solvers, r.Solver.Method).Owner
	return loss, penalty, solver
}

// zeroIsAValue lists the flags whose 0 means zero, though the library takes 0 for "the default".
var zeroIsAValue = []*param.Parameter{terms.Lambda, terms.Trim, terms.Lo, iterate.Slack}

// applyZeros rewrites the problem for those of zeroIsAValue that were given as 0: a λ of 0 is no
// penalty, and a trim of 0 is the plain mean. used is a result that had them at their defaults.
// If the problem has changed, it must be planned again.
func (c *Call) applyZeros(used *batch.Result) (changed bool, err error) {
	loss, penalty, solver := ownersOf(used)
	for _, p := range zeroIsAValue {
		switch {
		case !givenAsZero(c.Flags.Lookup(p.Flag)):
		case p == iterate.Slack && !param.Takes(solver.Uses, p):
			return false, fmt.Errorf("%s is not used by solver %s", p, solver.Name)
		case !param.Takes(slices.Concat(loss.Uses, penalty.Uses, solver.Uses), p):
			return false, fmt.Errorf("%s is not used by problem %s with penalty %s", p, loss.Name, penalty.Name)
		case p == terms.Lambda && param.Takes(loss.Uses, p):
			return false, fmt.Errorf("lambda must be above 0 for problem %s", loss.Name)
		case p == terms.Lambda:
			c.dropped, changed = used.Problem.Penalty, true
		case p == terms.Trim && used.Problem.Loss == problems.MCD:
			return false, errors.New("trim must be above 0 for problem mcd: problem gauss keeps every sample")
		case p == terms.Trim:
			c.Problem.Loss, changed = problems.Mean, true
		case p == terms.Lo && c.Problem.Hi == 0:
			return false, errors.New("a box with lo 0 needs hi")
		}
	}
	return changed, nil
}

// solveSettings lists the problem and the solver that the plan settled on.
func (c *Call) solveSettings(plan *Plan) (s settings) {
	used := &plan.Empty
	add := func(values param.Values, owner *param.Owner) {
		for _, p := range param.Parameters(owner) {
			if p == terms.Lambda && c.Problem.AutoLambda {
				s.add(p.Flag, auto)
			} else if p == terms.Lambda && c.hasExtra(lambdaMatrix.Name) {
				s.add(p.Flag, "from a file")
			} else if p.Flag != "" {
				s.add(p.Flag, values.Field(p))
			}
		}
	}
	loss, penalty, solver := ownersOf(used)
	s.add("problem", loss.Name)
	add(param.Of(&used.Problem), loss)
	s.add("penalty", penalty.Name)
	add(param.Of(&used.Problem), penalty)
	s.add("target", strings.Replace(string(used.Problem.Target), string(problems.Given), "from a file", 1))
	chosen := c.Options.Solver.Method != used.Solver.Method
	s.add("solver", solver.Name+when(chosen, " (auto)"))
	add(param.Of(&used.Solver), iterate.Stopping)
	add(param.Of(&used.Solver), solver)
	s.add("init", c.Flags.Lookup("init").Value)
	return s
}
