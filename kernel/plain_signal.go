package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// stripSamples returns how many samples of n channels Scatter takes at once: as many as stay
// in the cache, but enough to be worth a pass over the result.
func stripSamples(n, least int) int { return max(1<<14/n, least) }

// The fewest samples in a strip: for plain Go's product, and for products that are limited by memory.
const (
	shortStrip = 32
	longStrip  = 256
)

// copySamples copies each channel's samples, from the given one on, into its row of dst.
func copySamples(dst *tile.Tile, s *tile.Signal, from int) {
	for i := range dst.Rows {
		row, channel := dst.Data[i*dst.RowStep:][:s.Samples], s.Data[i*s.ChannelStep:]
		if s.SampleStep == 1 {
			copy(row[from:], channel[from:s.Samples])
			continue
		}
		for t := from; t < len(row); t++ {
			row[t] = channel[t*s.SampleStep]
		}
	}
}

func (*plain) PackSignal(dst tile.Tile, s tile.Signal, center bool) {
	copySamples(&dst, &s, 0)
	if !center {
		return
	}
	for i := range dst.Rows {
		row := dst.Data[i*dst.RowStep:][:s.Samples]
		first, sum := row[0], 0.0
		for _, x := range row {
			sum += x - first
		}
		mean := sum / float64(len(row))
		for t, x := range row {
			row[t] = x - first - mean
		}
	}
}

func (p *plain) Scatter(dst, signal tile.Tile, scale float64, add bool) {
	p.scatterBy(p.Mul, shortStrip, &dst, &signal, scale, add)
}

// multiplier is a backend's Mul.
type multiplier func(c, a, b tile.Tile, shape tile.Shape)

// scatterBy is Scatter on a given Mul, for the backends that have a faster one.
func (p *plain) scatterBy(mul multiplier, leastStrip int, dst, signal *tile.Tile, scale float64, add bool) {
	n, step := p.n, stripSamples(p.n, leastStrip)
	part := tile.Tile{Data: p.reduced, Rows: n, Cols: n, RowStep: n, ColStep: 1}
	for from := 0; from < signal.Cols; from += step {
		strip := signal.Block(0, from, n, min(step, signal.Cols-from))
		mul(part, strip, strip.T(), tile.LowerResult)
		addPart(dst, &part, scale, add || from > 0, from+step >= signal.Cols)
	}
}

// addPart adds the lower triangle of the row-major part to dst's, or starts with it. After the
// last part it scales and mirrors the sum.
func addPart(dst, part *tile.Tile, scale float64, add, last bool) {
	out, rowStep, colStep := dst.Data, dst.RowStep, dst.ColStep
	for i := range part.Rows {
		for j, x := range part.Data[i*part.RowStep:][:i+1] {
			lower := &out[i*rowStep+j*colStep]
			if add {
				x += *lower
			}
			if last {
				x *= scale
				out[j*rowStep+i*colStep] = x
			}
			*lower = x
		}
	}
}

func (p *plain) Weigh(dst, signal tile.Tile, scales, offsets, whitener []float64) (logs, squares float64) {
	return p.weighBy(p.Mul, &dst, &signal, scales, offsets, whitener)
}

// weighBy is Weigh on a given Mul.
func (p *plain) weighBy(
	mul multiplier, dst, signal *tile.Tile, scales, offsets, whitener []float64,
) (logs, squares float64) {
	mul(*dst, tile.Tile{Data: whitener, Rows: p.n, Cols: p.n, RowStep: p.n, ColStep: 1}, *signal, tile.LowerOperand)
	for t, offset := range offsets[:dst.Cols] {
		norm := 0.0
		for i := range p.n {
			y := dst.Data[i*dst.RowStep+t]
			norm += y * y
		}
		size := norm + offset
		share, scale := norm/size, 1/math.Sqrt(size)
		logs += log(size)
		squares += share * share
		scales[t] = scale
		for i := range p.n {
			dst.Data[i*dst.RowStep+t] *= scale
		}
	}
	return logs + tile.NaNUnlessFinite(squares), squares
}
