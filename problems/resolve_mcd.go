package problems

import (
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/spd"
)

// resolveSampleTrim refuses what a loss that leaves samples out cannot take, and fills in its centre
// and its trim.
func (p *Problem) resolveSampleTrim(c *param.Checker, input []int) {
	if p.Sampling.Weights != nil || p.Sampling.HalfLife != 0 {
		c.Fail("problem %s takes no sample-weights or half-life: problem %s does", p.Loss, Student)
	}
	if p.Center == "" && !p.Sampling.NoCenter {
		p.Center = JointCenter
	}
	channels, samples := input[len(input)-2], input[len(input)-1]
	if p.Sampling.Layout == spd.SamplesFirst {
		channels, samples = samples, channels
	}
	if p.Sampling.Window > 0 {
		samples = p.Sampling.Window
	}
	if p.Trim == 0 {
		p.Trim = max(samples-(samples+channels+2)/2, 0)
	} else if p.Trim >= samples {
		c.Fail("trim must be positive and below an item's %d samples, but is %d", samples, p.Trim)
	}
}
