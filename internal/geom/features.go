package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// eachFeatureRow pairs each row of a stored matrix's upper triangle with its part of the features.
func eachFeatureRow(a, features tile.Tile, visit func(row, part tile.Tile)) {
	parts := a.Cols / a.Rows
	at := 0
	for i := range a.Rows {
		length := a.Cols - parts*i
		visit(a.Block(i, parts*i, 1, length), features.Block(0, at, 1, length))
		at += length
	}
}

// Features sets the row dst to the upper triangle of log(R^−½·Y·R^−½), with the
// elements off the diagonal times √2. The reference is from PrepareWhitener.
func (w *Workspace) Features(f Field, dst, y tile.Tile, reference *Operand) {
	defer w.Rewind(w.Mark())
	log, gram, weights := w.Matrix(), w.Matrix(), w.Row()
	w.Mul(log.T(), y.T(), reference.Root.T(), tile.UpperOperand)
	w.LowerGram(gram, log, tile.Dense)
	flagged := w.direct(tile.Logarithm, log, gram, nil)
	in := inputs{y, reference.Matrix, reference.Root}
	w.fallBack(flagged, log, in, nil, func(dst tile.Tile, in inputs, _ []Verdict) {
		// Decompose Y in the frame of R's factor L, and rotate the vectors by R^−½·L.
		logs := w.Row()
		vectors := gram
		rotation := w.Matrix()
		w.Relative(logs, dst, in[1], in[0])
		w.Mul(rotation.T(), in[1].T(), in[2].T(), tile.UpperOperand)
		w.Mul(vectors, rotation, dst, tile.Dense)
		w.Compose(dst, vectors, logs)
	})
	w.Apply(tile.Copy, weights, w.Constant(math.Sqrt2))
	w.Apply(tile.Copy, weights.Block(0, 0, 1, 1), w.Constant(1))
	eachFeatureRow(w.Stored(f, log), dst, func(row, part tile.Tile) {
		w.Map(tile.Times, part, row, weights.Block(0, 0, 1, row.Cols))
	})
}

// FromFeatures undoes Features, for a reference from PrepareRoot.
func (w *Workspace) FromFeatures(f Field, dst tile.Tile, features, reference *Operand) {
	defer w.Rewind(w.Mark())
	log := w.Matrix()
	if f == Complex {
		w.fromComplexFeatures(log, features)
	} else {
		w.fillUpper(log.T(), features.Matrix, 1)
		w.Mirror(log)
	}
	w.ExpInFrame(dst, reference.Root, log, tile.Dense)
}

// fillUpper puts features into a stored upper triangle, with its diagonal times the gain.
func (w *Workspace) fillUpper(a, features tile.Tile, gain float64) {
	eachFeatureRow(a, features, func(row, part tile.Tile) {
		w.Scale(row, 1/math.Sqrt2, part)
		w.Scale(row.Block(0, 0, 1, 1), gain, part.Block(0, 0, 1, 1))
	})
}

// fromComplexFeatures sets log to the real form of the Hermitian matrix with the given features, and
// notes the lanes whose diagonal is not real. A logarithm has no unit, so the tolerance for an
// imaginary part is relative to the real part or to 1, whichever is larger.
func (w *Workspace) fromComplexFeatures(log tile.Tile, features *Operand) {
	n, half := w.N/2, w.Matrix()
	upper := w.NewStored(Complex, n, n)
	w.Apply(tile.Copy, upper, w.Constant(0))
	w.fillUpper(upper, features.Matrix, 0.5)
	for lane := range w.Count {
		for i := range n {
			re, im := *upper.At(lane, i, 2*i), *upper.At(lane, i, 2*i+1)
			if !tile.Finite(im) {
				features.Verdicts[lane].Note(NotFinite)
			} else if math.Abs(im) > InputRounding*max(1, math.Abs(re)) {
				features.Verdicts[lane].Note(NotSymmetric)
			}
		}
	}
	w.embed(half, upper)
	w.Map(tile.Add, log, half, half.T())
}
