package spd_test

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

func tabulate(count int, f func(k int) float64) []float64 {
	values := make([]float64, count)
	for k := range values {
		values[k] = f(k)
	}
	return values
}

func sortedCopy(x []float64) []float64 { return slices.Sorted(slices.Values(x)) }

func middle(x []float64) float64 {
	x = sortedCopy(x)
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

// steinUnits shrinks the logs of variances toward their mean, and returns standard deviations.
func steinUnits(variances []float64, samples float64) []float64 {
	logs := tabulate(len(variances), func(i int) float64 { return math.Log(variances[i]) })
	mean, variance := stat.MeanVariance(logs, nil)
	pull := min(1, (2/samples+2/(samples*samples))/variance)
	return tabulate(len(logs), func(i int) float64 { return math.Exp(((1-pull)*logs[i] + pull*mean) / 2) })
}

// aboutMean returns a signal less its weighted mean, and the weighted scatter of that.
func aboutMean(x *mat.Dense, weights []float64) (centred, scatter *mat.Dense) {
	centred = new(mat.Dense)
	centred.Apply(func(i, _ int, v float64) float64 { return v - stat.Mean(x.RawRowView(i), weights) }, x)
	return centred, kit.Scaled(1/floats.Sum(weights), kit.Congruent(centred, kit.Diagonal(weights...)))
}

func inUnits(x *mat.Dense, units []float64) *mat.Dense {
	return kit.Product(kit.Diagonal(tabulate(len(units), func(i int) float64 { return 1 / units[i] })...), x)
}

// foldByFold refits every fold from its own samples, and inverts every shrunk scatter.
func foldByFold(z *mat.Dense, weights, inlier []float64, gap int) (shrinkage float64, distances, heldOut []float64) {
	grid := []float64{1e-8, 1e-5, 1e-3, 0.004, 0.012, 0.03, 0.06, 0.12, 0.22, 0.4, 0.65, 1}
	n, samples := z.Dims()
	_, whole := aboutMean(z, weights)
	level, logs := mat.Trace(whole)/float64(n), mat.NewDense(len(grid), samples, nil)
	heldOut = make([]float64, n)
	for k := range 7 {
		from, to, kept := k*samples/7, (k+1)*samples/7, slices.Clone(weights)
		clear(kept[max(from-gap, 0):min(to+gap, samples)])
		y, scatter := aboutMean(z, kept)
		_, vectors := kit.Eigen(scatter)
		for t := from; t < to; t++ {
			sample := y.ColView(t)
			for j := range n {
				heldOut[j] += weights[t] / floats.Sum(weights) * math.Pow(mat.Dot(vectors.ColView(j), sample), 2)
			}
			for g, rho := range grid {
				shrunk := kit.Sum(1-rho, scatter, rho*level, kit.Identity(n))
				logs.Set(g, t, math.Log(mat.Inner(sample, kit.Power(shrunk, -1), sample))+kit.LogDet(shrunk)/float64(n))
			}
		}
	}
	posterior := tabulate(len(grid), func(g int) float64 {
		low, high := max(g-1, 0), min(g+1, len(grid)-1)
		return math.Log((grid[high]-grid[low])/float64(high-low)) - float64(n)/2*floats.Dot(logs.RawRowView(g), inlier)
	})
	total := floats.LogSumExp(posterior)
	posterior = tabulate(len(grid), func(g int) float64 { return math.Exp(posterior[g] - total) })
	distances = tabulate(samples, func(t int) float64 { return math.Exp(floats.Dot(mat.Col(nil, t, logs), posterior)) })
	return floats.Dot(posterior, grid), distances, heldOut
}

// likeliestTail works from the F distribution, which a Student's squared distance follows.
func likeliestTail(r []float64, n float64) (weights, inlier []float64, inflation float64) {
	best := math.Inf(-1)
	logs := tabulate(len(r), func(t int) float64 { return math.Log(r[t]) })
	median := math.Exp(middle(logs))
	for _, law := range [][2]float64{{3, 0}, {4, 0}, {6, 0}, {12, 0}, {1000, 0}, {4, 0.1}, {12, 0.1}, {1000, 0.1}} {
		nu, share := law[0], law[1]
		root := (1 - 2/(9*nu)) / (1 - 2/(9*n))
		scale, evidence := median*root*root*root, 0.0
		w, p := make([]float64, len(r)), make([]float64, len(r))
		for range 2 {
			evidence = -3/nu - math.Ceil(share)
			for t := range r {
				density, outlying := (1-share)*distuv.F{D1: n, D2: nu}.Prob(r[t]/scale)*r[t]/scale, 0.0
				if logs[t] >= middle(logs) {
					outlying = share / 8
				}
				p[t] = density / (density + outlying)
				w[t], evidence = p[t]/(nu+n*r[t]/scale), evidence+math.Log(density+outlying)
			}
			scale = stat.Mean(r, w)
		}
		if evidence > best {
			best, weights, inlier, inflation = evidence, w, p, math.Sqrt(stat.Mean(r, p)/scale*nu/(nu-2))
		}
	}
	return weights, inlier, inflation
}

// plainAuto is the method of docs/estimators.md, for a signal whose folds have full rank and
// whose autocorrelation ends within 16 lags.
func plainAuto(x *mat.Dense) *mat.Dense {
	n, samples := x.Dims()
	var z mat.Dense
	z.Apply(func(i, _ int, v float64) float64 { return math.Abs(v - middle(x.RawRowView(i))) }, x)
	spreads := tabulate(n, func(i int) float64 { return math.Pow(middle(sortedCopy(z.RawRowView(i))[1:]), 2) })
	scaled := inUnits(&z, steinUnits(spreads, float64(samples)/3))
	powers := tabulate(samples, func(t int) float64 { return mat.Dot(scaled.ColView(t), scaled.ColView(t)) })
	weights := tabulate(samples, func(t int) float64 { return math.Pow(min(1, 2*middle(powers)/powers[t]), 2) })
	inlier := weights
	standardised := func() (*mat.Dense, []float64) {
		y, s := aboutMean(x, weights)
		units := steinUnits(tabulate(n, func(i int) float64 { return s.At(i, i) }), floats.Sum(inlier)-1)
		return inUnits(y, units), units
	}

	y, _ := standardised()
	rooted, excess := kit.Product(y, kit.Power(kit.Diagonal(weights...), 0.5)), 0.0
	for lag := 1; lag <= min(16, samples/4); lag++ {
		product := mat.Trace(kit.Product(rooted.Slice(0, n, lag, samples), rooted.Slice(0, n, 0, samples-lag).T()))
		excess += 2 * max(math.Pow(product/math.Pow(kit.Norm(rooted), 2), 2)-4/float64(samples*min(n, 4)), 0)
	}
	gap := int(math.Round(4 * excess))
	_, distances, _ := foldByFold(y, weights, inlier, gap)
	weights, inlier, inflation := likeliestTail(distances, float64(n))
	y, units := standardised()
	rho, _, heldOut := foldByFold(y, weights, inlier, gap)

	_, scatter := aboutMean(y, weights)
	values, vectors := kit.Eigen(scatter)
	independent := (floats.Sum(inlier) - 1) / (1 + float64(gap)/4)
	share := independent * independent / (independent*independent + 100)
	blend := tabulate(n, func(j int) float64 {
		// Isotonic regression, as the greatest of least means.
		isotonic := slices.Max(tabulate(j+1, func(from int) float64 {
			return slices.Min(tabulate(n-j, func(more int) float64 { return stat.Mean(heldOut[from:j+more+1], nil) }))
		}))
		linear := (1-rho)*values[j] + rho*stat.Mean(values, nil)
		return math.Pow(max(isotonic, linear/10), share) * math.Pow(linear, 1-share)
	})
	bessel := 1 / (1 - stat.Mean(weights, weights)/floats.Sum(weights))
	floats.Scale(bessel*inflation*floats.Sum(values)/floats.Sum(blend), blend)
	return kit.Congruent(kit.Product(kit.Diagonal(units...), vectors), kit.Diagonal(blend...))
}
