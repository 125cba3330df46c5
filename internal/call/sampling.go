package call

import (
	"slices"

	"github.com/spdopt/spdopt/spd"
)

var sampleWeights = Operand{
	Name: "sample-weights", ItemAxes: 1, Optional: true,
	Flag: "sample-weights", Usage: "a `FILE` with a weight for each sample of a signal, or of a window",
}

func (c *Call) addSignalFlags() {
	AddChoice(c.Flags, &c.Sampling.Layout, "layout", "the order of a signal's axes: %s", spd.ChannelsFirst, spd.SamplesFirst)
	c.Flags.IntVar(&c.Sampling.Window, "window", 0, "make an item of every `W` samples, on a new axis")
	c.Flags.IntVar(&c.Sampling.Hop, "hop", 0, "start a window every `H` samples (default W)")
	c.Flags.BoolVar(&c.Sampling.NoCenter, "no-center", false, "do not subtract each channel's mean")
	c.Flags.Float64Var(&c.Sampling.HalfLife, "half-life", 0, "halve a sample's weight for every `H` samples that follow it")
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
