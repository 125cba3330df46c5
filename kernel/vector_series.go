//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// These work on plain memory, so both layouts have the same ones.

func (r *routines) Rank(values []float64, pivot float64) (below int, under, over float64) {
	var result [3]float64
	whole := int(uint(len(values)) / uint(r.width))
	last := len(values) - r.width
	r.rank(&result[0], &values[0], whole, &values[last], float64(whole*r.width-last), pivot)
	return int(result[0]), result[1], result[2]
}

func (r *routines) LaggedProducts(x []float64, samples int, lags tile.Lags) (sums [tile.LagsAtOnce]float64) {
	if len(x) < samples+lags.At[lags.Count-1]+tile.LagPadding {
		panic(errShape)
	}
	r.laggedProducts(&sums[0], &x[0], (samples-lags.At[0]+r.width-1)/r.width, &lags.At[0])
	return sums
}

func (s *single) Rank(values []float64, pivot float64) (below int, under, over float64) {
	return s.asm.Rank(values, pivot)
}

func (s *single) LaggedProducts(x []float64, samples int, lags tile.Lags) [tile.LagsAtOnce]float64 {
	return s.asm.LaggedProducts(x, samples, lags)
}
