package estimators

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// auto is the state of one estimate. docs/estimators.md describes the method. Rows of samples
// are tiles of one panel, as signals are, and a weight is zero in the padding.
type auto struct {
	*geom.Workspace
	samples int
	center  bool

	// signal is centred and divided by units. weighted is that times roots.
	signal, weighted tile.Tile
	// present is 1 for every sample. The weights sum to 1, and trust is the probability
	// that a sample is no outlier. roots has the weights' square roots.
	present, weights, roots, trust tile.Tile
	// gap is how many samples on each side of a fold are left out with it.
	gap int

	// scatter is the row-major sum of squares of weighted, and level its mean variance.
	scatter []float64
	level   float64
	units   []float64

	folds []fold
	// values and vectors decompose the scatters of as many folds as there are lanes, in units of the level.
	values, vectors  tile.Tile
	panels, lastLane int

	indices []int
}

var autos = sync.Pool{New: func() any { return new(auto) }}

// estimate is Auto for a finite signal with no flat channel.
func estimate(w *geom.Workspace, dst []float64, signal tile.Tile, samples int, center bool) geom.Verdict {
	defer w.Rewind(w.Mark())
	a := autos.Get().(*auto)
	defer func() {
		*a = auto{folds: a.folds[:0], indices: a.indices}
		autos.Put(a)
	}()
	a.Workspace, a.samples, a.center, a.signal, a.scatter = w, samples, center, signal, dst
	a.weighted, a.units = w.New(w.N, signal.Cols, 1), a.numbers(w.N)
	a.panels = min(w.PanelsFor(foldCount+1), w.Panels)
	a.values, a.vectors = w.New(1, w.N, a.panels), w.New(w.N, w.N, a.panels)
	a.present, a.weights, a.roots, a.trust = a.row(), a.row(), a.row(), a.row()
	clear(a.present.Data)
	floats.AddConst(1, a.present.Data[:samples])

	a.start()
	a.standardise()
	a.gap = a.memory()
	a.cutFolds()
	distances, heldOut := a.row(), a.numbers(w.N)
	a.validate(distances, nil)
	inflation := a.reweigh(distances)
	a.standardise()
	// A fold that hides nothing decomposes the whole scatter, in a lane that is spare.
	a.folds = append(a.folds, fold{})
	shrinkage := a.validate(distances, heldOut)
	return a.compose(dst, shrinkage, heldOut, inflation*a.bessel())
}

// row returns a new row with an element for each sample.
func (a *auto) row() tile.Tile { return a.New(1, a.signal.Cols, 1) }

// numbers returns memory of undefined contents, which lasts as a tile does.
func (a *auto) numbers(count int) []float64 { return a.New(1, a.PanelsFor(count), 1).Data[:count] }

// channel returns the samples in a row of a tile.
func (a *auto) channel(t tile.Tile, i int) []float64 { return t.Data[i*t.RowStep:][:a.samples] }

// dot returns the sum of the products of two rows, over the samples.
func (a *auto) dot(x, y tile.Tile) float64 { return floats.Dot(x.Data[:a.samples], y.Data[:a.samples]) }

// average sets dst[i] to the weighted sum of row i of t.
func (a *auto) average(dst []float64, t, weights tile.Tile) {
	defer a.Rewind(a.Mark())
	sums := a.New(1, t.Rows, 1)
	a.Reduce(tile.Dot, sums, t.T(), weights.T())
	for i := range dst {
		dst[i] = tile.Sum(sums.Data[i*a.Width:][:a.Width])
	}
}

// byRow combines each row of t with its own number, in place.
func (a *auto) byRow(op tile.Op, t tile.Tile, numbers []float64) {
	defer a.Rewind(a.Mark())
	a.Map(op, t, t, a.column(numbers))
}

// column returns a new column with the same numbers in every lane.
func (a *auto) column(numbers []float64) tile.Tile {
	column := a.New(len(numbers), 1, 1)
	for i, x := range numbers {
		lanes := column.Data[i*column.RowStep:][:a.Width]
		for k := range lanes {
			lanes[k] = x
		}
	}
	return column.Repeated()
}

// start standardises the channels by their medians, and mistrusts the samples that lie far out.
func (a *auto) start() {
	defer a.Rewind(a.Mark())
	spreads, scratch := a.numbers(a.N), a.numbers(a.samples)
	for i := range spreads {
		x := a.channel(a.signal, i)
		if a.center {
			floats.AddConst(-a.Median(x, nil), x)
		}
		for t, v := range x {
			scratch[t] = math.Abs(v)
		}
		// The least deviation says nothing, since the centre is at a sample.
		scratch[floats.MinIdx(scratch)] = scratch[0]
		spreads[i] = a.Median(scratch[1:], nil)
		if spreads[i] == 0 {
			spreads[i] = floats.Max(scratch)
		}
		a.units[i] = 1
	}
	// A median is worth about a third of the samples.
	a.divide(spreads, float64(a.samples)/3)
	clear(a.trust.Data)
	powers := a.Powers(a.signal).Data[:a.samples]
	// The median is 0 if most samples are the same.
	limit := 2 * max(a.Median(powers, nil), float64(a.N)/4)
	for t, power := range powers {
		share := min(1, limit/power)
		a.trust.Data[t] = share * share
	}
	a.Apply(tile.Copy, a.weights, a.trust)
}

// divide divides the channels by their spreads, which come from so many samples. It first
// draws the spreads' logarithms together, by the rule of James and Stein.
func (a *auto) divide(spreads []float64, samples float64) {
	mean, variation := 0.0, 0.0
	for i, spread := range spreads {
		spreads[i] = math.Log(spread) + math.Log(a.units[i])
		mean += spreads[i] / float64(a.N)
	}
	for _, log := range spreads {
		variation += (log - mean) * (log - mean)
	}
	pull := 1.0
	if noise := float64(a.N-1) * (1 + 1/samples) / (2 * samples); variation > noise {
		pull = noise / variation
	}
	for i, log := range spreads {
		unit := math.Exp(log + pull*(mean-log))
		spreads[i], a.units[i] = unit/a.units[i], unit
	}
	a.byRow(tile.Over, a.signal, spreads)
}

// freedom returns the degrees of freedom that the trusted samples leave.
func (a *auto) freedom() float64 {
	trusted := floats.Sum(a.trust.Data[:a.samples])
	if a.center {
		trusted--
	}
	return max(trusted, 1)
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
	a.Scale(a.weights, 1/a.dot(a.weights, a.present), a.weights)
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
	a.divide(moments, a.freedom())
	a.Apply(tile.Sqrt, a.roots, a.weights)
	a.Map(tile.Times, a.weighted, a.signal, a.roots)
	a.Scatter(a.square(a.scatter), a.weighted, 1, false)
	a.level = 0
	for i := range a.N {
		a.level += a.scatter[i*(a.N+1)] / float64(a.N)
	}
}

// square views a row-major matrix as a tile.
func (a *auto) square(data []float64) tile.Tile {
	return tile.Tile{Data: data, Rows: a.N, Cols: a.N, RowStep: a.N, ColStep: 1}
}

// ascending returns the order of the eigenvalues in a lane, until the next call.
func (a *auto) ascending(values []float64) []int {
	a.indices = a.indices[:0]
	for j := range values {
		a.indices = append(a.indices, j)
	}
	slices.SortFunc(a.indices, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
	return a.indices
}

// compose writes the estimate. It keeps the scatter's eigenvectors, and blends the linearly
// shrunk eigenvalues with the held-out variances, which are in ascending order of eigenvalue.
func (a *auto) compose(dst []float64, shrinkage float64, heldOut []float64, scale float64) geom.Verdict {
	n := a.N
	matrix, spectrum := a.New(n, n, 1), a.numbers(n)
	a.values.Get(a.lastLane, spectrum)
	makeAscending(heldOut)
	// Held-out variances are noisy: ten independent samples give them half the say.
	independent := a.freedom() / (1 + float64(a.gap)/gapPerLag)
	say := 1 / (1 + 100/(independent*independent))
	for rank, j := range a.ascending(spectrum) {
		linear := ((1-shrinkage)*spectrum[j] + shrinkage) * a.level
		spectrum[j] = linear * math.Pow(max(heldOut[rank]/linear, 0.1), say)
	}
	floats.Scale(scale*a.level*float64(n)/floats.Sum(spectrum), spectrum)
	a.Rebuild(matrix, a.vectors.From(a.lastLane/a.Width), a.column(spectrum).T(), a.New(n, n, 1))
	matrix.Get(a.lastLane%a.Width, dst)

	verdict := geom.Sound
	for i, unit := range a.units {
		for j := range i + 1 {
			x := dst[i*n+j] * unit * a.units[j]
			dst[i*n+j], dst[j*n+i] = x, x
			if !tile.Finite(x) {
				return geom.NotFinite
			}
		}
		if dst[i*(n+1)] < smallestNormal {
			verdict = geom.NotPositive
		}
	}
	return verdict
}

const smallestNormal = 0x1p-1022

// makeAscending replaces x with the nearest ascending sequence, in the sense of least squares.
func makeAscending(x []float64) {
	for len(x) > 0 {
		least, length, sum := x[0], 1, 0.0
		for k, v := range x {
			sum += v
			if sum < least*float64(k+1) {
				least, length = sum/float64(k+1), k+1
			}
		}
		for k := range length {
			x[k] = least
		}
		x = x[length:]
	}
}
