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

// omega sets the row x to the solution of x + log x = b. Winitzki's approximation is within 2%,
// and three of Newton's steps take that to rounding.
func omega(w *geom.Workspace, x, b tile.Tile) {
	defer w.Rewind(w.Mark())
	above, below, one := w.Row(), w.Row(), w.Constant(1)
	// With L = log(1 + exp b), the start is L·(1 − log(1 + L)/(2 + L)).
	w.Apply(tile.Exp, x, b)
	w.Map(tile.Add, x, x, one)
	w.Apply(tile.Log, x, x)
	w.Map(tile.Add, below, x, one)
	w.Apply(tile.Log, above, below)
	w.Map(tile.Add, below, below, one)
	for step := 0; ; step++ {
		w.Map(tile.Over, above, above, below)
		w.Map(tile.Times, above, above, x)
		if w.Map(tile.Sub, x, x, above); step == 3 {
			return
		}
		w.Apply(tile.Log, above, x)
		w.Map(tile.Sub, above, above, b)
		w.Map(tile.Add, above, above, x)
		w.Map(tile.Add, below, x, one)
	}
}
