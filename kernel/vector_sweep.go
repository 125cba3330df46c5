//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// sweepScratch holds a whitened strip and its scales, and the packed lower triangle of its products, in vectors.
type sweepScratch struct{ white, scales, products []float64 }

func newSweepScratch(n, width int) *sweepScratch {
	return &sweepScratch{
		white:    tile.Aligned(n * sweptVectors * width),
		scales:   tile.Aligned(sweptVectors * width),
		products: tile.Aligned(n * (n + 1) / 2 * width),
	}
}

func (v *vector) Sweeps() bool { return v.n <= maxSwept && v.scatterWhitened[v.n] != nil }

func (v *vector) Sweep(
	dst, signal tile.Tile, offsets, whitener []float64, scale float64, add bool,
) (logs, squares float64) {
	v.checkSignal(&signal)
	n, samples := v.n, signal.Cols*v.width
	if dst.Rows != n || dst.Cols != n || len(offsets) < samples || len(whitener) < n*n {
		panic(errShape)
	}
	if v.signal.sweep == nil {
		v.signal.sweep = newSweepScratch(n, v.width)
	}
	s := v.signal.sweep
	v.signal.weigh.reset(v.width)
	clear(s.products)
	for from := 0; from < signal.Cols; from += sweptVectors {
		vectors := min(sweptVectors, signal.Cols-from)
		strip := signal.Data[from*v.width:]
		v.whitenStrip(strip, offsets[from*v.width:], whitener, signal.RowStep, vectors)
		ahead := strip
		if from+vectors < signal.Cols {
			ahead = strip[vectors*v.width:]
		} else if len(v.expected[0]) > 0 {
			ahead = v.expected[0]
		}
		v.scatterWhitened[n](&s.products[0], &s.white[0], &s.scales[0], &ahead[0], 8*signal.RowStep, vectors)
	}
	v.storeProducts(&dst, scale, add)
	return v.signal.weigh.totals(v.width, samples)
}

// whitenStrip fills the scratch with so many whitened vectors of samples, and their scales.
func (v *vector) whitenStrip(strip, offsets, whitener []float64, rowStep, vectors int) {
	s, sums := v.signal.sweep, &v.signal.weigh[0]
	blocks, rest := vectors/v.block, vectors%v.block
	v.whitenStripBlocks[v.n](&s.white[0], &strip[0], &s.scales[0], &offsets[0], &whitener[0], sums, 8*rowStep, blocks)
	if rest > 0 {
		at := blocks * v.block * v.width
		v.whitenStripVectors[v.n](&s.white[at], &strip[at], &s.scales[at], &offsets[at], &whitener[0], sums, 8*rowStep, rest)
	}
}

// storeProducts sums the lanes of each product into dst, as Scatter does. The assembly's scales are 4/size.
func (v *vector) storeProducts(dst *tile.Tile, scale float64, add bool) {
	products := v.signal.sweep.products
	for i := range v.n {
		for j := range i + 1 {
			lower := &dst.Data[i*dst.RowStep+j*dst.ColStep]
			sum := tile.Sum(products[:v.width]) / 4
			products = products[v.width:]
			if add {
				sum += *lower
			}
			*lower = scale * sum
			dst.Data[j*dst.RowStep+i*dst.ColStep] = *lower
		}
	}
}
