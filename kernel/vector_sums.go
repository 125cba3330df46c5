//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// The sums on plain memory do not depend on the layout of tiles, so vector and single share them.

func (v *vector) PartialScatter(part []float64, samples tile.Tile, next [2][]float64) {
	v.sumScatters(v.n, part, packed, nil, nil, &samples, 1, next)
}

func (s *single) PartialScatter(part []float64, samples tile.Tile, next [2][]float64) {
	s.asm.sumScatters(s.n, part, packed, nil, nil, &samples, 1, next)
}

func (v *vector) MergeScatters(dst, parts []float64, offsets []int, samples tile.Tile, scale float64) {
	v.sumScatters(v.n, dst, mirrored, parts, offsets, &samples, scale, [2][]float64{})
}

func (s *single) MergeScatters(dst, parts []float64, offsets []int, samples tile.Tile, scale float64) {
	s.asm.sumScatters(s.n, dst, mirrored, parts, offsets, &samples, scale, [2][]float64{})
}

func (v *vector) CenterSamples(dst, mean, src []float64) { v.centerRows(dst, mean, src) }
func (s *single) CenterSamples(dst, mean, src []float64) { s.asm.centerRows(dst, mean, src) }

func (v *vector) SumSymmetric(dst, src []float64, offsets []int, weights []float64, tolerance float64) bool {
	return v.sumSymmetric(v.n, &v.sums, dst, src, offsets, weights, tolerance)
}

func (s *single) SumSymmetric(dst, src []float64, offsets []int, weights []float64, tolerance float64) bool {
	return s.asm.sumSymmetric(s.n, &s.sums, dst, src, offsets, weights, tolerance)
}

func (r *routines) centerRows(dst, mean, src []float64) {
	samples := len(src) / len(mean)
	if len(mean)%tile.LineFloats != 0 || samples == 0 || len(dst) < len(src) {
		panic(errShape)
	}
	r.centerPiece(&dst[0], &mean[0], &src[0], samples, 8*len(mean), 1/float64(samples))
}

// scatterLayout is how a sum of scatters is stored.
type scatterLayout int

const (
	// packed has the blocks that cover the lower triangle, one after another.
	packed scatterLayout = iota
	// mirrored is the whole row-major matrix.
	mirrored
)

// mustHold panics unless data has so many float64s at each offset.
func mustHold(data []float64, offsets []int, count int) {
	for _, offset := range offsets {
		if offset < 0 || offset+count > len(data) {
			panic(errShape)
		}
	}
}

// sumScatters covers the lower triangle with blocks of maxStrip rows. At a ragged edge a block overlaps
// the one before, and computes the same numbers again. Meanwhile it prefetches next.
func (r *routines) sumScatters(
	n int, dst []float64, layout scatterLayout, parts []float64, offsets []int, samples *tile.Tile, scale float64,
	next [2][]float64,
) {
	size := n * n
	if layout == packed {
		size = tile.PartFloats(n)
	}
	if n < tile.LeastSumOrder || samples.ColStep != 1 || len(dst) < size {
		panic(errShape)
	}
	mustHold(parts, offsets, tile.PartFloats(n))
	// The routine reads nothing through the pointers of an empty list.
	var firstOffset *int
	rows := dst
	if samples.Rows > 0 {
		mustFit(samples, samples.Rows, n)
		rows = samples.Data
	}
	if len(offsets) > 0 {
		firstOffset = &offsets[0]
	} else {
		parts = dst
	}
	widest := len(r.mergeBlock) - 1
	for r.mergeBlock[widest] == nil || widest*r.width > n {
		widest--
	}
	at := 0 // in the packed layout
	for end := maxStrip; end < n+maxStrip; end += maxStrip {
		i := min(end, n) - maxStrip
		for first, left := 0, (i+maxStrip+r.width-1)/r.width; left > 0; {
			// Two blocks of like width are quicker than a wide one and a narrow one.
			vectors := min(widest, left)
			if left > widest && left < 2*widest {
				vectors = (left + 1) / 2
			}
			cols := vectors * r.width
			j := min(first, n-cols)
			out, outRow := i*n+j, n
			if layout == packed {
				out, outRow = at, cols
			}
			ahead := &rows[0]
			if len(next[0]) == 0 {
				next[0], next[1] = next[1], nil
			}
			if hint := next[0]; len(hint) > 0 {
				ahead, next[0] = &hint[0], hint[min(len(hint), 8*samples.Rows):]
			}
			r.mergeBlock[vectors](&dst[out], &parts[at], &rows[i], &rows[j], ahead, firstOffset,
				8*outRow, len(offsets), 8*samples.RowStep, samples.Rows, scale)
			at += maxStrip * cols
			first += cols
			left -= vectors
		}
	}
	if layout == mirrored {
		r.mirrorRowMajor(dst, n)
	}
}

func (r *routines) mirrorRowMajor(a []float64, n int) {
	if n >= 2*r.width {
		r.mirrorBlocks[0](&a[0], 8*n, n)
		return
	}
	for i := range n {
		for j := range i {
			a[j*n+i] = a[i*n+j]
		}
	}
}

// leastAhead is how many bytes ahead of its reading a sum must prefetch, for them to arrive in time.
const leastAhead = 4096

// sumScratch is the memory of SumSymmetric.
type sumScratch struct {
	// fitting has vectors that are no longer than a row.
	fitting *routines
	// blocks has the square blocks that cover the lower triangle, one after another.
	blocks []float64
	excess float64
}

func (r *routines) sumSymmetric(
	n int, scratch *sumScratch, dst, src []float64, offsets []int, weights []float64, tolerance float64,
) bool {
	if n < tile.LeastSymmetricOrder || len(weights) < len(offsets) {
		panic(errShape)
	}
	mustHold(src, offsets, n*n)
	if scratch.fitting == nil {
		scratch.fitting = r
		if n < r.width {
			// Only AVX-512 is so wide, and its processors have AVX2.
			scratch.fitting, _ = routinesOf(AVX2)
		}
		width := scratch.fitting.width
		across := (n + width - 1) / width
		scratch.blocks = tile.Aligned(across * (across + 1) / 2 * width * width)
	}
	r = scratch.fitting
	blocks := scratch.blocks
	clear(blocks)
	ahead := max(8*n*n, leastAhead)
	r.addSymmetric(&blocks[0], &src[0], &offsets[0], &weights[0], len(offsets), n, 8*n, 8*n*r.width, ahead,
		tolerance, &scratch.excess)
	for top := 0; top < n; top += r.width {
		i := min(top, n-r.width)
		for left := 0; left <= top; left += r.width {
			j := min(left, i)
			r.scaleRows(&dst[:n*n][i*n+j], &blocks[0], 8*n, 8*r.width, r.width, r.width, 1)
			blocks = blocks[r.width*r.width:]
		}
	}
	r.mirrorRowMajor(dst, n)
	return !(scratch.excess > 0)
}
