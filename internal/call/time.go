package call

import (
	"fmt"
	"strings"

	"github.com/spdopt/spdopt/internal/dates"
)

// TimedSettings names the call's settings that take the samples to be in order of time.
func (c *Call) TimedSettings(v Voice) []string {
	var names []string
	if c.Sampling.HalfLife != 0 {
		names = append(names, v.flag("half-life"))
	}
	if c.Sampling.Window != 0 {
		names = append(names, v.flag("window"))
	}
	return names
}

// AgainstTime words the warning for samples whose dates are not in the order that the settings take them
// to be in. It is empty if they are, or if that cannot be told. The remedy says how to sort them.
func AgainstTime(order dates.Order, settings []string, remedy string) string {
	if order.Rising || !order.Disordered || len(settings) == 0 {
		return ""
	}
	fault := "are out of order"
	if order.Falling {
		fault = "run from newest to oldest"
	}
	return fmt.Sprintf("the dates or times %s, but for %s the first sample is the oldest and the last the newest: %s",
		fault, strings.Join(settings, " and "), remedy)
}

// WeightsToo ends the advice to sort the samples, if the call has a weight for each of them.
func (c *Call) WeightsToo() string {
	if c.hasExtra(sampleWeights.Name) && c.Sampling.Window == 0 {
		return ", and put the sample weights in the same order"
	}
	return ""
}
