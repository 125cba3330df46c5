package call

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
)

func (c *Call) addSolveFlags() {
	f, p, s := c.Flags, &c.Problem, &c.Options.Solver
	AddChoice(f, &p.Loss, "problem", "%s (default gauss for matrices, student for signals)", problems.Losses()...)
	AddChoice(f, &p.Penalty, "penalty", "%s "+defaultPenalties(), problems.Penalties()...)
	AddChoice(f, &p.Target, "target", "what the penalty pulls toward: %s or a file (default diag)", problems.Diagonal, problems.Scaled, problems.Identity, problems.MAD)
	addFields(f, param.Of(p), terms.Owners)
	lambda := f.Lookup(terms.Lambda.Flag)
	lambda.Value = numberOrAuto{lambda.Value, &p.AutoLambda}
	lambda.Usage = strings.Replace(lambda.Usage, " (default", ", or auto to choose it for each item by cross-validation (default", 1)
	c.addSignalFlags()

	AddChoice(f, &s.Method, "solver", "%s (default auto)", append([]solvers.Method{solvers.Auto}, solvers.Methods()...)...)
	addFields(f, param.Of(s), iterate.Owners)
	AddChoice(f, new(string), "init", "the start: %s or a file (default the best that the problem knows)", "identity")
	for _, p := range meantAtZero {
		c.allowZero(p.Flag)
	}
}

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
func addFields(flags *pflag.FlagSet, values param.Values, owners []*param.Owner) {
	for _, p := range param.Parameters(owners...) {
		if p.Flag == "" {
			continue
		}
		defaults := defaultsOf(p, owners)
		switch field := values.Field(p).Addr(); value := field.Interface().(type) {
		case *float64:
			flags.Float64Var(value, p.Flag, 0, p.Help+defaults)
		case *int:
			flags.IntVar(value, p.Flag, 0, p.Help+defaults)
		case *bool:
			flags.BoolVar(value, p.Flag, false, p.Help)
		default:
			name := field.Convert(reflect.TypeFor[*string]()).Interface().(*string)
			AddChoice(flags, name, p.Flag, p.Help+": %s"+defaults, p.Choices...)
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
	return strings.TrimSuffix(fmt.Sprintf(" (default %v; %s", usual, strings.Join(others, ", ")), "; ") + ")"
}

// takers returns the loss, the penalty and the solver of a result.
func takers(r *batch.Result) (loss, penalty, solver *param.Owner) {
	return &terms.FindLoss(r.Problem.Loss).Owner, &param.Find(terms.Penalties, r.Problem.Penalty).Owner, &param.Find(iterate.Solvers, r.Solver.Method).Owner
}

// The library takes zero for "the default", but these flags may be given as 0 and mean it.
var meantAtZero = []*param.Parameter{terms.Lambda, terms.Trim, terms.Lo, iterate.Slack}

// applyZeros gives those flags their meaning, from a result that had them at their defaults.
func (c *Call) applyZeros(used *batch.Result) (changed bool, err error) {
	loss, penalty, solver := takers(used)
	for _, p := range meantAtZero {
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
			} else if p.Flag != "" {
				s.add(p.Flag, values.Field(p))
			}
		}
	}
	loss, penalty, solver := takers(used)
	s.add("problem", loss.Name)
	add(param.Of(&used.Problem), loss)
	s.add("penalty", penalty.Name)
	add(param.Of(&used.Problem), penalty)
	s.add("target", strings.Replace(string(used.Problem.Target), string(problems.Given), "from a file", 1))
	s.add("solver", solver.Name+map[bool]string{true: " (auto)"}[c.Options.Solver.Method != used.Solver.Method])
	add(param.Of(&used.Solver), iterate.Stopping)
	add(param.Of(&used.Solver), solver)
	s.add("init", c.Flags.Lookup("init").Value)
	return s
}
