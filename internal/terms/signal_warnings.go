package terms

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// The screen for outliers compares screenedPairs pairs of a channel's samples. With fewer samples than
// minScreenedSamples, a median absolute deviation is too often small by chance.
const (
	screenedPairs      = 32
	minScreenedSamples = 20
)

// HasFewSamples reports whether the items are signals with hardly more samples than channels, and the
// loss takes a penalty, which then decides the result. Without one, even white noise gets a condition
// number in the thousands.
func (s *Spec) HasFewSamples() bool {
	return s.signals != nil && s.Loss.Penalty != nil && s.signals.MostEffectiveSamples() <= 1.1*float64(s.Order())+1
}

// KeepsScale reports whether each variance of a solution follows that of its channel. Tyler's loss has
// no scale of its own, and a penalty has its target's.
func (s *Spec) KeepsScale() bool {
	if s.Loss.TrimsSamples {
		return false // The nearest samples have less than the whole variance.
	}
	if s.Penalty == nil || s.Penalty == &noPenalty {
		return s.Loss.Name != "tyler"
	}
	return s.TargetMatrix.Shape == nil && (s.Target == DiagonalTarget || s.Target == MADTarget)
}

// warnOfOutliers warns of the channels whose outliers reach a robust loss by another way: through a
// centre that is the mean, or through a target made of variances. It compares the mean with the
// median, and the standard deviation with the scaled median absolute deviation.
func (o *Objective) warnOfOutliers(s *staging, lane int, loaded *geom.Samples) {
	o.warnOfOutliersIn(s, lane, func(channel int) (geom.Samples, int) { return *loaded, channel })
}

// warnOfOutliersIn is warnOfOutliers for channels that each have their own samples, and their row in those.
func (o *Objective) warnOfOutliersIn(s *staging, lane int, locate func(channel int) (geom.Samples, int)) {
	usesMean := !o.Sampling.NoCenter && (o.Center == "" && !o.HasGaps() || o.Center == MeanCenter)
	usesVariances := o.Target == DiagonalTarget || o.Target == ScaledTarget
	if !usesMean && !usesVariances {
		return
	}
	var last spd.Warning // The two parts of a complex channel get one.
	warn := func(cause spd.Cause, channel int) {
		warning := spd.Warning{Cause: cause, Item: s.first + lane, Index: channel / o.Field.Parts()}
		if warning != last {
			o.Warn(warning)
			last = warning
		}
	}
	var trace, excess float64
	var inflated []int
	for i := range o.N {
		loaded, row := locate(i)
		channel, variance := loaded.Channel(row), *s.scatter.At(lane, i, i)
		trace += variance
		if !needsMedian(channel, variance) {
			continue
		}
		median, spread := o.data.MedianAndSpread(&loaded, row)
		samples := loaded.Effective()
		if spread == 0 || samples < minScreenedSamples {
			continue
		}
		// The limits are in robust standard deviations, and widen with what chance can do.
		chance := 1 / math.Sqrt(samples)
		maxShift := 0.5 + 8*chance
		maxDeviation := 3 + 36*chance
		// Both warnings need a large deviation. Without gaps, the scatter bounds it, whatever the centre.
		if !o.Sampling.FitMissing && math.Sqrt(variance) < maxDeviation/2*spread {
			continue
		}
		mean, deviation := stat.PopMeanStdDev(channel, loaded.Weights)
		if usesMean && math.Abs(mean-median) > maxShift*spread && deviation > maxDeviation/2*spread {
			warn(spd.MovedCenter, i)
		}
		if usesVariances && deviation > maxDeviation*spread {
			inflated = append(inflated, i)
			excess = excess + deviation*deviation - spread*spread
		}
	}
	// The scaled target has moved only if they make up most of the trace.
	if o.Target == DiagonalTarget || excess > 0.75*trace {
		for _, i := range inflated {
			warn(spd.MovedTarget, i)
		}
	}
}

// needsMedian reports whether a channel can be screened, and the cheap test leaves it in doubt.
func needsMedian(channel []float64, variance float64) bool {
	screened := variance > 0 && tile.Finite(variance) && len(channel) >= minScreenedSamples
	return screened && isBunched(channel, math.Sqrt(variance))
}

// isBunched reports whether at least half of some distant pairs of samples are within half a standard
// deviation of each other. Of Gaussian pairs 28% are, so most clean channels fail this cheap test and
// need no median.
func isBunched(channel []float64, deviation float64) bool {
	half := len(channel) / 2
	pairs := min(screenedPairs, half)
	stride := half / pairs
	near := 0
	for k := range pairs {
		if math.Abs(channel[k*stride]-channel[k*stride+half]) < deviation/2 {
			near++
		}
	}
	return 2*near >= pairs
}
