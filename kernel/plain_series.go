package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

func (*plain) LaggedProducts(x []float64, samples int, lags tile.Lags) (sums [tile.LagsAtOnce]float64) {
	for k, lag := range lags.At[:lags.Count] {
		sums[k] = floats.Dot(x[lag:samples], x[:samples-lag])
	}
	return sums
}
