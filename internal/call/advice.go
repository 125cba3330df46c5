package call

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Adviser words the warnings and the bad statuses of a call. It offers a setting only if that
// is not in use, and the same call would accept it.
type Adviser struct {
	call  *Call
	plan  *Plan
	voice Voice
	// warned is nil, or what the call warned of.
	warned *Warnings
}

// Adviser returns the adviser of a planned call.
func (c *Call) Adviser(plan *Plan, voice Voice) Adviser {
	return Adviser{call: c, plan: plan, voice: voice}
}

// The changes of setting that advice offers in several places.
var (
	autoLambda      = change{terms.Lambda.Flag, auto}
	ridge           = change{"penalty", string(problems.Ridge)}
	robustEstimator = change{"estimator", string(spd.Auto)}
	usualFloor      = change{"floor", "1e-6"}
)

// ForNotFinite is the advice for an item that is not finite, which no setting mends.
const ForNotFinite = "NaN or infinity in the input, or a result too large for float64: remove or mend those items"

// ForNotSymmetric is the advice for an item that is not symmetric, or not Hermitian.
func (c *Call) ForNotSymmetric() string {
	if c.Field() == geom.Complex {
		return "the last two axes are not a Hermitian matrix, which equals its conjugate transpose: " +
			"form a covariance as X·Xᴴ and not as X·Xᵀ, and check the order of the axes"
	}
	return "the last two axes are not a symmetric matrix: check their order"
}

// Status explains a bad status and says what helps, or is empty.
func (a Adviser) Status(status spd.Status) string {
	cause := cmp.Or(a.ForLostDiagonal(status), a.ForGaps(status))
	if cause != "" {
		return cause
	}
	switch status {
	case spd.NotFinite:
		return ForNotFinite
	case spd.NotSymmetric:
		layout := a.offer(change{"layout", string(spd.ChannelsFirst)})
		if layout != "" && !a.readsSignals() {
			return a.call.ForNotSymmetric() + ", or give " + layout + " for square signals"
		}
		return a.call.ForNotSymmetric()
	case spd.NotPositive:
		return a.forNotPositive()
	}
	if !a.call.Solves {
		return when(status == spd.MaxIter || status == spd.Stalled, "not converged, and the last iterate was written")
	}
	switch status {
	case spd.MaxIter:
		return withRemedies("not converged, and the last iterate was written",
			a.larger("max-iter"), a.otherSolver(), when(a.plan.Empty.Problem.Loss == problems.Feasible, a.larger("radius")))
	case spd.Stalled:
		return withRemedies("no step made progress, and the last iterate was written", a.otherSolver(), a.larger("tol"))
	case spd.Diverged:
		if a.plan.Empty.Problem.Loss == problems.MCD {
			return withRemedies(inSubspace, a.forDivergence()...)
		}
		return withRemedies("the problem is unbounded or has no solution", a.forDivergence()...)
	}
	return ""
}

func (a Adviser) forNotPositive() string {
	const raises = " raises the small eigenvalues of a matrix that has a positive one"
	floor := when(a.call.Options.Floor < 1e-6, a.offer(usualFloor))
	switch {
	case a.call.hasExtra("target") || a.call.hasExtra("init"):
		return withRemedies("an item, or the target or start that was given for it, is singular or indefinite", floor)
	case a.call.Solves && a.plan.Empty.Problem.Loss == problems.GraphicalLasso:
		return "a variance on the diagonal is negative: remove or mend those items"
	case a.estimatesMCD():
		return withRemedies(inSubspace, a.autoEstimator(), "leaving out a channel that the others determine")
	case a.readsSignals():
		return withRemedies("a channel has no spread", a.autoEstimator(), "leaving it out")
	case a.call.Sampling.FitMissing:
		return withRemedies("a member's block is singular or indefinite",
			when(floor != "", floor+" if the channels share a unit"))
	case floor != "" && a.takesSingular():
		return "indefinite: if the channels share a unit, " + floor + raises
	case floor != "":
		text := "singular or indefinite" + when(!a.voice.Python, " (spdopt check says which)") +
			": whatever the units, " + a.voice.solve() + " makes a singular matrix positive definite"
		if a.call.Field() == geom.Real {
			text += ", and so does " + a.voice.command("cov", robustEstimator) + " from its signal"
		}
		return text + "; if the channels share a unit, " + floor + raises
	case a.call.Options.Floor > 0:
		return "a matrix has no positive eigenvalue, so no floor can mend it: leave it out"
	}
	return "singular or indefinite: remove or mend those items"
}

// inSubspace is why mcd has no result.
const inSubspace = "the samples that mcd keeps lie in a subspace, as when a channel is held, " +
	"channels depend on one another, or samples are too few"

func (a Adviser) estimatesMCD() bool {
	record := a.estimator()
	return a.call.Name == string(spd.MCD) || record != nil && record.Name == string(spd.MCD)
}

// takesSingular reports whether the call needs its matrices to be only semidefinite.
func (a Adviser) takesSingular() bool {
	if a.call.Solves {
		loss := terms.FindLoss(a.plan.Empty.Problem.Loss)
		return loss != nil && loss.Item == terms.MatrixOrSignal
	}
	return a.call.takesSingular != nil && a.call.takesSingular(a.call)
}

func (a Adviser) forDivergence() []string {
	used := a.plan.Empty.Problem
	if used.Loss == problems.GraphicalLasso {
		return a.forSparseDivergence()
	}
	lambdaHelps := a.lambdaKeepsDefinite()
	return []string{
		when(a.call.dropped != "" || (lambdaHelps && !used.AutoLambda), a.larger(terms.Lambda.Flag)),
		when(a.call.dropped == "", a.offer(ridge)),
		when(a.readsSignals(), a.autoEstimator()),
		when(lambdaHelps, a.offer(autoLambda)),
		when(a.readsSignals(), a.moreSamples()),
	}
}

// forSparseDivergence lists what puts a positive definite matrix within λ of the covariance.
func (a Adviser) forSparseDivergence() []string {
	remedies := []string{"leaving out any channel that has no variance"}
	switch {
	case a.call.hasExtra(lambdaMatrix.Name):
		larger := "larger entries in " + a.voice.flag(lambdaMatrix.Flag)
		return append(remedies, larger+" if a covariance is singular or indefinite")
	case !a.readsSignals():
		return append(remedies, a.larger(terms.Lambda.Flag)+" if a matrix is indefinite")
	}
	return remedies
}

// lambdaKeepsDefinite reports whether a large enough λ keeps every eigenvalue from zero.
func (a Adviser) lambdaKeepsDefinite() bool {
	used := a.plan.Empty.Problem
	coercive := []problems.Penalty{problems.Ridge, problems.Dist, problems.L1}
	return used.Loss == problems.GraphicalLasso || slices.Contains(coercive, used.Penalty)
}

func (a Adviser) readsSignals() bool {
	may, must := a.call.Signals()
	return must || (may && a.plan.Empty.Problem.ReadsSignals(a.plan.shapes[0]))
}

func (a Adviser) weighted() bool {
	return a.call.Sampling.HalfLife != 0 || a.call.hasExtra(sampleWeights.Name)
}

func (a Adviser) larger(flag string) string { return "a larger " + a.voice.flag(flag) }

func (a Adviser) otherSolver() string {
	method := a.call.Options.Solver.Method
	if method != "" && method != auto {
		return a.offer(change{"solver", auto})
	}
	return "another " + a.voice.flag("solver")
}

// autoEstimator offers cov's estimator, which needs real numbers and two samples, to a call on signals.
func (a Adviser) autoEstimator() string {
	if !a.call.Solves {
		return a.offer(robustEstimator)
	}
	changes := []change{robustEstimator}
	if a.call.Sampling.FitMissing {
		changes = append(changes, fitMissing)
	}
	return when(a.call.Field() == geom.Real && a.samples() > 1, a.voice.command("cov", changes...))
}

func (a Adviser) moreSamples() string {
	var larger []string
	if a.call.Sampling.Window != 0 {
		larger = append(larger, a.voice.flag("window"))
	}
	if a.call.Sampling.HalfLife != 0 {
		larger = append(larger, a.voice.flag("half-life"))
	}
	if larger == nil {
		return "more samples" + when(a.weighted(), " with weight")
	}
	return "a larger " + strings.Join(larger, " and ")
}

// offer spells those of the changes that are not in use. It is empty if the call would refuse them.
func (a Adviser) offer(changes ...change) string {
	used := a.call.Settings(a.plan)
	changes = slices.DeleteFunc(slices.Clone(changes), func(c change) bool {
		return slices.Contains(used, strings.TrimSuffix(c.flag+" "+c.value, " true"))
	})
	return when(len(changes) > 0 && a.accepts(changes), a.voice.spell(changes...))
}

// accepts reports whether a copy of the call, with the changes, can be planned.
func (a Adviser) accepts(changes []change) bool {
	trial, err := New(a.call.Name)
	if err != nil {
		return false
	}
	var given []change
	a.call.Flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			given = append(given, change{flag.Name, flag.Value.String()})
		}
	})
	trial.Sampling, trial.Extras, trial.Complex = a.call.Sampling, a.call.Extras, a.call.Complex
	for _, c := range append(given, changes...) {
		if trial.Flags.Set(c.flag, c.value) != nil {
			return false
		}
	}
	_, err = trial.Plan(a.plan.shapes)
	return err == nil
}

// when returns the text if the condition is true, and otherwise nothing.
func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// withRemedies appends the remedies that are not empty, as alternatives.
func withRemedies(text string, remedies ...string) string {
	remedies = slices.DeleteFunc(remedies, func(r string) bool { return r == "" })
	if len(remedies) == 0 {
		return text
	}
	return text + ": try " + strings.Join(remedies, ", or ")
}
