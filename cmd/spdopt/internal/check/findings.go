package check

import (
	"bufio"
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/spd"
)

// findings sums up the diagnoses of the items.
type findings struct {
	plan
	// tensors says that the items are diffusion tensors, which have no channels to be dead.
	tensors bool
	// report is nil without --report.
	report *bufio.Writer

	tally output.Tally
	// These are the condition numbers of the good items, as they are and at unit diagonal.
	conditions, scaledConditions output.Spread
	// These count the kinds of not-positive items. A flat one has a channel with no variance.
	singular, flat, indefinite int
	// These count the items that were stored without their diagonal.
	zeroDiagonal, undefinedDiagonal int
	// details explains the first few of them.
	details []string
	dead    deadChannels
}

// add takes the next item's diagnosis, its diagonal, and the fault of that if it has one.
func (f *findings) add(d spd.Diagnosis, variances []float64, diagonal spd.Cause) {
	if !f.tensors {
		f.dead.add(variances)
	}
	index, why := f.tally.Total, ""
	f.tally.AddItem(d.Status)
	switch {
	case d.Status == spd.OK:
		f.conditions.Add(d.Condition)
		f.scaledConditions.Add(d.ScaledCondition)
	case diagonal == call.ZeroDiagonal:
		f.zeroDiagonal++
		why = "stored with " + string(diagonal)
	case diagonal == call.UndefinedDiagonal:
		f.undefinedDiagonal++
		why = "stored with " + string(diagonal)
		d.Condition, d.ScaledCondition = math.NaN(), math.NaN()
	case d.Status != spd.NotPositive:
		d.Condition, d.ScaledCondition = math.NaN(), math.NaN()
	case d.Negative > 0:
		f.indefinite++
		why = "indefinite, with " + console.Plural(d.Negative, "negative eigenvalue")
	case slices.Min(variances) <= 0:
		f.flat++
		channel := f.dead.name(slices.Index(variances, slices.Min(variances)))
		why = fmt.Sprintf("singular: its rank is %d of %d, and channel %s has no variance", d.Rank, f.n, channel)
	default:
		f.singular++
		why = fmt.Sprintf("singular: its rank is %d of %d", d.Rank, f.n)
	}
	if why != "" && len(f.details) < console.Examples {
		f.details = append(f.details, fmt.Sprintf("item %d is %s", index, why))
	}
	if f.report != nil {
		// Flush reports errors.
		_, _ = fmt.Fprintf(f.report, "%d,%s,%d,%g,%g\n",
			index, output.StatusName(d.Status), d.Rank, d.Condition, d.ScaledCondition)
	}
}

// counts says what the items are, how well conditioned, and how many have each status.
func (f *findings) counts(cov *call.Call) []string {
	kind := fmt.Sprintf("%d×%d matrices", f.n, f.n)
	advice := map[spd.Status]string{spd.NotFinite: call.ForNotFinite, spd.NotSymmetric: cov.ForNotSymmetric()}
	if f.signals {
		kind = fmt.Sprintf("signals of %d channels, judged by their sample covariances", f.n)
		advice[spd.Partial] = "a channel has under two observations"
		if !cov.Sampling.FitMissing && cov.WouldFitMissing(false) {
			advice[spd.NotFinite] = "if NaN marks gaps, try --fit-missing; otherwise, " + call.ForNotFinite
		}
	} else {
		advice[spd.NotSymmetric] += ", and give --layout for square signals"
	}
	if f.undefinedDiagonal > 0 {
		delete(advice, spd.NotFinite)
	}
	lines := []string{console.PluralOver(cov.Field(), f.tally.Total, "item") + ": " + kind}
	if f.conditions.Count > 0 {
		lines = append(lines, "condition number: "+f.conditions.String(),
			"at unit diagonal, which is what limits accuracy: "+f.scaledConditions.String())
	}
	return append(lines, f.tally.Lines(func(s spd.Status) string { return advice[s] })...)
}

// explanations says why items are bad, and ends with the advice. If the file seems to be misread, the
// warning of that takes the place of what would mislead.
func (f *findings) explanations(warnings *warn.List, advice []string) []string {
	axisOrder, packing := warnings.About(warn.AxisOrder), warnings.About(warn.Packing)
	switch {
	case axisOrder != nil:
		return axisOrder
	case packing != nil:
		return slices.Concat(f.details, packing)
	}
	return slices.Concat(f.details, f.dead.finish(), advice)
}
