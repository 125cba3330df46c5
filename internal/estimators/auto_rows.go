package estimators

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// This file is auto's arithmetic on rows. A row has an element for each sample. It is a tile of one
// panel, as a signal is, and a row of weights is zero in the padding.

// row returns a new row with an element for each sample.
func (a *auto) row() tile.Tile { return a.New(1, a.signal.Cols, 1) }

func (a *auto) numbers(count int) []float64 { return numbers(a.Workspace, count) }

// channel returns the samples in a row of a tile.
func (a *auto) channel(t tile.Tile, i int) []float64 { return t.Data[i*t.RowStep:][:a.samples] }

// sum returns the sum of a row, over the samples.
func (a *auto) sum(x tile.Tile) float64 { return floats.Sum(x.Data[:a.samples]) }

// dot returns the sum of the products of two rows, over the samples.
func (a *auto) dot(x, y tile.Tile) float64 { return floats.Dot(x.Data[:a.samples], y.Data[:a.samples]) }

// sumOfLogs returns the sum of the logs of a row, each times its sample's count. Where all count alike, it takes the
// logs of products of eight. So the row must not hold both huge and tiny numbers, which could hide an underflow.
func (a *auto) sumOfLogs(x tile.Tile) float64 {
	const halvings, largestLog = 3, 500
	defer a.Rewind(a.Mark())
	logs := a.row()
	if a.given == nil {
		copy(logs.Data, x.Data[:a.samples])
		for t := a.samples; t < logs.Cols*a.Width; t++ {
			logs.Data[t] = 1
		}
		products := logs
		for range halvings {
			half := products.Cols / 2
			if half > 0 {
				front := products.Block(0, 0, 1, half)
				a.Map(tile.Times, front, front, products.Block(0, products.Cols-half, 1, half))
				products.Cols -= half
			}
		}
		a.Apply(tile.Log, products, products)
		terms := products.Data[:products.Cols*a.Width]
		if floats.Min(terms) > -largestLog && floats.Max(terms) < largestLog {
			return floats.Sum(terms)
		}
	}
	a.Apply(tile.Log, logs, x)
	return a.dot(logs, a.counts)
}

// average sets dst[i] to the weighted sum of row i of t.
func (a *auto) average(dst []float64, t, weights tile.Tile) {
	defer a.Rewind(a.Mark())
	sums := a.New(1, t.Rows, 1)
	if a.Width == 1 {
		a.Reduce(tile.Dot, sums, t.T(), weights.T())
	} else {
		// A product sums several rows at once, so it does not wait for each addition.
		a.Mul(sums.T(), t, weights.T(), tile.Dense)
	}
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

// columnOf returns one column of a tile, as a view.
func columnOf(t tile.Tile, j int) tile.Tile { return t.Block(0, j, t.Rows, 1) }
