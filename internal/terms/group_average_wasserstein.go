package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// A factor's column is dropped once it is below vanishedColumn times the longest, before its square
// underflows.
const vanishedColumn = 1e-100

// wassersteinMean is the fixed point of Álvarez-Esteban and others (2016), from the arithmetic mean.
// It takes X's factor F to F⁻ᵀ·Σ w·(Fᵀ·A·F)^½. With orthogonal columns in F, the matrices under the
// root are graded, which keeps channels in small units accurate, and X may be singular.
func (a *Averager) wassersteinMean(x tile.Tile) spd.Status {
	w := a.w
	factor, verdict := w.Matrix(), make([]geom.Verdict, 1)
	w.Apply(tile.Copy, factor, x)
	w.PrepareSemifactor(&geom.Operand{Matrix: factor, Verdicts: verdict})
	return a.converge(func() float64 {
		frame, dual, roots, change, scales := w.Matrix(), w.Matrix(), w.Matrix(), w.Matrix(), w.Row()
		a.dualFrames(frame, dual, factor)
		a.sum(roots, func(d *geom.Workspace, member *geom.Operand) {
			product, gram := d.Matrix(), d.Matrix()
			d.PrepareSemifactor(member)
			d.Mul(product, spread(d, frame).T(), member.Matrix, tile.Dense)
			d.Gram(gram, product, tile.Dense)
			d.SemidefinitePower(member.Matrix, gram, 0.5, member.Verdicts)
		})
		w.Mul(factor, dual, roots, tile.Dense)
		w.Apply(tile.Copy, change, x)
		w.Gram(x, factor, tile.Dense)
		w.Map(tile.Sub, change, change, x)
		// The change is measured in each channel's own unit. roots is only scratch here.
		w.UnitDiagonal(roots, scales, x)
		w.Map(tile.Over, change, change, scales)
		w.Map(tile.Over, change, change, scales.T())
		return math.Sqrt(a.dot(change, change) / float64(a.N))
	})
}

// dualFrames sets frame to a multiple of the factor, with its columns made orthogonal and at most 1
// long, and dual to the transpose of frame's pseudo-inverse. It destroys the factor.
func (a *Averager) dualFrames(frame, dual, factor tile.Tile) {
	w := a.w
	defer w.Rewind(w.Mark())
	lengths, inverses, longest := w.Row(), w.Row(), w.Scalars()
	w.Orthogonalize(lengths, factor)
	w.FoldRow(tile.Max, longest, lengths)
	for j := range a.N {
		length, inverse := lengths.At(0, 0, j), inverses.At(0, 0, j)
		*length /= longest.Data[0]
		if *length > vanishedColumn {
			*inverse = 1 / *length
		} else {
			*length, *inverse = 0, 0
		}
	}
	// Q·(2I − QᵀQ) is Q⁻ᵀ even in the small elements, where Q itself is not.
	w.Mul(frame, factor.T(), factor, tile.Dense)
	w.Scale(frame, -1, frame)
	w.Map(tile.Add, frame.Diagonal(), frame.Diagonal(), w.Constant(2))
	w.Mul(dual, factor, frame, tile.Dense)
	w.Map(tile.Times, dual, dual, inverses.Spread(&inverses, 0))
	w.Map(tile.Times, frame, factor, lengths.Spread(&lengths, 0))
}
