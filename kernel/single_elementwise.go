//go:build (amd64 || arm64) && !purego

package kernel

import (
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// Map and Reduce reuse the routines of type vector, with neighbouring elements of a row in the lanes.

// stream is an operand as those routines walk it. row is the step from a row to the next, and vector
// the step from a vector to the next along a row. Both count float64s.
type stream struct {
	data        []float64
	row, vector int
}

// canStream reports whether a vector can be loaded from along each row of t.
func canStream(t *tile.Tile) bool { return t.ColStep <= 1 }

// stream returns t as a stream. If t is constant along each row, that value is first spread over a
// vector in the buffer.
func (s *single) stream(t *tile.Tile, b buffer) stream {
	if t.ColStep == 1 {
		return stream{t.Data, t.RowStep, s.width}
	}
	rows, step := t.Rows, s.width
	if t.RowStep == 0 {
		rows, step = 1, 0
	}
	spread := s.floats(b, rows*s.width)
	for i := range rows {
		x := t.Data[i*t.RowStep]
		vector := spread[i*s.width:][:s.width]
		for k := range vector {
			vector[k] = x
		}
	}
	return stream{spread, step, 0}
}

// from returns the stream that starts at a later column.
func (t stream) from(col int) stream {
	if t.vector != 0 {
		t.data = t.data[col:]
	}
	return t
}

func (t stream) transposed() stream { return stream{t.data, t.vector, t.row} }

// walkStreams runs a routine on one panel of rows×cols vectors.
func walkStreams(run walker, dst, a, b stream, rows, cols int) {
	run(&dst.data[0], &a.data[0], &b.data[0], 0, 0, 0,
		8*dst.row, 8*a.row, 8*b.row,
		8*dst.vector, 8*a.vector, 8*b.vector,
		1, rows, cols)
}

func (s *single) Map(op tile.Op, dst, a, b tile.Tile) {
	repeatTo(&a, &dst)
	repeatTo(&b, &dst)
	mustFit(&dst, dst.Rows, dst.Cols)
	mustFit(&a, dst.Rows, dst.Cols)
	mustFit(&b, dst.Rows, dst.Cols)
	if dst.ColStep != 1 {
		dst, a, b = dst.T(), a.T(), b.T()
	}
	streams := dst.ColStep == 1 && dst.Cols >= s.width && canStream(&a) && canStream(&b)
	switch {
	case streams && s.workers > 1 && s.rowSharers(dst.Rows, dst.Cols) > 1:
		s.shareMap(op, dst, a, b)
	case streams:
		s.mapRows(op, &dst, s.stream(&a, leftBuffer), s.stream(&b, rightBuffer))
	case op == tile.Copy:
		s.copy(dst, a)
	default:
		s.plain.Map(op, dst, a, b)
	}
}

func (s *single) shareMap(op tile.Op, dst, a, b tile.Tile) {
	s.shareRows(s.rowSharers(dst.Rows, dst.Cols), dst.Rows, func(member *single, first, count int) {
		rows := func(t tile.Tile) tile.Tile { return t.Block(first, 0, count, t.Cols) }
		member.Map(op, rows(dst), rows(a), rows(b))
	})
}

// mapRows is Map on streams. A ragged row, which is not whole vectors, ends with a vector that overlaps
// the one before it. That vector is computed first and into a buffer, since dst may be an operand.
func (s *single) mapRows(op tile.Op, dst *tile.Tile, a, b stream) {
	out := stream{dst.Data, dst.RowStep, s.width}
	last := dst.Cols - s.width
	ragged := s.roundDown(dst.Cols) < dst.Cols
	var edge stream
	if ragged {
		edge = stream{s.floats(edgeBuffer, dst.Rows*s.width), s.width, 0}
		walkStreams(s.asm.apply[tile.Copy], edge, out.from(last), edge, dst.Rows, 1)
		walkStreams(s.asm.apply[op], edge, a.from(last), b.from(last), dst.Rows, 1)
	}
	walkStreams(s.asm.apply[op], out, a, b, dst.Rows, s.vectorsIn(dst.Cols))
	if ragged {
		walkStreams(s.asm.apply[tile.Copy], out.from(last), edge, edge, dst.Rows, 1)
	}
}

func (s *single) Reduce(fold tile.Fold, dst, a, b tile.Tile) {
	repeatTo(&b, &a)
	mustFit(&dst, 1, a.Cols)
	mustFit(&a, a.Rows, a.Cols)
	mustFit(&b, a.Rows, a.Cols)
	at, bt := a.T(), b.T()
	switch {
	case a.ColStep == 1 && a.Cols >= s.width && canStream(&b) && dst.ColStep == 1:
		out := stream{dst.Data, 0, s.width}
		x := s.stream(&a, leftBuffer)
		y := s.stream(&b, rightBuffer)
		last := a.Cols - s.width
		walkStreams(s.asm.reduce[fold], out, x, y, a.Rows, s.vectorsIn(a.Cols))
		if s.roundDown(a.Cols) < a.Cols {
			walkStreams(s.asm.reduce[fold], out.from(last), x.from(last), y.from(last), a.Rows, 1)
		}
	case at.ColStep == 1 && at.Cols >= 2*s.width && canStream(&bt):
		s.foldRows(fold, &dst, &at, &bt)
	default:
		s.plain.Reduce(fold, dst, a, b)
	}
}

// foldRows folds each contiguous row of a into a vector, and then that with the row's ragged end.
func (s *single) foldRows(fold tile.Fold, dst, a, b *tile.Tile) {
	partial := s.floats(edgeBuffer, a.Rows*s.width)
	whole := s.roundDown(a.Cols)
	walkStreams(s.asm.reduce[fold], stream{partial, 0, s.width},
		s.stream(a, leftBuffer).transposed(), s.stream(b, rightBuffer).transposed(), s.vectorsIn(whole), a.Rows)
	for i := range a.Rows {
		vector, rest := partial[i*s.width:][:s.width], a.Data[i*a.RowStep:][whole:a.Cols]
		var result float64
		switch fold {
		case tile.Dot:
			result = tile.Sum(vector)
			for j, x := range rest {
				result += x * b.Data[i*b.RowStep+(whole+j)*b.ColStep]
			}
		case tile.Total:
			result = tile.Sum(vector) + tile.Sum(rest)
		case tile.Min:
			result = min(slices.Min(vector), slices.Min(a.Data[i*a.RowStep:][a.Cols-s.width:a.Cols]))
		case tile.Max:
			result = max(slices.Max(vector), slices.Max(a.Data[i*a.RowStep:][a.Cols-s.width:a.Cols]))
		}
		dst.Data[i*dst.ColStep] = result
	}
}
