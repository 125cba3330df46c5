package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// RelativeFunction sets dst to the logarithm, the root or the logarithm's norm of the point with
// factor b, in the frame of the factor a.
func (w *Workspace) RelativeFunction(f tile.Function, dst, a, b tile.Tile) {
	defer w.Rewind(w.Mark())
	m, gram := w.Matrix(), w.Matrix()
	w.Quotient(m, a, b)
	w.LowerGram(gram, m, tile.LowerOperand)
	if f == tile.LogNorm {
		w.distance(dst, gram, m, a, b)
		return
	}
	w.redo(w.direct(f, dst, gram, nil), dst, [3]tile.Tile{m, a, b}, nil, func(dst tile.Tile, in [3]tile.Tile, _ []Verdict) {
		logs, vectors := w.Row(), gram
		w.RelativeFrom(logs, vectors, in[0], in[1], in[2])
		if f == tile.Root {
			w.Scale(logs, 0.5, logs)
			w.Apply(tile.Exp, logs, logs)
		}
		w.Compose(dst, vectors, logs)
	})
}

// distance sends the pairs that are sure to be wide straight to balancing, and tries poles on the rest.
func (w *Workspace) distance(dst, gram, m, a, b tile.Tile) {
	var wide [tile.MaxLanes]bool
	if w.N >= predictFrom && w.predictWide(gram, m, wideRatio) {
		copy(wide[:], w.balanced)
	}
	flag := func(want func(lane int) bool) (count int) {
		for lane := range w.Count {
			w.flagged[lane] = want(lane) && !w.Skip[lane]
			if w.flagged[lane] {
				count++
			}
		}
		return count
	}
	failed := 0
	byPoles := func(dst tile.Tile, in [3]tile.Tile, _ []Verdict) {
		failed = w.direct(tile.LogNorm, dst, in[0], func(lane int, spectrum bounds) bool {
			return w.doubtsDistance(dst.Data[lane], &in[1], &in[2], lane, spectrum)
		})
		for lane := 0; failed > 0 && lane < w.Count; lane++ {
			if w.flagged[lane] {
				dst.Data[lane] = math.NaN()
			}
		}
	}
	if wide != [tile.MaxLanes]bool{} {
		w.redo(flag(func(lane int) bool { return !wide[lane] }), dst, [3]tile.Tile{gram, a, b}, nil, byPoles)
	} else if byPoles(dst, [3]tile.Tile{gram, a, b}, nil); failed == 0 {
		return
	}
	left := flag(func(lane int) bool { return wide[lane] || math.IsNaN(dst.Data[lane]) })
	w.redo(left, dst, [3]tile.Tile{m, a, b}, nil, func(dst tile.Tile, in [3]tile.Tile, _ []Verdict) {
		logs := w.Row()
		w.tightLogs(logs, in[0], in[1], in[2])
		w.FoldRow(tile.Dot, dst, logs)
		w.Apply(tile.Sqrt, dst, dst)
	})
}

// RelativeLogarithm is RelativeFunction's logarithm for a caller who has m = a⁻¹·b, and needs it
// to the given tolerance. a may be shared.
func (w *Workspace) RelativeLogarithm(dst, m, a, b tile.Tile, tolerance float64) {
	defer w.Rewind(w.Mark())
	gram := w.Matrix()
	w.LowerGram(gram, m, tile.LowerOperand)
	flagged := w.direct(tile.Logarithm, dst, gram, func(_ int, spectrum bounds) bool {
		return spectrum[tile.Spread]*tile.Epsilon > tolerance
	})
	w.redo(flagged, dst, [3]tile.Tile{m, a, b}, nil, func(dst tile.Tile, in [3]tile.Tile, _ []Verdict) {
		logs := w.Row()
		w.RelativeFrom(logs, gram, in[0], in[1], in[2])
		w.Compose(dst, gram, logs)
	})
}
