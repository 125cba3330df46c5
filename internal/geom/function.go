package geom

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// Logarithm sets dst = log a.
func (w *Workspace) Logarithm(dst, a tile.Tile, verdicts []Verdict) {
	if w.N >= largeFrom && !w.Skip[0] {
		if kernels, ok := w.Kernels.(tile.Selective); ok {
			w.largeLogarithm(kernels, dst, a, verdicts)
			return
		}
	}
	flagged := w.direct(tile.Logarithm, dst, a, logTooCoarse)
	w.fallBack(flagged, dst, inputs{a}, verdicts, w.generalLogarithm)
}

// generalLogarithm is the route to a logarithm through the eigendecomposition.
func (w *Workspace) generalLogarithm(dst tile.Tile, in inputs, verdicts []Verdict) {
	a := in[0]
	defer w.Rewind(w.Mark())
	values, vectors, centre := w.Row(), w.Matrix(), w.Scalars()
	w.Spectrum(values, vectors, a, verdicts)
	// The log of the largest eigenvalue is added to the diagonal afterwards. Multiplied by the
	// eigenvectors, a log as large as 460 would magnify their rounding errors.
	w.FoldRow(tile.Max, centre, values)
	w.Apply(tile.Log, values, values)
	w.refineLogs(values, vectors, a, centre.Data)
	w.Apply(tile.Log, centre, centre)
	w.Map(tile.Sub, values, values, centre)
	w.Compose(dst, vectors, values)
	w.Map(tile.Add, dst.Diagonal(), dst.Diagonal(), centre)
}

// refineLogs decomposes again, by balancing, the lanes that are well-conditioned and so are promised
// 1e-12, but that are too wide for QL to give it. largest has each lane's largest eigenvalue.
func (w *Workspace) refineLogs(logs, vectors, a tile.Tile, largest []float64) {
	defer w.Rewind(w.Mark())
	limit := w.tightSpread()
	middles := w.Scalars().Data // the geometric mean of the extreme eigenvalues
	some := false
	clear(w.flagged)
	for lane, spread := range w.Noise[:w.Count] {
		middles[lane] = largest[lane] / math.Sqrt(spread)
		if spread > limit && spread < conditionMargin*wellConditioned {
			w.flagged[lane], some = true, true
		}
	}
	if !some {
		return
	}
	gram, factor, growth := w.Matrix(), w.Matrix(), w.Scalars()
	w.inPanels(w.flagged, func(from, to int) {
		w.Apply(tile.Copy, gram, a)
		w.Apply(tile.Copy, factor, a)
		w.Cholesky(factor, growth)
		w.retryBalanced(logs, vectors, &pair{gram: gram, m: factor}, middles, from, to)
	})
}

// Exponential sets dst = exp a for a symmetric a.
func (w *Workspace) Exponential(dst, a tile.Tile) {
	flagged := w.direct(tile.Exponential, dst, a, nil)
	w.fallBack(flagged, dst, inputs{a}, nil, func(dst tile.Tile, in inputs, _ []Verdict) {
		defer w.Rewind(w.Mark())
		values, vectors := w.Row(), w.Matrix()
		w.Eigen(values, vectors, in[0])
		w.Apply(tile.Exp, values, values)
		w.Compose(dst, vectors, values)
	})
}

// Power sets dst = a^p.
func (w *Workspace) Power(dst, a tile.Tile, p float64, verdicts []Verdict) {
	flagged := w.Count
	switch p {
	case 0.5:
		flagged = w.direct(tile.Root, dst, a, nil)
	case -0.5:
		flagged = w.direct(tile.InverseRoot, dst, a, nil)
	}
	w.fallBack(flagged, dst, inputs{a}, verdicts, func(dst tile.Tile, in inputs, verdicts []Verdict) {
		w.generalPower(dst, in[0], p, verdicts)
	})
}

// generalPower is the route to a power through the eigendecomposition.
func (w *Workspace) generalPower(dst, a tile.Tile, p float64, verdicts []Verdict) {
	defer w.Rewind(w.Mark())
	values, vectors := w.Row(), w.Matrix()
	w.Spectrum(values, vectors, a, verdicts)
	switch p {
	case 0.5:
		w.Apply(tile.Sqrt, values, values)
	case -0.5:
		w.Apply(tile.Sqrt, values, values)
		w.Map(tile.Over, values, w.Constant(1), values)
	default:
		w.Apply(tile.Log, values, values)
		w.Scale(values, p, values)
		w.Apply(tile.Exp, values, values)
	}
	w.Compose(dst, vectors, values)
}

// Inverse sets dst = (l·lᵀ)⁻¹. dst may be l.
func (w *Workspace) Inverse(dst, l tile.Tile) {
	defer w.Rewind(w.Mark())
	inverse := w.Matrix()
	w.Invert(inverse, l)
	w.Mul(dst, inverse.T(), inverse, tile.UpperOperand|tile.LowerResult)
	w.Mirror(dst)
}

// Eigenvalues writes the ascending eigenvalues of a symmetric a, and notes the
// lanes that are not positive definite.
func (w *Workspace) Eigenvalues(dst, a tile.Tile, verdicts []Verdict) {
	w.Spectrum(dst, tile.Tile{}, a, verdicts)
	values := w.numbers[:w.N]
	for lane := range w.Count {
		dst.Get(lane, values)
		slices.Sort(values)
		dst.Set(lane, values)
	}
}

// Eigensystem writes the ascending eigenvalues of a symmetric a, and its eigenvectors as columns.
func (w *Workspace) Eigensystem(values, vectors, a tile.Tile) {
	defer w.Rewind(w.Mark())
	var indefinite [tile.MaxLanes]Verdict
	found, basis := w.Row(), w.Matrix()
	w.Spectrum(found, basis, a, indefinite[:])
	for lane := range w.Count {
		found.Get(lane, w.numbers)
		order := w.sortChannels(lane, w.numbers)
		slices.Reverse(order)
		for j, from := range order {
			*values.At(lane, 0, j) = w.numbers[from]
		}
		to, source := vectors.Data[vectors.Origin(lane):], basis.Data[basis.Origin(lane):]
		for i := range w.N {
			for j, from := range order {
				to[i*vectors.RowStep+j*vectors.ColStep] = source[i*basis.RowStep+from*basis.ColStep]
			}
		}
	}
}

// NoteOverflow notes the lanes of a result that are not finite.
func (w *Workspace) NoteOverflow(result tile.Tile, verdicts []Verdict) {
	defer w.Rewind(w.Mark())
	columns := w.New(1, result.Rows, w.Panels)
	sums := w.Scalars()
	// A sum of products with zero is NaN if any element is not finite, and otherwise zero.
	w.Reduce(tile.Dot, columns, result.T(), w.Constant(0))
	w.FoldRow(tile.Total, sums, columns)
	for lane, x := range sums.Data[:w.Count] {
		if x != 0 {
			verdicts[lane].Note(NotFinite)
		}
	}
}
