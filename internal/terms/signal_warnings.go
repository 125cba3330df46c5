package terms

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// The screen for outliers compares so many pairs of a channel's samples. With fewer samples than
// leastScreened, a median absolute deviation is too often small by chance.
const (
	screenedPairs = 32
	leastScreened = 20
)

// HasFewSamples reports whether the items are signals with hardly more samples than channels, for a
// loss that then rests on its penalty. White noise gets a condition number in the thousands.
func (s *Spec) HasFewSamples() bool {
	return s.signals != nil && s.Loss.Penalty != nil && s.signals.MostEffectiveSamples() <= 1.1*float64(s.Order())+1
}

// warnOfOutliers names the channels whose mean or variance a robust loss relies on, and is far
// from what the median and the median absolute deviation say.
func (o *Objective) warnOfOutliers(s *staging, lane int, loaded *geom.Samples) {
	onMean := !o.Sampling.NoCenter && (o.Center == "" || o.Center == MeanCenter)
	onVariances := o.Target == DiagonalTarget || o.Target == ScaledTarget
	samples := loaded.Effective()
	if !onMean && !onVariances || samples < leastScreened {
		return
	}
	// The limits are in robust standard deviations, and widen with what chance can do.
	chance := 1 / math.Sqrt(samples)
	farthest, widest := 0.5+8*chance, 3+36*chance
	var last spd.Warning // The two parts of a complex channel get one.
	warn := func(cause spd.Cause, channel int) {
		if warning := (spd.Warning{Cause: cause, Item: s.first + lane, Index: channel / o.Field.Parts()}); warning != last {
			o.Warn(warning)
			last = warning
		}
	}
	var trace, excess float64
	var inflated []int
	for i := range o.N {
		channel, variance := loaded.Channel(i), *s.center.At(lane, i, i)
		trace += variance
		if !(variance > 0 && tile.Finite(variance)) || !isBunched(channel, math.Sqrt(variance)) {
			continue
		}
		median, spread := o.data.MedianAndSpread(loaded, i)
		if spread == 0 {
			continue
		}
		mean, deviation := stat.PopMeanStdDev(channel, loaded.Weights)
		if onMean && math.Abs(mean-median) > farthest*spread && deviation > widest/2*spread {
			warn(spd.MovedCenter, i)
		}
		if onVariances && deviation > widest*spread {
			inflated, excess = append(inflated, i), excess+deviation*deviation-spread*spread
		}
	}
	// The scaled target has moved only if they make up most of the trace.
	if o.Target == DiagonalTarget || excess > 0.75*trace {
		for _, i := range inflated {
			warn(spd.MovedTarget, i)
		}
	}
}

// isBunched reports whether many distant pairs of samples are within half a standard deviation of
// each other. Of Gaussian pairs, 28% are.
func isBunched(channel []float64, deviation float64) bool {
	half := len(channel) / 2
	pairs, near := min(screenedPairs, half), 0
	for k, stride := 0, half/pairs; k < pairs; k++ {
		if math.Abs(channel[k*stride]-channel[k*stride+half]) < deviation/2 {
			near++
		}
	}
	return 2*near >= pairs
}
