package geom

import "github.com/spdopt/spdopt/internal/tile"

// Operand is one input of an operation, with the work that it needs only once.
type Operand struct {
	// Matrix is the symmetric input, until a preparation replaces it.
	Matrix tile.Tile
	// Root is set by PrepareWhitener and PrepareRoot.
	Root     tile.Tile
	Verdicts []Verdict
}

// PrepareFactor replaces the matrix with its Cholesky factor.
func (w *Workspace) PrepareFactor(x *Operand) {
	defer w.Rewind(w.Mark())
	w.Factor(x.Matrix, w.Scalars(), x.Verdicts)
}

// PrepareWhitener sets Root to R^−½, and replaces R with its factor L. Where R is too wide for
// that to be accurate, Root is Q·L⁻¹ for a rotation Q, which whitens R exactly whatever
// the error in Q.
func (w *Workspace) PrepareWhitener(x *Operand) {
	flagged := w.direct(tile.InverseRoot, x.Root, x.Matrix, nil)
	w.redo(flagged, x.Root, [3]tile.Tile{x.Matrix}, x.Verdicts, func(dst tile.Tile, in [3]tile.Tile, verdicts []Verdict) {
		defer w.Rewind(w.Mark())
		values, left, right, factor, rotation := w.Row(), w.Matrix(), w.Matrix(), w.Matrix(), w.Matrix()
		w.spectrumWithin(wellConditioned, values, left, in[0], verdicts)
		w.Apply(tile.Copy, factor, in[0])
		w.Factor(factor, w.Scalars(), verdicts)
		w.Apply(tile.Sqrt, values, values)
		w.Map(tile.Times, right, left, values)
		w.Solve(factor, right, tile.Dense)
		w.Mul(rotation, left, right.T(), tile.Dense)
		w.Invert(right, factor)
		w.Mul(dst, rotation, right, tile.Dense)
	})
	w.PrepareFactor(x)
}

// PrepareRoot is PrepareWhitener for the whitener's inverse, which is R times its transpose.
func (w *Workspace) PrepareRoot(x *Operand) {
	defer w.Rewind(w.Mark())
	w.PrepareWhitener(x)
	rotation := w.Matrix()
	w.Mul(rotation.T(), x.Matrix.T(), x.Root.T(), tile.UpperOperand)
	w.Mul(x.Root, x.Matrix, rotation.T(), tile.LowerOperand)
}
