//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// runSamples is how many samples go into one partial sum. Partial sums keep the rounding error small.
const runSamples = 4096

func (s *single) PackSignal(dst tile.Tile, signal tile.Signal, center bool) {
	samples := signal.Samples
	src := tile.Tile{Data: signal.Data, Rows: s.n, Cols: samples, RowStep: signal.ChannelStep, ColStep: signal.SampleStep}
	mustFit(&src, s.n, samples)
	mustFit(&dst, s.n, samples)
	if dst.ColStep != 1 {
		panic(errShape)
	}
	if samples < s.width {
		s.plain.PackSignal(dst, signal, center)
		return
	}
	if !center || src.ColStep != 1 {
		s.copy(dst, src)
		src = dst
	}
	if center {
		s.asm.centerSamples(&dst.Data[0], &src.Data[0], 8*dst.RowStep, 8*src.RowStep, s.n, samples, s.vectorsIn(samples),
			float64(s.roundDown(samples)+s.width-samples), float64(samples))
	}
}

func (s *single) Scatter(dst, signal tile.Tile, scale float64, add bool) {
	n := s.n
	square := func(b buffer) tile.Tile { return s.matrix(b, s.padded, s.padded).Block(0, 0, n, n) }
	sum := square(resultBuffer)
	if add {
		s.copy(sum, dst)
	}
	for from := 0; from < signal.Cols; from += runSamples {
		run := signal.Block(0, from, n, min(runSamples, signal.Cols-from))
		if from == 0 && !add {
			s.Mul(sum, run, run.T(), tile.LowerResult)
			continue
		}
		part := square(reducedBuffer)
		s.Mul(part, run, run.T(), tile.LowerResult)
		s.Map(tile.Add, sum, sum, part)
	}
	s.Mirror(sum)
	s.asm.scaleRows(&sum.Data[0], &sum.Data[0], 8*sum.RowStep, 8*sum.RowStep, n, s.padded, scale)
	s.copy(dst, sum)
}
