//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// weighScratch has a vector for each of the assembly's running sums.
type weighScratch [weighSums * maxWidth]float64

func (v *vector) Weigh(dst, signal tile.Tile, scales, offsets, whitener []float64) (logs, squares float64) {
	v.checkSignal(&dst)
	v.checkSignal(&signal)
	if dst.Cols != signal.Cols {
		panic(errShape)
	}
	return v.weighVectors(&v.signal.weigh, &dst, &signal, scales, offsets, whitener, signal.Cols)
}

// Weigh leaves the samples after the last whole vector to plain Go.
func (s *single) Weigh(dst, signal tile.Tile, scales, offsets, whitener []float64) (logs, squares float64) {
	whole := s.roundDown(signal.Cols)
	if whole < signal.Cols {
		rest := signal.Cols - whole
		dstRest := dst.Block(0, whole, s.n, rest)
		signalRest := signal.Block(0, whole, s.n, rest)
		logs, squares = s.plain.Weigh(dstRest, signalRest, scales[whole:], offsets[whole:], whitener)
	}
	if dst.Rows != s.n || signal.Rows != s.n || dst.ColStep != 1 || signal.ColStep != 1 {
		panic(errShape)
	}
	more, moreSquares := s.asm.weighVectors(&s.weighed, &dst, &signal, scales, offsets, whitener, whole/s.width)
	return logs + more, squares + moreSquares
}

// weighVectors is Weigh for the first so many vectors of each row. In place of a log for each sample,
// the assembly multiplies the sizes together, as a mantissa and a sum of biased exponents.
func (r *routines) weighVectors(
	sums *weighScratch, dst, signal *tile.Tile, scales, offsets, whitener []float64, vectors int,
) (logs, squares float64) {
	n := signal.Rows
	samples := vectors * r.width
	if min(len(scales), len(offsets)) < samples || len(whitener) < n*n {
		panic(errShape)
	}
	if (n-1)*dst.RowStep+samples > len(dst.Data) || (n-1)*signal.RowStep+samples > len(signal.Data) {
		panic(errShape)
	}
	sums.reset(r.width)
	for from := 0; from < vectors; {
		cols := min(r.block, vectors-from)
		at := from * r.width
		blocks := (vectors - from) / cols
		r.weigh[cols](&dst.Data[at], &signal.Data[at], &scales[at], &offsets[at], &whitener[0], &sums[0],
			8*dst.RowStep, 8*signal.RowStep, 8*n, n, n%r.block, blocks)
		from += cols * blocks
	}
	return sums.totals(r.width, samples)
}

func (w *weighScratch) reset(width int) {
	clear(w[:])
	for lane := range width {
		w[weighMantissa*width+lane] = 1
	}
}

// totals returns the two sums of Weigh, once the assembly has taken so many samples.
func (w *weighScratch) totals(width, samples int) (logs, squares float64) {
	const exponentBias = 1023
	product := 1.0
	exponent := -exponentBias * samples
	for lane := range width {
		product *= w[weighMantissa*width+lane]
		exponent += int(math.Float64bits(w[weighExponent*width+lane]))
		squares += w[weighSquares*width+lane] / 16
	}
	return math.Log(product) + float64(exponent)*math.Ln2 + tile.NaNUnlessFinite(squares), squares
}
