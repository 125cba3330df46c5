package estimators

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// start standardises the channels by their medians, and gives less weight to the samples that lie far out.
func (a *auto) start() {
	defer a.Rewind(a.Mark())
	spreads, scratch := a.numbers(a.N), a.numbers(a.samples+1)
	for i := range spreads {
		x := a.channel(a.signal, i)
		var median float64
		if a.center {
			median = a.Median(x, a.given)
		}
		deviations := scratch[:len(x)]
		for t, v := range x {
			x[t] = v - median
			deviations[t] = math.Abs(v - median)
		}
		if a.given == nil {
			// The least deviation says nothing, since the centre is at a sample. An infinite one cancels it.
			scratch[len(x)] = math.Inf(1)
			spreads[i] = a.Median(scratch, nil)
		} else {
			spreads[i] = a.Median(deviations, a.given)
		}
		if spreads[i] == 0 {
			spreads[i] = floats.Max(deviations)
		}
		a.units[i] = 1
	}
	// A median is worth about a third of the samples.
	a.changeUnits(spreads, a.effective/3)
	a.byRow(tile.Over, a.signal, spreads)
	clear(a.inlier.Data)
	powers := a.Powers(a.signal).Data[:a.samples]
	// The median is 0 if most samples are the same.
	limit := 2 * max(a.Median(powers, a.given), float64(a.N)/4)
	for t, power := range powers {
		share := min(1, limit/power)
		a.inlier.Data[t] = a.counts.Data[t] * share * share
	}
	a.Apply(tile.Copy, a.weights, a.inlier)
}

// changeUnits multiplies the units by the channels' spreads, which come from so many samples. It first
// draws the spreads' logarithms together, in place, by the rule of James and Stein.
func (a *auto) changeUnits(spreads []float64, samples float64) {
	mean, variation := 0.0, 0.0
	for i, spread := range spreads {
		spreads[i] = math.Log(spread) + math.Log(a.units[i])
		mean += spreads[i] / float64(a.N)
	}
	for _, log := range spreads {
		variation += (log - mean) * (log - mean)
	}
	shrinkage := 1.0
	// The logarithm of a deviation has a variance of about 1/(2·samples).
	noise := float64(a.N-1) * (1 + 1/samples) / (2 * samples)
	if variation > noise {
		shrinkage = noise / variation
	}
	for i, log := range spreads {
		unit := math.Exp(log + shrinkage*(mean-log))
		spreads[i] = unit / a.units[i]
		a.units[i] = unit
	}
}

// degreesOfFreedom returns the degrees of freedom that the inliers leave.
func (a *auto) degreesOfFreedom() float64 {
	inliers := a.sum(a.inlier)
	if a.center {
		inliers--
	}
	return max(inliers, 1)
}

// independentSamples is degreesOfFreedom, less what the autocorrelation takes.
func (a *auto) independentSamples() float64 {
	return a.degreesOfFreedom() / (1 + float64(a.gap)/gapPerLag)
}

// bessel returns the factor that makes up for subtracting the weighted mean.
func (a *auto) bessel() float64 {
	if !a.center {
		return 1
	}
	return 1 / max(1-a.dot(a.weights, a.weights), 0.5)
}

// standardise centres and scales the signal under new weights, and sums its scatter.
func (a *auto) standardise() {
	defer a.Rewind(a.Mark())
	a.Scale(a.weights, 1/a.sum(a.weights), a.weights)
	moments := a.numbers(a.N)
	if a.center {
		a.average(moments, a.signal, a.weights)
		a.byRow(tile.Sub, a.signal, moments)
	}
	a.Map(tile.Times, a.weighted, a.signal, a.signal)
	a.average(moments, a.weighted, a.weights)
	for i, variance := range moments {
		moments[i] = math.Sqrt(variance)
	}
	a.changeUnits(moments, a.degreesOfFreedom())
	// The signal is of order 1 by now, so the reciprocals are finite.
	for i, deviation := range moments {
		moments[i] = 1 / deviation
	}
	a.byRow(tile.Times, a.signal, moments)
	a.Apply(tile.Sqrt, a.roots, a.weights)
	a.Map(tile.Times, a.weighted, a.signal, a.roots)
	a.Scatter(rowMajor(a.scatter, a.N), a.weighted, 1, false)
	a.meanVariance = 0
	for i := range a.N {
		a.meanVariance += a.scatter[i*(a.N+1)] / float64(a.N)
	}
}
