package estimators

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

const (
	// foldCount leaves one lane of the widest vector spare.
	foldCount = 7
	// gapPerLag is the gap for each unit of excess autocorrelation time.
	gapPerLag = 4
	// negligible is the share of the mean variance below which an eigenvalue is rounding.
	negligible = 1e-11
)

// shrinkages are the weights of the identity that are tried. The first keeps a signal that
// has low rank positive definite. Their number is a multiple of tile.BandFormRows.
var shrinkages = [...]float64{1e-8, 1e-5, 1e-3, 0.004, 0.012, 0.03, 0.06, 0.12, 0.22, 0.4, 0.65, 1}

// span is a run of samples, without its end.
type span struct{ from, to int }

// fold is a run of samples that is predicted from those outside a wider run.
type fold struct{ test, hidden span }

// cutFolds cuts the samples into runs of equal weight, each with a sample at least.
func (a *auto) cutFolds() {
	count := min(foldCount, a.samples)
	from, weight := 0, 0.0
	for k := 1; k <= count; k++ {
		to := k * a.samples / count
		if a.given != nil && k < count {
			wanted, last := float64(k*a.samples)/float64(count), a.samples-(count-k)
			for to = from; to < last && (to == from || weight+a.given[to] <= wanted); to++ {
				weight += a.given[to]
			}
		}
		hidden := span{max(from-a.gap, 0), min(to+a.gap, a.samples)}
		a.folds = append(a.folds, fold{span{from, to}, hidden})
		from = to
	}
}

// gapLength returns how far apart samples must be to count as independent.
func (a *auto) gapLength() int {
	longest := int(a.effective) / 4
	channel := func(i int) []float64 { return a.channel(a.weighted, i) }
	excess := a.ExcessCorrelation(a.N, channel, a.effective, float64(longest)/gapPerLag)
	return min(int(math.Round(gapPerLag*excess)), longest)
}

// cover returns the whole vectors of a tile that hold a run of samples, as a view. They start at the sample from.
func (a *auto) cover(t tile.Tile, run span) (view tile.Tile, from int) {
	first := run.from / a.Width
	return t.Block(0, first, t.Rows, a.PanelsFor(run.to)-first), first * a.Width
}

// masked returns a copy of a row's cover, with zeros outside the run.
func (a *auto) masked(row tile.Tile, run span) tile.Tile {
	view, from := a.cover(row, run)
	part := a.New(1, view.Cols, 1)
	clear(part.Data)
	copy(part.Data[run.from-from:], row.Data[run.from:run.to])
	return part
}

// validate predicts each fold from the other samples, and returns the shrinkage that does so
// best. It writes to heldOut the folds' variances along the eigenvectors, from the smallest eigenvalue
// up. If that is nil, it writes the log of each sample's squared distance under the prediction instead.
func (a *auto) validate(distances tile.Tile, heldOut []float64) (shrinkage float64) {
	defer a.Rewind(a.Mark())
	n, folds, panels := a.N, a.folds, a.panels
	trained := a.New(n, n, panels)
	inverses := shrunk{precisions: a.New(len(shrinkages), n, panels), multipliers: a.New(len(shrinkages), n, panels)}
	logs := a.New(len(shrinkages), a.signal.Cols, 1)
	means := a.numbers(len(folds) * n)
	clear(heldOut)
	clear(trained.Data)
	a.Apply(tile.Copy, logs.Block(0, logs.Cols-1, logs.Rows, 1), a.Constant(1)) // the padding
	for len(folds) > 0 {
		together := folds[:min(len(folds), panels*a.Width)]
		for k, f := range together {
			a.train(&trained, k, means[k*n:][:n], f.hidden)
		}
		a.Use(len(together))
		// Only the held-out variances need eigenvectors.
		isInverted := heldOut == nil && a.invertByBand(&inverses, trained)
		if !isInverted {
			a.invertByEigenvalues(&inverses, trained)
		}
		a.Use(1)
		for k, f := range together {
			if f != (fold{}) {
				a.predict(logs, heldOut, k, f.test, means[k*n:][:n], &inverses)
			}
		}
		a.lastLane = len(together) - 1
		folds = folds[len(together):]
	}
	a.Apply(tile.Log, logs, logs)

	posterior := a.posterior(logs)
	if heldOut == nil {
		a.Reduce(tile.Dot, distances, logs, a.column(posterior))
	}
	return floats.Dot(posterior, shrinkages[:])
}

// predict writes the squared distances of a fold's samples from the training mean, in a row for each
// shrinkage. The fold's decomposition and inverses are in the given lane. Unless heldOut is nil,
// it adds the fold's variances to that.
func (a *auto) predict(
	distances tile.Tile, heldOut []float64, lane int, test span, mean []float64, inverses *shrunk,
) {
	defer a.Rewind(a.Mark())
	samples, from := a.cover(a.signal, test)
	part, turned := a.New(a.N, samples.Cols, 1), a.New(a.N, samples.Cols, 1)
	measured := a.New(len(shrinkages), samples.Cols, 1)
	a.Map(tile.Sub, part, samples, a.column(mean))
	a.Mul(turned, a.vectors.Lane(lane).T(), part, tile.Dense)
	if inverses.banded != nil {
		inverses.banded.BandForms(measured, turned, inverses.multipliers.Lane(lane), inverses.precisions.Lane(lane))
	} else {
		squares := part
		a.Map(tile.Times, squares, turned, turned)
		a.Mul(measured, inverses.precisions.Lane(lane), squares, tile.Dense)
		if heldOut != nil {
			a.addHeldOut(heldOut, squares, a.values.Lane(lane), test)
		}
	}
	// A sample may lie at the centre.
	a.Map(tile.Add, measured, measured, a.Constant(negligible*a.meanVariance))
	for i := range shrinkages {
		copy(a.channel(distances, i)[test.from:test.to], measured.Data[i*measured.RowStep+test.from-from:])
	}
}

// train writes the mean of the samples outside a run, and the lower triangle of their scatter
// in units of the mean variance.
func (a *auto) train(dst *tile.Tile, lane int, mean []float64, hidden span) {
	defer a.Rewind(a.Mark())
	n, hiddenScatter := a.N, a.numbers(a.N*a.N)
	kept := max(1-floats.Sum(a.weights.Data[hidden.from:hidden.to]), 1e-3)
	clear(mean)
	if hidden.to == hidden.from {
		clear(hiddenScatter)
	} else {
		a.sumRun(hiddenScatter, mean, hidden)
		if a.center {
			// The whole signal's mean is zero.
			floats.Scale(-1/kept, mean)
		}
	}
	out, gain := dst.Data[dst.Origin(lane):], 1/(kept*a.meanVariance)
	for i, m := range mean {
		whole, at := a.scatter[i*n:][:i+1], i*dst.RowStep
		for j, x := range hiddenScatter[i*n:][:i+1] {
			out[at] = (whole[j] - x - kept*m*mean[j]) * gain
			at += dst.ColStep
		}
	}
}

// sumRun writes the weighted scatter of a run of samples and, if the signal is centred, their weighted sum.
// It reads them in place, and meanwhile zeroes the other samples that share a vector with them.
func (a *auto) sumRun(scatter, sum []float64, run span) {
	defer a.Rewind(a.Mark())
	samples, _ := a.cover(a.weighted, run)
	signal, _ := a.cover(a.signal, run)
	roots := a.masked(a.roots, run)
	ends := [2]int{0, samples.Cols - 1}
	for _, j := range ends {
		a.Map(tile.Times, columnOf(samples, j), columnOf(signal, j), columnOf(roots, j))
	}
	a.Scatter(rowMajor(scatter, a.N), samples, 1, false)
	if a.center {
		a.average(sum, samples, roots)
	}
	allRoots, _ := a.cover(a.roots, run)
	for _, j := range ends {
		a.Map(tile.Times, columnOf(samples, j), columnOf(signal, j), columnOf(allRoots, j))
	}
}

// posterior returns each shrinkage's posterior probability, under a flat prior. The likelihood is
// that of the inliers' directions, which their lengths do not affect.
func (a *auto) posterior(logs tile.Tile) []float64 {
	posterior, last := a.numbers(len(shrinkages)), len(shrinkages)-1
	a.average(posterior, logs, a.inlier)
	best := floats.Min(posterior)
	for k, misfit := range posterior {
		width := (shrinkages[min(k+1, last)] - shrinkages[max(k-1, 0)]) / float64(min(k+1, last)-max(k-1, 0))
		posterior[k] = width * math.Exp(float64(a.N)/2*(best-misfit))
	}
	floats.Scale(1/floats.Sum(posterior), posterior)
	return posterior
}

// addHeldOut adds a fold's weighted squares to the eigenvalues' ranks. The directions that
// training left empty have no order, and share alike.
func (a *auto) addHeldOut(heldOut []float64, squares, values tile.Tile, test span) {
	variances, spectrum := a.numbers(a.N), a.numbers(a.N)
	a.average(variances, squares, a.masked(a.weights, test))
	values.Get(0, spectrum)
	empty, pooled := 0, 0.0
	for rank, j := range a.ascending(spectrum) {
		if spectrum[j] < negligible {
			empty++
			pooled += variances[j]
		} else {
			heldOut[rank] += variances[j]
		}
	}
	floats.AddConst(pooled/float64(max(empty, 1)), heldOut[:empty])
}
