package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// traceProx is the proximal map of λ·Σ exp u, for this λ, in vector instructions.
type traceProx float64

// omega is good to rounding for arguments from −omegaReach to omegaCeiling. Above omegaReach, its result is
// too large to subtract from a log.
const (
	omegaReach   = 30
	omegaCeiling = 700
)

// apply takes each u to u − W(αλ·exp u), with Lambert's W.
func (lambda traceProx) apply(w *geom.Workspace, u tile.Tile, s *iterate.Step, live []bool) {
	defer w.Rewind(w.Mark())
	shift, low, high := w.Scalars(), w.Scalars(), w.Scalars()
	b, scratch := w.Row(), w.Row()
	w.Scale(shift, float64(lambda), s.Length)
	w.Apply(tile.Log, shift, shift)
	w.Map(tile.Add, b, u, shift)
	omega(w, scratch, b)
	w.Map(tile.Sub, u, u, scratch)

	// A lane with an argument beyond omega's reach is done again, one element at a time.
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
	numerator, denominator, ratio := w.Row(), w.Row(), w.Row()
	// correct multiplies x by 1 − numerator/denominator.
	correct := func() {
		w.Map(tile.Over, numerator, numerator, denominator)
		w.Map(tile.Times, numerator, numerator, x)
		w.Map(tile.Sub, x, x, numerator)
	}
	// With L = log(1 + exp b), the start is L − L²/(2 + 2.4·L + 0.23·L²).
	w.Apply(tile.Exp, x, b)
	w.Map(tile.Add, x, x, w.Constant(1))
	w.Apply(tile.Log, x, x)
	w.Apply(tile.Copy, numerator, x)
	w.Scale(denominator, 0.23, x)
	w.Map(tile.Add, denominator, denominator, w.Constant(2.4))
	w.Map(tile.Times, denominator, denominator, x)
	w.Map(tile.Add, denominator, denominator, w.Constant(2))
	correct()
	// With r = x + log x − b, Halley's step has the numerator r and the denominator 1 + x + r/(2 + 2x).
	for range 2 {
		w.Apply(tile.Log, numerator, x)
		w.Map(tile.Sub, numerator, numerator, b)
		w.Map(tile.Add, numerator, numerator, x)
		w.Map(tile.Add, denominator, x, w.Constant(1))
		w.Map(tile.Over, ratio, numerator, denominator)
		w.Map(tile.AddMul, denominator, ratio, w.Constant(0.5))
		correct()
	}
}
