//go:build amd64 && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

// runSamples is how many samples are summed apart, which shortens the chain of roundings.
const runSamples = 4096

func (s *single) PackSignal(dst tile.Tile, signal tile.Signal, center bool) {
	s.copy(dst, tile.Tile{Data: signal.Data, Rows: s.n, Cols: signal.Samples, RowStep: signal.ChannelStep, ColStep: signal.SampleStep})
	if !center {
		return
	}
	// A few channels at a time stay in the cache.
	for i, step := 0, max(1, 2048/dst.Cols); i < s.n; i += step {
		rows := dst.Block(i, 0, min(step, s.n-i), dst.Cols)
		offsets := rowMajorView(s.work, 1, rows.Rows)
		s.copy(offsets, rows.Block(0, 0, rows.Rows, 1).T())
		s.Map(tile.Sub, rows, rows, offsets.T())
		s.Reduce(tile.Total, offsets, rows.T(), rows.T())
		for k := range rows.Rows {
			offsets.Data[k] /= float64(dst.Cols)
		}
		s.Map(tile.Sub, rows, rows, offsets.T())
	}
}

func (s *single) Scatter(dst, signal tile.Tile, scale float64, add bool) {
	n := s.n
	square := func(b buffer) tile.Tile { return s.matrix(b, s.padded, s.padded).Block(0, 0, n, n) }
	sum := square(resultBuffer)
	if add {
		s.copy(sum, dst)
	}
	for from := 0; from < signal.Cols; from, add = from+runSamples, true {
		run := signal.Block(0, from, n, min(runSamples, signal.Cols-from))
		if !add {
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
