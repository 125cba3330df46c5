package call

import (
	"slices"

	"github.com/spdopt/spdopt/spd"
)

var sampleWeights = weights("sample-weights", "a `FILE` with a weight for each sample of a signal, or of a window")

func (c *Call) addSignalFlags() {
	how := &c.Sampling
	AddChoice(c.Flags, &how.Layout, "layout", "the order of a signal's axes: %s", spd.ChannelsFirst, spd.SamplesFirst)
	c.addFlag(&how.Window, "window", "make an item of every `W` samples, on a new axis")
	c.addFlag(&how.Hop, "hop", "start a window every `H` samples (default W)")
	c.addFlag(&how.NoCenter, "no-center", "do not subtract each channel's mean")
	c.addFlag(&how.HalfLife, "half-life", "halve a sample's weight for every `H` samples that follow it")
	c.addFitMissingFlag()
}

func (c *Call) addFitMissingFlag() {
	c.addFlag(&c.Sampling.FitMissing, fitMissing.flag, "take NaN for a gap, and fit to every number that is there")
}

// Channels returns how many a signal of the given shape has.
func Channels(item []int, how spd.Sampling) int {
	if how.Layout == spd.SamplesFirst {
		return item[1]
	}
	return item[0]
}

// sampling is the call's Sampling, with the weights that are among the arrays of one run.
func (c *Call) sampling(in []spd.Array) spd.Sampling {
	how := c.Sampling
	if k := slices.Index(c.Extras, sampleWeights.Name); k >= 0 {
		how.Weights = &in[1+k]
	}
	return how
}
