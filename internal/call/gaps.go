package call

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/terms"
	"github.com/spdopt/spdopt/spd"
)

// These causes go through Options.Warn to the [Adviser], which uses them in its advice.
const (
	// unfittedGaps is NaN in an input, where fit-missing would take it for a gap.
	unfittedGaps spd.Cause = "the input has gaps"
	// blankChannel is a channel that some partial result lacks.
	blankChannel spd.Cause = "a channel has no result"
)

var fitMissing = change{"fit-missing", "true"}

// inspectGaps tells Options.Warn of gaps that have spoilt an item or a member, or of the channels that
// partial results lack.
func (c *Call) inspectGaps(input spd.Array, result *batch.Result) {
	switch {
	case c.Options.Warn == nil:
	case c.Sampling.FitMissing:
		c.inspectPartials(result)
	case c.Problem.SkipBad || slices.Contains(result.Status, spd.NotFinite):
		if c.hasGaps(input) {
			c.Options.Warn(spd.Warning{Cause: unfittedGaps, Item: -1, Index: -1})
		}
	}
}

// hasGaps reports whether some signal has NaN but no infinity, or some member of a group lacks channels.
func (c *Call) hasGaps(input spd.Array) bool {
	if len(input.Data) == 0 || len(input.Shape) < 2 {
		return false
	}
	rows, columns := input.Shape[len(input.Shape)-2], input.Shape[len(input.Shape)-1]
	groups := c.Operands(input.Shape)[0].ItemAxes == 3
	isInfinite := func(x float64) bool { return math.IsInf(x, 0) }
	for part := range slices.Chunk(input.Data, rows*columns*geom.Field(input.Complex).Parts()) {
		switch {
		case !slices.ContainsFunc(part, math.IsNaN):
		case groups:
			if terms.LacksChannels(part, rows) {
				return true
			}
		case c.Sampling.Window != 0 || !slices.ContainsFunc(part, isInfinite):
			return true
		}
	}
	return false
}

func (c *Call) inspectPartials(result *batch.Result) {
	for item, status := range result.Status {
		if status != spd.Partial {
			continue
		}
		n, parts := result.X.Shape[len(result.X.Shape)-1], geom.Field(result.X.Complex).Parts()
		for channel := range n {
			if math.IsNaN(result.X.Data[(item*n*n+channel*(n+1))*parts]) {
				c.Options.Warn(spd.Warning{Cause: blankChannel, Item: -1, Index: channel})
			}
		}
	}
}

// WouldFitMissing reports whether the call would accept fit-missing for a table: one with a row for each
// sample, or else of matrices. It is for advice that is due before any shape is known.
func (c *Call) WouldFitMissing(matrices bool) bool {
	const n, members = 3, 8
	trial, samples := *c, max(c.Sampling.Window, 64)
	first, weighed := []int{members, n, n}, members
	switch may, _ := c.Signals(); {
	case may == matrices:
		return false
	case may:
		trial.Sampling.Layout = spd.SamplesFirst
		first, weighed = []int{samples, n}, samples
		if c.Sampling.Window != 0 {
			weighed = c.Sampling.Window
		}
	}
	shapes := [][]int{first}
	for _, operand := range c.Operands(first)[1:] {
		if operand.Weights {
			shapes = append(shapes, []int{weighed})
		} else {
			shapes = append(shapes, []int{n, n})
		}
	}
	return trial.Adviser(&Plan{shapes: shapes}, Voice{}).accepts([]change{fitMissing})
}

// offerToFit is empty unless the input has gaps that fit-missing would take.
func (a Adviser) offerToFit() string {
	if a.warned == nil || a.warned.causes[unfittedGaps] == nil {
		return ""
	}
	offer := a.offer(fitMissing)
	if offer == "" || !a.voice.Python {
		return offer
	}
	// The caller may be a class that has no such keyword, so the function is named.
	if a.call.Solves {
		return a.voice.command("solve", fitMissing)
	}
	return a.voice.command(a.call.Name, fitMissing)
}

// ForGaps is the advice for a status that gaps explain, and otherwise empty.
func (a Adviser) ForGaps(status spd.Status) string {
	switch {
	case status == spd.Partial:
		return a.forPartial()
	case status == spd.NotFinite && a.offerToFit() != "":
		return withRemedies("NaN in the input", a.offerToFit()+" to use every number that is there", "mending those items")
	case status == spd.Diverged && !a.call.Solves && a.readsSignals():
		return withRemedies("a channel is seen too seldom, or follows from others, so no covariance is the likeliest",
			a.autoEstimator(), a.moreSamples(), "leaving it out")
	case status == spd.Diverged && a.call.Sampling.FitMissing && !a.readsSignals():
		return withRemedies("the members' blocks fit no positive definite matrix",
			"adding a member that has every channel", "leaving out the channels that are most often absent")
	}
	return ""
}

func (a Adviser) forPartial() string {
	text := "a channel is in no member"
	if a.readsSignals() {
		text = "a channel has under two observations"
	}
	if a.warned != nil && a.warned.causes[blankChannel] != nil {
		text += " (" + a.places(a.warned.causes[blankChannel], "") + ")"
	}
	return text + ", so its row and column are NaN, and the rest is the result without it"
}
