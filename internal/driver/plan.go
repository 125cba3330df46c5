// Package driver runs one batch of problems: it checks a call, joins the problem of package terms to
// the solver of package iterate, and shares the items among the workers. Package batch puts the
// public names on it, and package crossval calls it for folds and for whole items.
package driver

import (
	"context"
	"slices"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// Plan is a call to solve a batch. The caller fills in the first four fields, and then calls Check.
// A checked plan points into itself, and must not be copied.
type Plan struct {
	Input   spd.Array
	Problem problems.Problem
	Solver  solvers.Settings
	Options spd.Options

	// Spec is the checked problem with its input.
	Spec     *terms.Spec
	settings iterate.Settings
	// These are the memory for Spec and for its sampling.
	spec     terms.Spec
	sampling geom.Sampling
}

// Check says what is wrong with the call, or else fills in the defaults of the problem and the
// solver. If one of the matrices is complex, it makes them all so. The context bounds the later work.
func (p *Plan) Check(ctx context.Context) (err error) {
	promote(&p.Input, &p.Problem.TargetMatrix, &p.Problem.Start, &p.Solver.Center)
	if err := p.Input.Check(); err != nil {
		return err
	}
	defaultTrim := p.Problem.Trim == 0
	p.Problem, err = p.Problem.Resolve(p.Input.Shape)
	if err != nil {
		return err
	}
	err = p.specify()
	if err != nil {
		return err
	}
	err = p.settings.Resolve(param.Of(&p.Solver), p.Spec.Structure())
	if err != nil {
		return err
	}
	if err := p.checkSolverCenter(ctx); err != nil {
		return err
	}
	p.Spec.Context = ctx
	p.Spec.DefaultTrim = defaultTrim
	return p.applyOptions()
}

// CheckAsPartOf is Check for some of a checked plan's items, whose solver it takes. The problem must be
// that plan's resolved one, but for its λ and for where the items and their operands are.
func (p *Plan) CheckAsPartOf(whole *Plan) (err error) {
	p.Solver, p.settings = whole.Solver, whole.settings
	err = p.specify()
	if err != nil {
		return err
	}
	p.Spec.Context = whole.Spec.Context
	return p.applyOptions()
}

// specify sets Spec.
func (p *Plan) specify() error {
	p.Spec = &p.spec
	return p.Spec.Reset(p.Input, p.terms())
}

func (p *Plan) checkSolverCenter(ctx context.Context) error {
	center, n := p.Solver.Center, p.Spec.Order()
	if center.Shape == nil {
		return nil
	}
	if !slices.Equal(center.Shape, []int{n, n}) || spd.LogDet(ctx, new(spd.Array), center, nil) != nil {
		return fault.Setting.Errorf("the solver's Center must be one positive definite %d×%d matrix", n, n)
	}
	return nil
}

// applyOptions checks the options, copies them into the spec, and warns of what the shapes alone show.
func (p *Plan) applyOptions() (err error) {
	spec, opts := p.Spec, &p.Options
	spec.Backend, err = geom.CheckOptions(opts.Backend, spec.N, opts.Workers, opts.Floor)
	if err != nil {
		return err
	}
	if opts.Floor != 0 && !spec.TakesMatrices() {
		if spec.HasGaps() {
			return fault.Setting.Errorf("floor is not used with fit-missing: give a penalty instead")
		}
		return fault.Setting.Errorf("floor is not used by problem %s, which takes signals", p.Problem.Loss)
	}
	spec.Intake = geom.Intake{Field: spec.Field, Floor: opts.Floor, Single: opts.Float32}
	if opts.Warn == nil {
		return nil
	}
	spec.Warn = opts.Warn
	oneSignal := spec.Signals() != nil && p.Items() == 1
	if fanout.Workers(opts.Workers) > 1 && !oneSignal {
		spec.Warn = fanout.OneAtATime(opts.Warn)
	}
	warn := spec.Warn
	if !p.Problem.AutoLambda && spec.HasFewSamples() {
		warn(spd.Warning{Cause: spd.FewSamples, Item: -1, Index: -1})
	}
	if opts.Floor > 0 {
		spec.Intake.OnDominated = geom.OncePerChannel(spec.N, func(channel int) {
			warn(spd.Warning{Cause: spd.SwampedChannel, Item: -1, Index: channel})
		})
	}
	return nil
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

// terms translates the resolved problem for package terms, which cannot import its type.
func (p *Plan) terms() terms.Problem {
	given := &p.Problem
	problem := terms.Problem{
		Values:       param.Of(given),
		Loss:         terms.FindLoss(given.Loss),
		Penalty:      param.Find(terms.Penalties, given.Penalty),
		Target:       string(given.Target),
		Center:       string(given.Center),
		FitMissing:   given.Sampling.FitMissing,
		TargetMatrix: given.TargetMatrix,
		LambdaMatrix: given.LambdaMatrix,
		Weights:      given.Weights,
		Start:        given.Start,
		Smooth:       (*terms.Term)(given.Smooth),
		Subtracted:   (*terms.Term)(given.Subtracted),
		Proximal:     (*terms.Proximal)(given.Proximal),
	}
	if given.ReadsSignals(p.Input.Shape) {
		p.sampling = Sampling(given.Sampling)
		problem.Sampling = &p.sampling
	}
	for k := range given.Constraints {
		problem.Constraints = append(problem.Constraints, (*terms.Term)(&given.Constraints[k]))
	}
	return problem
}

// Sampling translates the public type for package geom, which cannot import it.
func Sampling(s spd.Sampling) geom.Sampling {
	how := geom.Sampling{
		Layout: s.Layout, NoCenter: s.NoCenter, Window: s.Window, Hop: s.Hop, HalfLife: s.HalfLife,
		FitMissing: s.FitMissing,
	}
	if s.Weights != nil {
		how.SetWeights(s.Weights.Data, s.Weights.Shape, s.Weights.Complex)
	}
	return how
}
