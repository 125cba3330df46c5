package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// A partial scatter is here the lower triangle of a row-major matrix.

func (p *plain) PartialScatter(part []float64, samples tile.Tile, _ [2][]float64) {
	p.partialScatterBy(p.Mul, part, &samples)
}

// partialScatterBy is PartialScatter on a given Mul.
func (p *plain) partialScatterBy(mul multiplier, part []float64, samples *tile.Tile) {
	if samples.Rows == 0 {
		clear(part[:p.n*p.n])
		return
	}
	mul(tile.Tile{Data: part, Rows: p.n, Cols: p.n, RowStep: p.n, ColStep: 1}, samples.T(), *samples, tile.LowerResult)
}

func (p *plain) MergeScatters(dst, parts []float64, offsets []int, samples tile.Tile, scale float64) {
	p.PartialScatter(dst, samples, [2][]float64{})
	p.addScatters(dst, parts, offsets, scale)
}

// addScatters adds partial scatters to the one in dst, and scales and mirrors the sum.
func (p *plain) addScatters(dst, parts []float64, offsets []int, scale float64) {
	for i := range p.n {
		row := dst[i*p.n:][:i+1]
		for _, offset := range offsets {
			floats.Add(row, parts[offset+i*p.n:][:i+1])
		}
		floats.Scale(scale, row)
		for j, x := range row {
			dst[j*p.n+i] = x
		}
	}
}

func (p *plain) CenterSamples(dst, mean, src []float64) {
	stride := len(mean)
	clear(mean)
	for at := 0; at < len(src); at += stride {
		floats.Add(mean, floats.SubTo(dst[at:][:stride], src[at:][:stride], src[:stride]))
	}
	floats.Scale(1/float64(len(src)/stride), mean)
	for at := 0; at < len(src); at += stride {
		floats.Sub(dst[at:][:stride], mean)
	}
}

func (p *plain) SumSymmetric(dst, src []float64, offsets []int, weights []float64, tolerance float64) bool {
	n, symmetric := p.n, true
	clear(dst[:n*n])
	for k, offset := range offsets {
		a, largest := src[offset:][:n*n], 0.0
		for i := range n {
			largest = max(largest, math.Abs(a[i*(n+1)]))
		}
		weight, limit := weights[k], tolerance*largest
		for i := range n {
			sums := dst[i*n:][:i+1]
			for j, x := range a[i*n:][:len(sums)] {
				mirrored := a[j*n+i]
				sums[j] += weight * (x + mirrored)
				if math.Abs(x-mirrored) > limit {
					symmetric = false
				}
			}
		}
	}
	for i := range n {
		for j, x := range dst[i*n:][:i] {
			dst[j*n+i] = x
		}
	}
	return symmetric
}
