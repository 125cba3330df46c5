package estimators

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/spdopt/spdopt/internal/tile"
)

// tail is a law for the squared distances: Student's, but for a share of outliers whose
// logarithms are spread evenly above the median.
type tail struct{ nu, outliers float64 }

var tails = [...]tail{{3, 0}, {4, 0}, {6, 0}, {12, 0}, {1000, 0}, {4, 0.1}, {12, 0.1}, {1000, 0.1}}

const (
	// outlierSpread is the range of the outliers' log distances.
	outlierSpread = 8
	// leastWeight keeps every weight positive.
	leastWeight = 1e-12
)

// reweight sets the weights and the inlier probabilities by the likeliest tail, given the logs of the squared
// distances, from which it subtracts their median. It returns the ratio of the covariance to the weighted scatter.
func (a *auto) reweight(logs tile.Tile) (inflation float64) {
	defer a.Rewind(a.Mark())
	distances, far, weights, inlier := a.row(), a.row(), a.row(), a.row()
	a.Map(tile.Sub, logs, logs, a.Constant(a.Median(logs.Data[:a.samples], a.given)))
	a.Apply(tile.Exp, distances, logs)
	for t, log := range logs.Data[:logs.Cols*a.Width] {
		far.Data[t] = (1 + math.Copysign(1, log)) / 2
	}
	best, chosen := math.Inf(-1), tail{nu: math.NaN()}
	for k, law := range tails {
		if a.notes != nil && a.notes.imposed != nil && law != *a.notes.imposed {
			continue
		}
		evidence, scale := a.fit(law, weights, inlier, distances, logs, far)
		if a.notes != nil {
			a.notes.evidence[k] = evidence
		}
		if evidence > best {
			best, chosen = evidence, law
			a.Scale(a.weights, scale, weights)
			a.Apply(tile.Copy, a.inlier, inlier)
		}
	}
	if a.notes != nil {
		a.notes.chosen = chosen
	}
	// Every sample keeps a trace of weight, which falls as its distance grows.
	a.Map(tile.Add, weights, distances, a.Constant(1))
	a.Map(tile.Over, weights, a.counts, weights)
	a.Map(tile.AddMul, a.weights, weights, a.Constant(leastWeight))
	// The samples' own ratio is noisy where tails are heavy, and the law's is coarse.
	mean := func(weights tile.Tile) float64 { return a.dot(weights, distances) / a.sum(weights) }
	return math.Sqrt(mean(a.inlier) / mean(a.weights) * chosen.nu / (chosen.nu - 2))
}

// fit finds a law's scale, writes the inlier probabilities and the weights over the scale, and
// returns the log of its posterior probability. The distances have the median 1, and far marks those
// above. The scale starts where the law's median is 1, and takes one step of EM.
func (a *auto) fit(law tail, weights, inlier, distances, logs, far tile.Tile) (evidence, scale float64) {
	defer a.Rewind(a.Mark())
	n, nu := float64(a.N), law.nu
	sizes, density, mixture := a.row(), a.row(), a.row()
	normaliser := math.Log(1-law.outliers) - mathext.Lbeta(n/2, nu/2)
	scale = chiSquareMedian(nu) / chiSquareMedian(n)
	a.Apply(tile.Copy, inlier, a.counts)
	for step := range 2 {
		if step > 0 {
			scale = nu / n * a.dot(weights, distances) / a.sum(weights)
		}
		a.Map(tile.Add, sizes, distances, a.Constant(scale))
		if law.outliers > 0 {
			a.Apply(tile.Log, density, sizes)
			a.Scale(density, -(nu+n)/2, density)
			a.Map(tile.AddMul, density, logs, a.Constant(n/2))
			a.Map(tile.Add, density, density, a.Constant(normaliser+nu/2*math.Log(scale)))
			a.Apply(tile.Exp, density, density)
			a.Map(tile.Add, density, density, a.Constant(1e-300))
			a.Apply(tile.Copy, mixture, density)
			a.Map(tile.AddMul, mixture, far, a.Constant(law.outliers/outlierSpread))
			a.Map(tile.Over, inlier, density, mixture)
			a.Map(tile.Times, inlier, inlier, a.counts)
		}
		a.Map(tile.Over, weights, inlier, sizes)
	}
	// The prior leans toward light tails and no outliers, which decides for short signals.
	if law.outliers > 0 {
		return a.sumOfLogs(mixture) - 1 - 3/nu, scale
	}
	evidence = a.effective*(normaliser+nu/2*math.Log(scale)) + n/2*a.dot(logs, a.counts) - (nu+n)/2*a.sumOfLogs(sizes)
	return evidence - 3/nu, scale
}

// chiSquareMedian is the approximation of Wilson and Hilferty.
func chiSquareMedian(freedom float64) float64 {
	root := 1 - 2/(9*freedom)
	return freedom * root * root * root
}
