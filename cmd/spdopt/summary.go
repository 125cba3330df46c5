package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/input"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/output"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/shape"
)

// summary returns the lines that say what a finished call read, did and wrote.
func summary(c *call.Call, plan *call.Plan, operands *input.Operands, results *output.Results,
	warnings *warn.List, elapsed time.Duration) (lines []string) {
	for _, text := range operands.Descriptions() {
		lines = append(lines, "read "+text)
	}
	tally := &results.Tally
	lines = append(lines, describeSettings(c, plan, operands.Flags().Packed), describeSpeed(c, plan, tally, elapsed))
	if value, ok := results.Scalar(); ok {
		lines = append(lines, fmt.Sprintf("result: %v", value))
	}
	if tally.Lambdas.Count > 0 {
		lines = append(lines, "chose lambda "+tally.Lambdas.String())
	}
	adviser := c.Adviser(plan, call.Voice{Channels: operands.ChannelNames(plan.N)})
	lines = append(lines, tally.Lines(warnings.Inform(adviser).Status)...)
	lines = append(lines, warnings.All(adviser)...)
	return append(lines, "wrote "+results.Describe())
}

func describeSettings(c *call.Call, plan *call.Plan, packed string) string {
	settings := c.Settings(plan)
	if packed != "" {
		settings = append(settings, "packed "+packed)
	}
	if len(settings) == 0 {
		return c.Name
	}
	return c.Name + ": " + strings.Join(settings, ", ")
}

func describeSpeed(c *call.Call, plan *call.Plan, tally *output.Tally, elapsed time.Duration) string {
	backend, _ := c.Options.Backend.Resolve(plan.N * c.Field().Parts())
	count, unit := shape.Size(plan.Batch), "item"
	if c.Pairs {
		count, unit = count*shape.Size(plan.Item), "pair"
	}
	line := fmt.Sprintf("%s of order %d in %v on %s with %s: %.0f per second",
		console.PluralOver(c.Field(), count, unit), plan.N, elapsed.Round(100*time.Microsecond), backend,
		console.Plural(fanout.Workers(c.Options.Workers), "worker"), float64(count)/elapsed.Seconds())
	if c.Solves && count > 0 {
		mean := float64(tally.Iterations) / float64(max(1, tally.Unmasked()))
		line += fmt.Sprintf("; %.1f iterations on average, %d at most", mean, tally.MostIterations)
	}
	return line
}
