package geom

import "github.com/spdopt/spdopt/internal/tile"

// GramLogarithm sets the lower triangle of gram to that of m·mᵀ, and dst to its logarithm.
func (w *Workspace) GramLogarithm(dst, gram, m tile.Tile) {
	w.LowerGram(gram, m, tile.Dense)
	flagged := w.direct(tile.Logarithm, dst, gram, nil)
	w.fallBack(flagged, dst, inputs{m}, nil, func(dst tile.Tile, in inputs, _ []Verdict) {
		defer w.Rewind(w.Mark())
		logs, vectors := w.Row(), w.Matrix()
		w.GramLogs(logs, vectors, in[0], tile.Dense)
		w.Compose(dst, vectors, logs)
	})
}
