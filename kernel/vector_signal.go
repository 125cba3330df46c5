//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// signalScratch holds what the signal routines take by address, which would otherwise escape to the heap.
type signalScratch struct {
	sums           [maxStrip * maxStrip]float64
	inLast         [maxWidth]uint64
	samples, scale float64
	weigh          weighScratch
	sweep          *sweepScratch // nil until it is needed
}

// checkSignal panics unless the first panel of t has n contiguous rows.
func (v *vector) checkSignal(t *tile.Tile) {
	if t.Rows != v.n || t.ColStep != v.width || (v.n-1)*t.RowStep+t.Cols*v.width > len(t.Data) {
		panic(errShape)
	}
}

func (v *vector) PackSignal(dst tile.Tile, s tile.Signal, center bool) {
	v.checkSignal(&dst)
	whole := dst.Cols - 1
	inLast := s.Samples - whole*v.width
	if inLast < 1 || inLast > v.width || (v.n-1)*s.ChannelStep+(s.Samples-1)*s.SampleStep >= len(s.Data) {
		panic(errShape)
	}
	// done counts the samples that need no plain copy: center reads them from src, or they are deinterleaved.
	src := &dst.Data[0]
	srcRow := dst.RowStep
	done := 0
	switch {
	case s.SampleStep == 1 && center && whole > 0:
		src = &s.Data[0]
		srcRow = s.ChannelStep
		done = whole * v.width
	case s.SampleStep > 1 && s.ChannelStep == 1:
		done = v.deinterleaveSamples(&dst, &s)
	}
	copySamples(&dst, &s, done)
	if !center {
		for i := range v.n {
			clear(dst.Data[i*dst.RowStep:][s.Samples : dst.Cols*v.width])
		}
		return
	}
	v.signal.inLast = [maxWidth]uint64{}
	v.signal.samples = float64(s.Samples)
	for lane := range inLast {
		v.signal.inLast[lane] = math.MaxUint64
	}
	v.center(&dst.Data[0], src, 8*dst.RowStep, 8*srcRow, v.n, whole, &v.signal.inLast[0], &v.signal.samples)
}

// deinterleaveSamples copies the samples that can be read in whole vectors, and counts them.
func (v *vector) deinterleaveSamples(dst *tile.Tile, s *tile.Signal) (done int) {
	read := (v.n + v.width - 1) / v.width * v.width
	if len(s.Data) < read {
		return 0
	}
	vectors := min(s.Samples, (len(s.Data)-read)/s.SampleStep+1) / v.width
	// Each group of channels passes over the same samples, which must therefore stay in the cache.
	step := max(2048/(read*v.width), 4)
	for from := 0; from < vectors; from += step {
		for i := 0; i < v.n; i += v.width {
			v.deinterleave[min(v.width, v.n-i)](&dst.Data[i*dst.RowStep+from*v.width], &s.Data[from*v.width*s.SampleStep+i],
				8*dst.RowStep, 8*s.SampleStep, min(step, vectors-from))
		}
	}
	return vectors * v.width
}

// leastRun is the fewest strips that go into one partial sum.
const leastRun = 4

func (v *vector) Scatter(dst, signal tile.Tile, scale float64, add bool) {
	v.checkSignal(&signal)
	if dst.Rows != v.n || dst.Cols != v.n || (v.n-1)*(dst.RowStep+dst.ColStep) >= len(dst.Data) {
		panic(errShape)
	}
	step := stripSamples(v.n, longStrip) / v.width
	if signal.Cols <= leastRun*step {
		v.scatterRun(&dst, &signal, step, scale, add)
		return
	}
	// Summing √k runs of √k strips loses less to rounding than summing k strips.
	run := step * max(leastRun, int(math.Sqrt(float64(signal.Cols/step))))
	part := tile.Tile{Data: v.reduced.Data[:v.n*v.n], Rows: v.n, Cols: v.n, RowStep: v.n, ColStep: 1}
	for from := 0; from < signal.Cols; from += run {
		strips := signal.Block(0, from, v.n, min(run, signal.Cols-from))
		v.scatterRun(&part, &strips, step, 1, false)
		addPart(&dst, &part, scale, add || from > 0, from+run >= signal.Cols)
	}
}

// scatterRun is Scatter in strips of step vectors.
func (v *vector) scatterRun(dst, signal *tile.Tile, step int, scale float64, add bool) {
	for from := 0; from < signal.Cols; from += step {
		v.signal.scale = 1
		if from+step >= signal.Cols {
			v.signal.scale = scale
		}
		v.scatterStrip(dst, signal.Data[from*v.width:], signal.RowStep, min(step, signal.Cols-from), add || from > 0)
	}
}

// scatterStrip is Scatter for depth vectors of samples, in blocks of maxStrip channels. The one short
// block comes first, where it has no blocks to its left.
func (v *vector) scatterStrip(dst *tile.Tile, strip []float64, rowStep, depth int, add bool) {
	adding := 0
	sums := &v.signal.sums[0]
	scale := &v.signal.scale
	if add {
		adding = 1
	}
	at := func(i, j int) *float64 { return &dst.Data[i*dst.RowStep+j*dst.ColStep] }
	for i, rows := 0, (v.n-1)%maxStrip+1; i < v.n; i, rows = i+rows, maxStrip {
		for j := 0; j < i; {
			cols := min(v.block, i-j)
			blocks := (i - j) / cols
			ahead := &strip[0]
			if hint := v.expected[0]; len(hint) > 0 {
				ahead = &hint[0]
				v.expected[0] = hint[min(len(hint), blocks*depth*v.width):]
			}
			v.scatterBlocks[cols](at(i, j), at(j, i), &strip[i*rowStep], &strip[j*rowStep], sums, ahead,
				8*dst.RowStep, 8*dst.ColStep, 8*rowStep, depth, blocks, adding, scale)
			j += cols * blocks
		}
		v.scatterCorner[rows](at(i, i), &strip[i*rowStep], sums, 8*dst.RowStep, 8*dst.ColStep,
			8*rowStep, depth, adding, scale)
	}
}
