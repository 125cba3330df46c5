//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// series runs the routines on one channel's samples. They work on plain memory, so both layouts have them.
// It holds their arguments and results, which would otherwise be allocated for each call.
type series struct {
	lags    tile.Lags
	results [tile.LagsAtOnce]float64
}

func (s *series) rank(r *routines, values []float64, pivot float64) (below int, under, over float64) {
	whole, last := len(values)/r.width, len(values)-r.width
	r.rank(&s.results[0], &values[0], whole, &values[last], float64(whole*r.width-last), pivot)
	return int(s.results[0]), s.results[1], s.results[2]
}

func (s *series) laggedProducts(r *routines, x []float64, samples int, lags tile.Lags) [tile.LagsAtOnce]float64 {
	if len(x) < samples+lags.At[lags.Count-1]+tile.LagPadding {
		panic(errShape)
	}
	s.lags = lags
	r.laggedProducts(&s.results[0], &x[0], (samples-lags.At[0]+r.width-1)/r.width, &s.lags.At[0])
	return s.results
}

func (v *vector) Rank(values []float64, pivot float64) (below int, under, over float64) {
	return v.series.rank(v.routines, values, pivot)
}

func (v *vector) LaggedProducts(x []float64, samples int, lags tile.Lags) [tile.LagsAtOnce]float64 {
	return v.series.laggedProducts(v.routines, x, samples, lags)
}

func (s *single) Rank(values []float64, pivot float64) (below int, under, over float64) {
	return s.series.rank(s.asm, values, pivot)
}

func (s *single) LaggedProducts(x []float64, samples int, lags tile.Lags) [tile.LagsAtOnce]float64 {
	return s.series.laggedProducts(s.asm, x, samples, lags)
}
