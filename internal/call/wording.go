package call

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// wording is how a warning's cause is put to the user. For a cause without one, its own text is shown.
type wording struct {
	// counts is what a warning's index counts, if not channels.
	counts string
	// adviceOnly says that the cause explains a bad status, and has no line of its own.
	adviceOnly bool
	// describe, if not nil, takes the place of the cause's own words.
	describe func(a Adviser) string
	// remedies, if not nil, lists what helps. Empty ones are left out.
	remedies func(a Adviser, seen *occurrences) []string
}

// wordings has an entry for each cause that needs a description or has remedies.
var wordings = map[spd.Cause]wording{
	spd.FewSamples:      {describe: Adviser.describeFewSamples, remedies: Adviser.forFewSamples},
	spd.Dropout:         {counts: "from sample", describe: Adviser.describeDropout, remedies: Adviser.forDropout},
	spd.HeldChannel:     {describe: saying(heldChannel), remedies: Adviser.forHeldChannel},
	spd.CopiedChannel:   {remedies: advising("leaving the copy out")},
	spd.ManyOutliers:    {describe: saying(manyOutliers), remedies: Adviser.forManyOutliers},
	spd.UnsteadyChannel: {remedies: advising("filtering the channel, or leaving it out")},
	spd.MovedCenter:     {remedies: Adviser.forOutliers},
	spd.MovedTarget:     {remedies: Adviser.forOutliers},
	spd.LargeLambda:     {remedies: Adviser.forLambdaScale},
	spd.SmallLambda:     {remedies: Adviser.forLambdaScale},
	spd.BadMember:       {counts: "member", remedies: Adviser.forBadMembers},
	spd.SwampedChannel:  {describe: Adviser.describeSwamping, remedies: Adviser.forSwamping},
	spd.UnpairedChannel: {remedies: advising("leaving out one of each such pair")},
	spd.SkippedMember:   {counts: "member", remedies: Adviser.forSkippedMembers},

	spd.SingularInFloat32: {counts: "member", describe: Adviser.describeRounding, remedies: Adviser.forRounding},
	ZeroDiagonal:          {adviceOnly: true},
	UndefinedDiagonal:     {adviceOnly: true},
	unfittedGaps:          {adviceOnly: true},
	blankChannel:          {adviceOnly: true},
	flooredDiagonal:       {describe: Adviser.describeFlooredDiagonal},
}

func saying(text string) func(Adviser) string {
	return func(Adviser) string { return text }
}

func advising(remedy string) func(Adviser, *occurrences) []string {
	return func(Adviser, *occurrences) []string { return []string{remedy} }
}

// Warnings has a sentence for each cause, in alphabetical order.
func (a Adviser) Warnings(w *Warnings) (lines []string) {
	a = a.Knowing(w)
	for _, cause := range slices.Sorted(maps.Keys(w.causes)) {
		how, seen := wordings[cause], w.causes[cause]
		if how.adviceOnly {
			continue
		}
		line := string(cause)
		if how.describe != nil {
			line = how.describe(a)
		}
		if places := a.places(seen, how.counts); places != "" {
			line += " (" + places + ")"
		}
		if how.remedies != nil {
			line = withRemedies(line, how.remedies(a, seen)...)
		}
		lines = append(lines, line)
	}
	return lines
}

// places names the items, unless all are meant or there is only one, and their channels or members.
func (a Adviser) places(seen *occurrences, counts string) string {
	noun, name := "channel", a.voice.channel
	if counts != "" {
		noun, name = counts, strconv.Itoa
	}
	var places []string
	for _, s := range seen.first {
		var parts []string
		if s.count > 0 {
			parts = append(parts, listIndices(s, noun, name))
		}
		if s.item >= 0 && len(a.plan.Batch) > 0 {
			parts = append(parts, "item "+a.voice.item(s.item))
		}
		if parts != nil {
			places = append(places, strings.Join(parts, " of "))
		}
	}
	if seen.more {
		places = append(places, "…")
	}
	return strings.Join(places, "; ")
}

// listIndices writes, for example, "channels 0, 3 and 2 more".
func listIndices(s occurrence, noun string, name func(int) string) string {
	var names []string
	for _, index := range s.indices[:min(s.count, shownIndices)] {
		names = append(names, name(index))
	}
	if s.count > 1 {
		noun += "s"
	}
	text := noun + " " + strings.Join(names, ", ")
	rest := s.count - len(names)
	if rest > 0 {
		text += fmt.Sprintf(" and %d more", rest)
	}
	return text
}

// samples returns the length of a window, or else of a signal.
func (a Adviser) samples() int {
	_, item := shape.Split(a.plan.shapes[0], 2)
	if a.call.Sampling.Layout == spd.SamplesFirst {
		return cmp.Or(a.call.Sampling.Window, item[0])
	}
	return cmp.Or(a.call.Sampling.Window, item[1])
}

func (a Adviser) describeFewSamples() string {
	subject, samples := "a signal", a.samples()
	if a.call.Sampling.Window != 0 {
		subject = "a window"
	}
	switch {
	case samples < a.plan.N:
		return fmt.Sprintf("%s has fewer samples than channels, %d for %d", subject, samples, a.plan.N)
	case a.weighted():
		return fmt.Sprintf("the weights leave %s too few samples for its %d channels", subject, a.plan.N)
	}
	return fmt.Sprintf("%s has too few samples, %d for %d channels", subject, samples, a.plan.N)
}

func (a Adviser) forFewSamples(*occurrences) []string {
	chosen := []change{autoLambda}
	if !a.lambdaKeepsDefinite() {
		chosen = []change{ridge, autoLambda}
	}
	return []string{a.autoEstimator(), a.offer(chosen...), a.moreSamples()}
}

// forOutliers moves the centre and the target together, since either alone lets outliers through.
func (a Adviser) forOutliers(*occurrences) []string {
	var robust []change
	used := a.plan.Empty.Problem
	if !used.Sampling.NoCenter && used.Center != problems.MedianCenter {
		robust = append(robust, change{"center", string(problems.JointCenter)})
	}
	if used.Target == problems.Diagonal || used.Target == problems.Scaled {
		robust = append(robust, change{"target", string(problems.MAD)})
	}
	return []string{a.autoEstimator(), a.offer(robust...)}
}

// forLambdaScale offers a λ without units, which must be below 1 to leave an edge. It also offers one that
// is chosen, unless channels are named: no single λ suits channels in different units.
func (a Adviser) forLambdaScale(seen *occurrences) []string {
	unitFree := []change{{terms.Standardize.Flag, "true"}}
	if a.call.hasExtra(lambdaMatrix.Name) {
		entries := "entries below 1 in " + a.voice.flag(lambdaMatrix.Flag)
		if a.call.Problem.Standardize {
			return []string{entries}
		}
		return []string{a.offer(unitFree...) + " with " + entries}
	}
	if a.plan.Empty.Problem.Lambda > terms.WeakestEvident {
		unitFree = append(unitFree, change{terms.Lambda.Flag, "0.1"})
	}
	namesChannels := slices.ContainsFunc(seen.first, func(s occurrence) bool { return s.count > 0 })
	return []string{a.offer(unitFree...), when(!namesChannels, a.offer(autoLambda))}
}

// forBadMembers offers to fit their gaps, or to leave them out, unless every group that is named has no others.
func (a Adviser) forBadMembers(seen *occurrences) []string {
	_, group := shape.Split(a.plan.shapes[0], 3)
	if slices.ContainsFunc(seen.first, func(s occurrence) bool { return s.count < group[0] }) {
		zeroWeights := when(!a.call.Solves, "a 0 for each in "+a.voice.flag("weights"))
		return []string{a.offerToFit(), cmp.Or(a.offer(change{"skip-bad", "true"}), zeroWeights)}
	}
	return []string{a.offerToFit()}
}

func (a Adviser) forSkippedMembers(*occurrences) []string {
	fit := a.offerToFit()
	return []string{when(fit != "", fit+" to keep those that only lack channels")}
}

// repairs names the settings in use that depend on the channels' units.
func (a Adviser) repairs() (repairs []string) {
	if record := a.estimator(); record != nil && record.Shrinks {
		repairs = append(repairs, "the shrinkage")
	}
	if a.call.Options.Floor > 0 {
		repairs = append(repairs, "the floor")
	}
	return repairs
}

func (a Adviser) describeSwamping() string {
	return strings.Join(a.repairs(), " or ") + " has swamped a channel whose variance is small beside the others'"
}

func (a Adviser) forSwamping(*occurrences) []string {
	unitFree := a.voice.solve() + " to make the matrices positive definite"
	switch {
	case a.takesSingular() && a.call.Solves:
		unitFree = "the same problem"
	case a.readsSignals():
		unitFree = a.autoEstimator()
	}
	noFloor := when(a.call.Options.Floor > 0, "no floor")
	if unitFree != "" && noFloor != "" {
		noFloor = " with " + noFloor
	}
	return []string{unitFree + noFloor, "scaling the channels to like sizes"}
}
