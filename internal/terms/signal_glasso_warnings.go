package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/spd"
)

// These limits are on λ/(σᵢσⱼ), which is the least correlation that gives two channels an edge.
const (
	// Above unreachable, not even a perfect correlation does.
	unreachable = 1
	// While other channels have edges, one is named only above farUnreachable, since a large λ is meant
	// to leave some without.
	farUnreachable = 10
	// Below negligiblePenalty, a penalty is lost in the noise of any estimate. A λ that is itself below
	// leastUsualLambda is taken to be small on purpose.
	negligiblePenalty = 1e-4
	leastUsualLambda  = 1e-3
)

// Channels whose standard deviations differ by more than mixedUnitsRatio are taken to have different units.
const mixedUnitsRatio = 30

// A correlation is evident if it is above WeakestEvident, and independent Gaussian channels would reach
// it in under falseAlarms of the items. A covariance is taken to come from assumedSamples.
const (
	WeakestEvident = 0.3
	falseAlarms    = 1e-5
	assumedSamples = 100
)

// scaleCheck warns of a glasso whose λ is far out of scale with channels that are evidently correlated.
type scaleCheck struct {
	*Spec
	// evident is the least correlation that is.
	evident float64
	// These are row-major, and the caller fills correlation with an item's S.
	correlation, penalties []float64
	scales                 []float64
}

func newScaleCheck(spec *Spec) *scaleCheck {
	n, samples := spec.N, float64(assumedSamples)
	if spec.signals != nil {
		samples = spec.signals.MostEffectiveSamples()
	}
	if spec.Warn == nil || n < 2 || samples <= 3 {
		return nil
	}
	// Fisher's transform of a correlation is nearly Gaussian, with the variance 1/(samples − 3).
	pairs := float64(n*(n-1)) / 2
	deviations := math.Sqrt2 * math.Erfcinv(falseAlarms/pairs)
	return &scaleCheck{
		Spec:        spec,
		evident:     max(WeakestEvident, math.Tanh(deviations/math.Sqrt(samples-3))),
		correlation: make([]float64, n*n),
		penalties:   make([]float64, n*n),
		scales:      make([]float64, n),
	}
}

// warn judges an item whose variances are positive.
func (c *scaleCheck) warn(item int) {
	n := c.N
	for i := range n {
		c.scales[i] = 1 / math.Sqrt(c.correlation[i*n+i])
	}
	c.scaledPenalties(item, c.penalties, c.scales)
	largest := slices.Max(c.penalties)
	if largest >= negligiblePenalty && largest <= unreachable {
		return
	}
	for i := range n {
		for j := range n {
			c.correlation[i*n+j] = math.Abs(c.correlation[i*n+j] * c.scales[i] * c.scales[j])
		}
		c.correlation[i*n+i] = 0
	}
	switch {
	case slices.Max(c.correlation) < c.evident:
	case largest > unreachable:
		c.warnOfLostEdges(item)
	case c.Number(Lambda) >= leastUsualLambda:
		c.Warn(spd.Warning{Cause: spd.SmallLambda, Item: item, Index: -1})
	}
}

// warnOfLostEdges warns of an item that has no edges, or else of its channels that have none, if that is
// for want of scale. In a matrix of penalties, large ones among others are there on purpose.
func (c *scaleCheck) warnOfLostEdges(item int) {
	if c.lambdas.data != nil && slices.ContainsFunc(c.penalties, isReachable) {
		return
	}
	// Naming the channels tells the caller that no single λ in the data's units would do.
	mixedUnits := !c.Has(Standardize) && slices.Max(c.scales) > mixedUnitsRatio*slices.Min(c.scales)
	namesChannels := mixedUnits && c.lambdas.data == nil
	limit := float64(farUnreachable)
	hasNoEdges := c.losesEdges(0, c.N, unreachable)
	if hasNoEdges && !namesChannels {
		c.Warn(spd.Warning{Cause: spd.LargeLambda, Item: item, Index: -1})
		return
	}
	if hasNoEdges {
		limit = unreachable
	}
	for i := range c.N {
		if c.lambdas.data == nil && c.losesEdges(i, i+1, limit) {
			c.Warn(spd.Warning{Cause: spd.LargeLambda, Item: item, Index: i})
		}
	}
}

func isReachable(penalty float64) bool { return penalty > 0 && penalty <= unreachable }

// losesEdges reports whether a range of channels has no edges, though one has an evident correlation with
// a penalty above the limit. A channel has no edges exactly if none of its correlations exceeds its penalty.
func (c *scaleCheck) losesEdges(from, to int, limit float64) (loses bool) {
	for k := from * c.N; k < to*c.N; k++ {
		if c.correlation[k] > c.penalties[k] {
			return false
		}
		loses = loses || c.correlation[k] >= c.evident && c.penalties[k] > limit
	}
	return loses
}
