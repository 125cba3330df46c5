package check

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/console"
)

const (
	// deadBelow is the fraction of its usual variance under which a channel is dead.
	deadBelow = 1e-8
	// blockVariances is about how many variances are compared at a time.
	blockVariances = 1 << 18
)

// deadChannels finds channels whose variance in one item is tiny beside their level in the
// other items, while the item's other channels keep theirs. Only ratios count, so units do not.
type deadChannels struct {
	n     int
	names []string
	// block holds the variances of the items from first on, and levels each channel's usual one.
	block, levels, scratch []float64
	first                  int
	// count is how many dead channels were found, and places names the first few.
	count  int
	places []string
}

// add takes the next item's diagonal.
func (d *deadChannels) add(variances []float64) {
	d.block = append(d.block, variances...)
	if len(d.block) >= blockVariances {
		d.judge(true)
	}
}

// usual is the upper quartile of the positive numbers among every step-th, or NaN.
func (d *deadChannels) usual(values []float64, step int) float64 {
	d.scratch = d.scratch[:0]
	for k := 0; k < len(values); k += step {
		if values[k] > 0 && !math.IsInf(values[k], 1) {
			d.scratch = append(d.scratch, values[k])
		}
	}
	slices.Sort(d.scratch)
	if len(d.scratch) == 0 {
		return math.NaN()
	}
	return d.scratch[3*len(d.scratch)/4]
}

// judge notes the dead channels of the block, and empties it. newLevels first takes the levels from it.
func (d *deadChannels) judge(newLevels bool) {
	if newLevels && len(d.block) > 0 {
		d.levels = d.levels[:0]
		for channel := range d.n {
			d.levels = append(d.levels, d.usual(d.block[channel:], d.n))
		}
	}
	for ratios := range slices.Chunk(d.block, max(d.n, 1)) {
		for channel, level := range d.levels {
			ratios[channel] /= level
		}
		for channel, ratio := range ratios {
			if ratio >= 0 && ratio < deadBelow && ratio < deadBelow*d.usual(ratios, 1) {
				d.note(channel)
			}
		}
		d.first++
	}
	d.block = d.block[:0]
}

func (d *deadChannels) note(channel int) {
	d.count++
	if d.count <= console.Examples {
		d.places = append(d.places, fmt.Sprintf("channel %s of item %d", d.name(channel), d.first))
	}
}

func (d *deadChannels) name(channel int) string {
	if d.names != nil {
		return d.names[channel]
	}
	return strconv.Itoa(channel)
}

// finish judges the last items, by the levels of the full block before them if there is one. It
// returns a line that names the dead channels, or nil.
func (d *deadChannels) finish() []string {
	d.judge(d.levels == nil)
	if d.count == 0 {
		return nil
	}
	places := strings.Join(d.places, "; ")
	if d.count > console.Examples {
		places += "; …"
	}
	return []string{fmt.Sprintf("warning: a channel is dead, with under %g of its variance in the other items (%s): "+
		"leave out those items, or the channel", deadBelow, places)}
}
