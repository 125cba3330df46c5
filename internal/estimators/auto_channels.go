package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// ownTailGains returns nil if the channels share their tails, as Student's laws suppose. But a channel
// that is quiet for a while, or has bursts, makes tails on its own, and the law's inflation is then
// too large for the others. In that case it returns a factor for each channel's deviation. A channel
// with tails of its own gets the variance of its inliers, and the rest share the median channel's factor.
func (a *auto) ownTailGains(logDistances tile.Tile, inflation float64) []float64 {
	gains := a.numbers(a.N)
	defer a.Rewind(a.Mark())
	squares := a.New(a.N, a.signal.Cols, 1)
	a.Map(tile.Times, squares, a.signal, a.signal)
	a.average(gains, squares, a.inlier)
	inliers := a.sum(a.inlier)
	for i := range gains {
		gains[i] /= inliers * a.scatter[i*(a.N+1)] * inflation
	}
	common := a.lowerMedian(gains)
	// Samples understate a heavy tail, so the inflation may put the median channel's variance somewhat above
	// that of its inliers. A gross excess is wrong whatever its cause, and a smaller one if a channel
	// is to blame: its own variance stands out, or the far samples lie along it.
	excess := 1/common - 1
	isGross := excess > 0.2+5/math.Sqrt(a.effective)
	chance := 1 / math.Sqrt(a.independentSamples())
	oneStandsOut := excess > 0.08+2*chance && a.standsOut(gains)
	isWrong := isGross || oneStandsOut || excess > 0.08+chance && a.farSamplesAlign(squares, logDistances)
	if !isWrong {
		return nil
	}
	for i, gain := range gains {
		if gain < 2*common {
			gain = common
		}
		gains[i] = math.Sqrt(gain)
	}
	return gains
}

// farSamplesAlign reports whether the farthest samples lie along some channel more than chance explains.
// Under an elliptical law, a sample's direction does not depend on its distance q. So for each channel
// it divides the sum of x²/q over the farthest samples by that over the nearer half, and compares the
// largest ratio with the median one. It tries the farthest half, quarter and so on, since
// the damage may be long or brief.
func (a *auto) farSamplesAlign(squares, logDistances tile.Tile) bool {
	logs := logDistances.Data[:a.samples]
	order := slices.Clone(a.ascending(logs))
	slices.Reverse(order)
	weights, nearSums, ratios := a.row(), a.numbers(a.N), a.numbers(a.N)
	// sumOver sums x²/q over the first samples in the order, up to a share of the weight.
	sumOver := func(sums []float64, order []int, share float64) {
		clear(weights.Data)
		left := share * a.effective
		for k := 0; k < len(order) && left > 0; k++ {
			t := order[k]
			weights.Data[t] = a.counts.Data[t] * math.Exp(-logs[t])
			left -= a.counts.Data[t]
		}
		a.average(sums, squares, weights)
	}
	sumOver(nearSums, a.ascending(logs), 0.5)
	independent := a.independentSamples()
	for share := 0.5; share*independent >= 2; share /= 2 {
		sumOver(ratios, order, share)
		floats.Div(ratios, nearSums)
		if math.Log(floats.Max(ratios)/a.lowerMedian(ratios)) > 0.2+5.7/math.Sqrt(share*independent) {
			return true
		}
	}
	return false
}

// standsOut reports whether one of the values is well above all of the others. Among a few, an extreme
// sample of an elliptical law would often do that.
func (a *auto) standsOut(values []float64) bool {
	order, last := a.ascending(values), len(values)-1
	return len(values) > 4 && values[order[last]] > 1.4*values[order[last-1]]
}

func (a *auto) lowerMedian(values []float64) float64 {
	return values[a.ascending(values)[(len(values)-1)/2]]
}
