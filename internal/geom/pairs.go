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
	flagged := w.direct(f, dst, gram, nil)
	w.fallBack(flagged, dst, inputs{m, a, b}, nil, func(dst tile.Tile, in inputs, _ []Verdict) {
		logs, vectors := w.Row(), gram
		w.RelativeFrom(logs, vectors, in[0], in[1], in[2])
		if f == tile.Root {
			w.Scale(logs, 0.5, logs)
			w.Apply(tile.Exp, logs, logs)
		}
		w.Compose(dst, vectors, logs)
	})
}

// distance sets dst = ‖log gram‖, where gram = m·mᵀ and m = a⁻¹·b. The pairs that are sure to be wide
// go straight to an eigendecomposition. The rest try the direct route first.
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
	// byPoles marks the lanes that it fails on with NaN, which survives fallBack's moves.
	failed := 0
	byPoles := func(dst tile.Tile, in inputs, _ []Verdict) {
		failed = w.direct(tile.LogNorm, dst, in[0], func(lane int, spectrum bounds) bool {
			return w.distanceTooCoarse(dst.Data[lane], &in[1], &in[2], lane, spectrum)
		})
		if failed == 0 {
			return
		}
		for lane, flagged := range w.flagged[:w.Count] {
			if flagged {
				dst.Data[lane] = math.NaN()
			}
		}
	}
	ratio := float64(tightRatio)
	byLogs := func(dst tile.Tile, p pair) {
		logs := w.Row()
		w.relativeWithin(w.tightSpread(), ratio, logs, tile.Tile{}, p)
		w.sumSquares(dst, logs)
		w.Apply(tile.Sqrt, dst, dst)
	}
	if wide == [tile.MaxLanes]bool{} {
		byPoles(dst, inputs{gram, a, b}, nil)
		if failed == 0 {
			return
		}
	} else {
		narrow := flag(func(lane int) bool { return !wide[lane] })
		if narrow == 0 {
			byLogs(dst, pair{gram, m, a, b})
			return
		}
		w.fallBack(narrow, dst, inputs{gram, a, b}, nil, byPoles)
	}
	if w.N >= largeFrom && !wide[0] && w.Noise[0] > 2*w.tightSpread() {
		ratio = 0 // the poles' bound shows that a plain decomposition would be too coarse as well
	}
	left := flag(func(lane int) bool { return wide[lane] || math.IsNaN(dst.Data[lane]) })
	w.fallBack(left, dst, inputs{m, a, b}, nil, func(dst tile.Tile, in inputs, _ []Verdict) {
		byLogs(dst, w.pairOf(in[0], in[1], in[2]))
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
	w.fallBack(flagged, dst, inputs{m, a, b}, nil, func(dst tile.Tile, in inputs, _ []Verdict) {
		logs := w.Row()
		w.RelativeFrom(logs, gram, in[0], in[1], in[2])
		w.Compose(dst, gram, logs)
	})
}
