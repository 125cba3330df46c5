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

// subtract subtracts ⟨W, log_X Y⟩ from value, and its gradient in Y from gradient. y is Y's factor.
//
// That gradient is not just W transported to Y, because the space is curved. In the eigenbasis of
// log_X Y, whose eigenvalues are v, entry (i, j) is also multiplied by t/sinh t, for t = (vᵢ − vⱼ)/2.
func (a *linear) subtract(value, gradient, y tile.Tile, lanes []bool) {
	defer a.Rewind(a.Mark())
	// basisAtX is the eigenbasis in X's frame, and basisAtY is its parallel transport, in Y's frame.
	logs, basisAtX, basisAtY := a.Row(), a.Matrix(), a.Matrix()
	quotient := a.Matrix()
	a.Quotient(quotient, a.base, y)
	a.RelativeFrom(logs, basisAtX, quotient, a.base, y)
	a.Stretch(basisAtY, basisAtX, logs)
	a.Solve(quotient, basisAtY, tile.Dense)

	// rotated is W in the eigenbasis. It takes over the quotient's memory.
	rotated, scratch, product := quotient, a.Matrix(), a.Scalars()
	a.Congruence(rotated, basisAtX.T(), a.slope, scratch, tile.Dense)
	a.Reduce(tile.Dot, product, rotated.Diagonal().T(), logs.T())
	a.Map(tile.Sub, value, value, product)
	for lane, wanted := range lanes {
		if !wanted {
			continue
		}
		for i := range a.N {
			for j := range i {
				t := (*logs.At(lane, 0, i) - *logs.At(lane, 0, j)) / 2
				if t != 0 {
					*rotated.At(lane, i, j) *= t / math.Sinh(t)
				}
			}
		}
	}
	a.Mirror(rotated)
	a.Congruence(rotated, basisAtY, rotated, scratch, tile.Dense)
	a.Map(tile.Sub, gradient, gradient, rotated)
}
