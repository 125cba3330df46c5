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
	// leastTrust keeps every weight positive.
	leastTrust = 1e-12
)

// reweigh sets the weights and the trust by the likeliest tail, given the logs of the squared
// distances, which it overwrites. It returns the ratio of the covariance to the weighted scatter.
func (a *auto) reweigh(logs tile.Tile) (inflation float64) {
	defer a.Rewind(a.Mark())
	distances, far, weights, trust := a.row(), a.row(), a.row(), a.row()
	a.Map(tile.Sub, logs, logs, a.Constant(a.Median(logs.Data[:a.samples], nil)))
	a.Apply(tile.Exp, distances, logs)
	for t, log := range logs.Data[:logs.Cols*a.Width] {
		far.Data[t] = (1 + math.Copysign(1, log)) / 2
	}
	best, nu := math.Inf(-1), math.NaN()
	for _, law := range tails {
		if evidence := a.fit(law, weights, trust, distances, logs, far); evidence > best {
			best, nu = evidence, law.nu
			a.Apply(tile.Copy, a.weights, weights)
			a.Apply(tile.Copy, a.trust, trust)
		}
	}
	a.Map(tile.Add, weights, distances, a.Constant(1))
	a.Map(tile.Over, weights, a.present, weights)
	a.Map(tile.AddMul, a.weights, weights, a.Constant(leastTrust))
	// The samples' own ratio is noisy where tails are heavy, and the law's is coarse.
	mean := func(weights tile.Tile) float64 { return a.dot(weights, distances) / a.dot(weights, a.present) }
	return math.Sqrt(mean(a.trust) / mean(a.weights) * nu / (nu - 2))
}

// fit finds a law's scale, writes the weights and the trust that follow, and returns the log
// of its posterior probability. The distances have the median 1, and far marks those above.
func (a *auto) fit(law tail, weights, trust, distances, logs, far tile.Tile) (evidence float64) {
	defer a.Rewind(a.Mark())
	n, nu := float64(a.N), law.nu
	sizes, density, mixture := a.row(), a.row(), a.row()
	normaliser := math.Log(1-law.outliers) - mathext.Lbeta(n/2, nu/2)
	scale := chiSquareMedian(nu) / chiSquareMedian(n)
	a.Apply(tile.Copy, trust, a.present)
	for step := range 2 {
		if step > 0 {
			scale = nu / n * a.dot(weights, distances) / a.dot(weights, a.present)
		}
		a.Apply(tile.Copy, sizes, a.Constant(1))
		a.Map(tile.AddMul, sizes, distances, a.Constant(1/scale))
		if step > 0 || law.outliers > 0 {
			a.Apply(tile.Log, density, sizes)
			a.Scale(density, -(nu+n)/2, density)
			a.Map(tile.AddMul, density, logs, a.Constant(n/2))
			a.Map(tile.Add, density, density, a.Constant(normaliser-n/2*math.Log(scale)))
		}
		if law.outliers > 0 {
			a.Apply(tile.Exp, density, density)
			a.Map(tile.Add, density, density, a.Constant(1e-300))
			a.Apply(tile.Copy, mixture, density)
			a.Map(tile.AddMul, mixture, far, a.Constant(law.outliers/outlierSpread))
			a.Map(tile.Over, trust, density, mixture)
			a.Map(tile.Times, trust, trust, a.present)
		}
		a.Map(tile.Over, weights, trust, sizes)
	}
	// The prior leans toward light tails and no outliers.
	if law.outliers > 0 {
		a.Apply(tile.Log, density, mixture)
		evidence--
	}
	return evidence + a.dot(density, a.present) - 3/nu
}

// chiSquareMedian is the approximation of Wilson and Hilferty.
func chiSquareMedian(freedom float64) float64 {
	root := 1 - 2/(9*freedom)
	return freedom * root * root * root
}
