package geom

import "github.com/spdopt/spdopt/internal/tile"

// PrepareSemifactor replaces a matrix that may be singular with its Semifactor.
func (w *Workspace) PrepareSemifactor(x *Operand) {
	defer w.Rewind(w.Mark())
	var ranks [tile.MaxLanes]int
	a := w.Matrix()
	w.Apply(tile.Copy, a, x.Matrix)
	w.Semifactor(x.Matrix, a, ranks[:], x.Verdicts)
}

// Orthogonalize turns a factor m into Q, and writes the row sigma, so that Q·diag(sigma) is a factor
// of the same matrix. Q's columns are orthonormal, or zero where sigma is.
func (w *Workspace) Orthogonalize(sigma, m tile.Tile) {
	for lane := range w.Count {
		w.flagged[lane] = true
	}
	w.inPanels(w.flagged, func(from, to int) { w.jacobi(w.coldPlan(), sigma, m, w.flagged, from, to) })
	for lane := range w.Count {
		for j := range w.N {
			if *sigma.At(lane, 0, j) != 0 {
				continue
			}
			for i := range w.N {
				*m.At(lane, i, j) = 0
			}
		}
	}
}

// SemidefinitePower is Power for a positive p and an a that may be singular. The lanes that Power
// refuses are done again from the singular values of a Semifactor.
func (w *Workspace) SemidefinitePower(dst, a tile.Tile, p float64, verdicts []Verdict) {
	w.Power(dst, a, p, verdicts)
	singular := 0
	for lane, verdict := range verdicts[:w.Count] {
		w.flagged[lane] = verdict == NotPositive
		if w.flagged[lane] {
			verdicts[lane] = Sound
			singular++
		}
	}
	w.fallBack(singular, dst, inputs{a}, verdicts, func(dst tile.Tile, in inputs, verdicts []Verdict) {
		defer w.Rewind(w.Mark())
		var ranks [tile.MaxLanes]int
		vectors, values := w.Matrix(), w.Row()
		w.Semifactor(vectors, in[0], ranks[:], verdicts)
		w.Orthogonalize(values, vectors)
		if p != 0.5 {
			w.Apply(tile.Log, values, values)
			w.Scale(values, 2*p, values)
			w.Apply(tile.Exp, values, values)
		}
		w.Compose(dst, vectors, values)
	})
}
