package geom

import "github.com/spdopt/spdopt/internal/tile"

// Operand is one input of an operation, with the work that it needs only once.
type Operand struct {
	// Matrix is the symmetric input, until a preparation replaces it.
	Matrix tile.Tile
	// Root is set by PrepareWhitener and PrepareRoot.
	Root     tile.Tile
	Verdicts []Verdict
	// Rounded, unless it is nil, is set for the lanes that must be positive definite, but are singular
	// in single precision. It means nothing for a lane with a verdict.
	Rounded []bool
}

// PrepareFactor replaces the matrix with its Cholesky factor.
func (w *Workspace) PrepareFactor(x *Operand) {
	defer w.Rewind(w.Mark())
	growth := w.Scalars()
	w.Factor(x.Matrix, growth, x.Verdicts)
	w.NoteRoundedFactor(x.Rounded, x.Matrix, growth)
}

// PrepareWhitener sets Root to R^−½, and replaces R with its factor L.
//
// Where R is too wide for the direct route, Root is Q·L⁻¹ with Q = R^−½·L. From R = U·Λ·Uᵀ, that
// orthogonal matrix is U·(L⁻¹·U·Λ^½)ᵀ. Q·L⁻¹ whitens R for any orthogonal Q, so an error in Q only
// rotates the whitened matrices.
func (w *Workspace) PrepareWhitener(x *Operand) {
	flagged := w.direct(tile.InverseRoot, x.Root, x.Matrix, nil)
	w.fallBack(flagged, x.Root, inputs{x.Matrix}, x.Verdicts, func(dst tile.Tile, in inputs, verdicts []Verdict) {
		defer w.Rewind(w.Mark())
		values, left, right, factor, rotation := w.Row(), w.Matrix(), w.Matrix(), w.Matrix(), w.Matrix()
		w.factorSpectrum(values, left, in[0], verdicts)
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

// PrepareRoot is PrepareWhitener, but sets Root to the inverse of the whitener W. That is R·Wᵀ,
// which it computes as L·(W·L)ᵀ.
func (w *Workspace) PrepareRoot(x *Operand) {
	defer w.Rewind(w.Mark())
	w.PrepareWhitener(x)
	rotation := w.Matrix()
	w.Mul(rotation.T(), x.Matrix.T(), x.Root.T(), tile.UpperOperand)
	w.Mul(x.Root, x.Matrix, rotation.T(), tile.LowerOperand)
}
