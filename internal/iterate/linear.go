package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// linear is the function ⟨W, log_X Y⟩ of Y. base is X's factor, and slope is W in its frame.
type linear struct {
	*geom.Workspace
	base, slope tile.Tile
}

func newLinear(w *geom.Workspace) linear { return linear{w, w.Matrix(), w.Matrix()} }

// subtract subtracts ⟨W, log_X Y⟩ and its gradient in Y. That is not W
// transported: in the eigenbasis of the log, with eigenvalues v, element (i, j)
// is also multiplied by t/sinh t, t = (vᵢ − vⱼ)/2.
func (a *linear) subtract(value, gradient, y tile.Tile, lanes []bool) {
	defer a.Rewind(a.Mark())
	logs, atX, atY, turned, scratch, linear := a.Row(), a.Matrix(), a.Matrix(), a.Matrix(), a.Matrix(), a.Scalars()
	quotient := turned
	a.Quotient(quotient, a.base, y)
	a.RelativeFrom(logs, atX, quotient, a.base, y)
	a.Stretch(atY, atX, logs)
	a.Solve(quotient, atY, tile.Dense)

	a.Congruence(turned, atX.T(), a.slope, scratch, tile.Dense)
	a.Reduce(tile.Dot, linear, turned.Diagonal().T(), logs.T())
	a.Map(tile.Sub, value, value, linear)
	for lane, due := range lanes {
		for i := 0; due && i < a.N; i++ {
			for j := range i {
				if t := (*logs.At(lane, 0, i) - *logs.At(lane, 0, j)) / 2; t != 0 {
					*turned.At(lane, i, j) *= t / math.Sinh(t)
				}
			}
		}
	}
	a.Mirror(turned)
	a.Congruence(turned, atY, turned, scratch, tile.Dense)
	a.Map(tile.Sub, gradient, gradient, turned)
}
