package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// traceProx is the proximal map of λ·Σ exp u, for this λ, in vector instructions.
type traceProx float64

// omegaReach bounds the arguments for which omega is good to rounding.
const omegaReach = 30

// apply takes each u to u − W(αλ·exp u), with Lambert's W.
func (lambda traceProx) apply(w *geom.Workspace, u tile.Tile, s *iterate.Step, live []bool) {
	defer w.Rewind(w.Mark())
	shift, low, high, b, scratch := w.Scalars(), w.Scalars(), w.Scalars(), w.Row(), w.Row()
	w.Scale(shift, float64(lambda), s.Length)
	w.Apply(tile.Log, shift, shift)
	w.Map(tile.Add, b, u, shift)
	omega(w, scratch, b)
	w.Map(tile.Sub, u, u, scratch)

	w.FoldRow(tile.Min, low, b)
	w.FoldRow(tile.Max, high, b)
	for lane, wanted := range live {
		if wanted && !(low.Data[lane] > -omegaReach && high.Data[lane] < omegaReach) {
			for i := range w.N {
				*u.At(lane, 0, i) = logOmega(*b.At(lane, 0, i)) - shift.Data[lane]
			}
		}
	}
	w.Apply(tile.Exp, scratch, u)
	w.FoldRow(tile.Total, s.Penalty, scratch)
	w.Scale(s.Penalty, float64(lambda), s.Penalty)
}

// omega sets the row x to the solution of x + log x = b. It starts within 2%, and two of
// Halley's steps take that to rounding.
func omega(w *geom.Workspace, x, b tile.Tile) {
	defer w.Rewind(w.Mark())
	above, below, bend := w.Row(), w.Row(), w.Row()
	shrink := func() {
		w.Map(tile.Over, above, above, below)
		w.Map(tile.Times, above, above, x)
		w.Map(tile.Sub, x, x, above)
	}
	// With L = log(1 + exp b), the start is L − L²/(2 + 2.4·L + 0.23·L²).
	w.Apply(tile.Exp, x, b)
	w.Map(tile.Add, x, x, w.Constant(1))
	w.Apply(tile.Log, x, x)
	w.Apply(tile.Copy, above, x)
	w.Scale(below, 0.23, x)
	w.Map(tile.Add, below, below, w.Constant(2.4))
	w.Map(tile.Times, below, below, x)
	w.Map(tile.Add, below, below, w.Constant(2))
	shrink()
	for range 2 {
		w.Apply(tile.Log, above, x)
		w.Map(tile.Sub, above, above, b)
		w.Map(tile.Add, above, above, x)
		w.Map(tile.Add, below, x, w.Constant(1))
		w.Map(tile.Over, bend, above, below)
		w.Map(tile.AddMul, below, bend, w.Constant(0.5))
		shrink()
	}
}
