package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// ridgeLanes solves gauss under ridge, for this λ, in vector instructions.
type ridgeLanes float64

// solveGauss is ridgeSolution on a row of logs.
func (r ridgeLanes) solveGauss(w *geom.Workspace, u tile.Tile, lanes []bool) {
	defer w.Rewind(w.Mark())
	lambda, logLambda := float64(r), math.Log(float64(r))
	logs, b, check := w.Row(), w.Row(), w.Scalars()
	low, high := w.Scalars(), w.Scalars()
	w.Apply(tile.Copy, logs, u)
	w.Map(tile.Add, b, logs, w.Constant(1/lambda-logLambda))
	omega(w, u, b)
	w.Scale(u, lambda, u)
	w.Apply(tile.Log, u, u)
	w.Map(tile.Sub, u, logs, u)

	// A lane with an argument beyond omega's reach is done again, one element at a time.
	w.FoldRow(tile.Min, low, b)
	w.FoldRow(tile.Max, high, b)
	w.FoldRow(tile.Total, check, u)
	for lane, wanted := range lanes {
		reached := low.Data[lane] > -omegaReach && high.Data[lane] < omegaCeiling && tile.Finite(check.Data[lane])
		if wanted && !reached {
			for i := range w.N {
				*u.At(lane, 0, i) = ridgeSolution(*logs.At(lane, 0, i), lambda, logLambda)
			}
		}
	}
}
