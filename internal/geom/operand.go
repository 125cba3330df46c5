package geom

import "github.com/spdopt/spdopt/internal/tile"

// Operand is one input of an operation, with the work that it needs only once.
type Operand struct {
	// Matrix is the symmetric input, until a preparation replaces it.
	Matrix tile.Tile
	// Rotation is set by PrepareReference.
	Rotation tile.Tile
	Verdicts []Verdict
}

// PrepareFactor replaces the matrix with its Cholesky factor.
func (w *Workspace) PrepareFactor(x *Operand) {
	defer w.Rewind(w.Mark())
	w.Factor(x.Matrix, w.Scalars(), x.Verdicts)
}

// PrepareReference replaces R with its factor L, and sets the rotation Q for
// which R^−½ = Q·L⁻¹. Whitening by L and then turning by Q keeps the accuracy
// that multiplying by R^−½ would lose.
func (w *Workspace) PrepareReference(x *Operand) {
	defer w.Rewind(w.Mark())
	values, left, right := w.Row(), w.Matrix(), w.Matrix()
	w.spectrumWithin(wellConditioned, values, left, x.Matrix, x.Verdicts)
	w.PrepareFactor(x)
	w.Apply(tile.Sqrt, values, values)
	w.Map(tile.Times, right, left, values)
	w.Solve(x.Matrix, right, tile.Dense)
	w.Mul(x.Rotation, left, right.T(), tile.Dense)
}
