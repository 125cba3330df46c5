package batch

import (
	"context"
	"slices"
	"sync"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// plan checks a call, and fills in the defaults of the problem and the solver.
func plan(ctx context.Context, input spd.Array, problem *problems.Problem, solver *solvers.Settings, opts *spd.Options) (spec *terms.Spec, settings *iterate.Settings, err error) {
	if err = input.Check(); err != nil {
		return nil, nil, err
	}
	defaultTrim := problem.Trim == 0
	*problem, err = problem.Resolve(input.Shape)
	if err != nil {
		return nil, nil, err
	}
	spec, err = terms.NewSpec(input, inner(problem, input.Shape))
	if err != nil {
		return nil, nil, err
	}
	settings, err = iterate.Resolve(param.Of(solver), spec.Structure())
	if err != nil {
		return nil, nil, err
	}
	if center := solver.Center; center.Shape != nil {
		if !slices.Equal(center.Shape, []int{spec.Order(), spec.Order()}) || spd.LogDet(ctx, new(spd.Array), center, nil) != nil {
			return nil, nil, fault.Setting.Errorf("the solver's Center must be one positive definite %d×%d matrix", spec.Order(), spec.Order())
		}
	}
	spec.Context, spec.Intake, spec.DefaultTrim = ctx, geom.Intake{Field: spec.Field, Floor: opts.Floor, Single: opts.Float32}, defaultTrim
	spec.Backend, err = geom.CheckOptions(opts.Backend, spec.N, opts.Workers, opts.Floor)
	if err != nil {
		return nil, nil, err
	}
	if opts.Floor != 0 && !spec.TakesMatrices() {
		return nil, nil, fault.Setting.Errorf("floor is not used by problem %s, which takes signals", problem.Loss)
	}
	spec.Warn = serialised(opts.Warn)
	if spec.Warn != nil && !problem.AutoLambda && spec.HasFewSamples() {
		spec.Warn(spd.Warning{Cause: spd.FewSamples, Item: -1, Index: -1})
	}
	if warn := spec.Warn; warn != nil && opts.Floor > 0 {
		spec.Intake.Swamped = geom.OncePerChannel(spec.N, func(channel int) {
			warn(spd.Warning{Cause: spd.SwampedChannel, Item: -1, Index: channel})
		})
	}
	return spec, settings, nil
}

// promote makes all of the arrays that are given complex, if one is.
func promote(arrays ...*spd.Array) {
	if !slices.ContainsFunc(arrays, func(a *spd.Array) bool { return a.Complex }) {
		return
	}
	for _, a := range arrays {
		if !a.Complex && (a.Shape != nil || a.Data != nil) {
			*a = spd.NewComplex(a.Complexes(), a.Shape...)
		}
	}
}

// inner translates a resolved problem for package terms, which cannot import its type.
func inner(p *problems.Problem, input []int) terms.Problem {
	problem := terms.Problem{
		Values: param.Of(p), Loss: terms.FindLoss(p.Loss), Penalty: param.Find(terms.Penalties, p.Penalty), Target: string(p.Target), Center: string(p.Center),
		TargetMatrix: p.TargetMatrix, Weights: p.Weights, Start: p.Start,
		Smooth: (*terms.Term)(p.Smooth), Subtracted: (*terms.Term)(p.Subtracted), Proximal: (*terms.Proximal)(p.Proximal),
	}
	if p.ReadsSignals(input) {
		problem.Sampling = new(innerSampling(p.Sampling))
	}
	for k := range p.Constraints {
		problem.Constraints = append(problem.Constraints, (*terms.Term)(&p.Constraints[k]))
	}
	return problem
}

func innerSampling(s spd.Sampling) geom.Sampling {
	how := geom.Sampling{Layout: s.Layout, NoCenter: s.NoCenter, Window: s.Window, Hop: s.Hop, HalfLife: s.HalfLife}
	if s.Weights != nil {
		how.SetWeights(s.Weights.Data, s.Weights.Shape, s.Weights.Complex)
	}
	return how
}

// serialised returns a warn that is called one at a time, or nil for nil.
func serialised(warn func(spd.Warning)) func(spd.Warning) {
	if warn == nil {
		return nil
	}
	var mutex sync.Mutex
	return func(warning spd.Warning) {
		mutex.Lock()
		defer mutex.Unlock()
		warn(warning)
	}
}
