package geom

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// In a large matrix even a mild spread passes tightSpread, and each wasted route costs O(n³). So
// its logarithm gets a sharper test, and one that fails it goes straight to balancing.

// largeFrom is the order from which a matrix counts as large. It then has a tile to itself.
const largeFrom = 256

// largeLogarithm is Logarithm for a large matrix.
//
// An error E in the reduction moves entry (i, j) of the logarithm by at most ‖E‖·√(A⁻¹ᵢᵢ·A⁻¹ⱼⱼ). So
// what must stay within tightSpread is the entry spread: the top times the largest diagonal
// element of A⁻¹. That is far below the spread if few eigenvalues are small, and their vectors dense.
func (w *Workspace) largeLogarithm(kernels tile.Selective, dst, a tile.Tile, verdicts []Verdict) {
	if w.surelyBeyond(directSpread, a) {
		w.generalLogarithm(dst, inputs{a}, verdicts)
		return
	}
	tight := w.tightSpread()
	var found bounds
	done := kernels.EvaluateIf(tile.Logarithm, dst, a, directSpread, func(spectrum bounds) bool {
		found = spectrum
		// The mean of A⁻¹'s diagonal is known already, and the largest element is no less.
		return !logTooCoarse(0, spectrum) || spectrum[tile.TotalSpread] <= tight*float64(w.N)
	})
	spread := found[tile.Spread]
	w.Noise[0] = spread
	if done && (spread <= tight || !logTooCoarse(0, found) || w.entrySpread(dst, found) <= tight) {
		return
	}
	declined := spread == 0
	if declined || !w.balancedLogarithm(dst, a, found[tile.Top]/math.Sqrt(spread)) {
		w.generalLogarithm(dst, inputs{a}, verdicts)
	}
}

// entrySpread bounds the entry spread of A from above, given log A.
//
// Weigh each eigenvalue by the square of element i of its vector. Their logs u then have the mean
// (log A)ᵢᵢ, their variance is the sum of the other squares in row i, and A⁻¹ᵢᵢ is the mean of exp(−u).
// With no u below a known least, that mean is largest when u takes only two values, the least and one
// other (Bennett's inequality).
func (w *Workspace) entrySpread(log tile.Tile, spectrum bounds) (largest float64) {
	defer w.Rewind(w.Mark())
	means, variances := w.Row(), w.Row()
	w.Apply(tile.Copy, means, log.Diagonal())
	w.Apply(tile.Copy, log.Diagonal(), w.Constant(0))
	w.Reduce(tile.Dot, variances, log.T(), log.T())
	w.Apply(tile.Copy, log.Diagonal(), means)
	spread := spectrum[tile.Spread]
	least := math.Log(spectrum[tile.Top] / spread)
	for i, mean := range means.Data[:w.N] {
		gap, variance := mean-least, variances.Data[i]
		if gap <= 0 {
			return spread
		}
		atLeast := variance / (variance + gap*gap)
		largest = max(largest, spread*(atLeast+(1-atLeast)*math.Exp(-gap-variance/gap)))
	}
	return largest
}

// balancedLogarithm sets dst = log a by balancing about the middle of a's spectrum, and reports
// whether that route could serve.
func (w *Workspace) balancedLogarithm(dst, a tile.Tile, middle float64) bool {
	defer w.Rewind(w.Mark())
	factor, growth, logs := w.Matrix(), w.Scalars(), w.Row()
	w.Apply(tile.Copy, factor, a)
	w.Cholesky(factor, growth)
	w.Apply(tile.Copy, dst, a)
	w.balanced[0] = true
	b := w.balance(&pair{gram: dst, m: factor}, w.balanced, []float64{middle}, 0, 1)
	if !w.balanced[0] {
		return false
	}
	vectors := factor
	w.Eigen(logs, vectors, dst)
	w.unbalance(logs, &b)
	// As in generalLogarithm, a large common term stays clear of the eigenvectors' rounding.
	centre := math.Log(middle)
	w.Map(tile.Sub, logs, logs, w.Constant(centre))
	w.Compose(dst, vectors, logs)
	w.Map(tile.Add, dst.Diagonal(), dst.Diagonal(), w.Constant(centre))
	return true
}

// sumSquares sets dst to the sum of a row's squares, and may overwrite the row. A plain sum of a
// thousand nearly equal terms rounds the same way each time, and would make a distance miss 1e-12.
func (w *Workspace) sumSquares(dst, row tile.Tile) {
	if w.N < largeFrom {
		w.FoldRow(tile.Dot, dst, row)
		return
	}
	w.Map(tile.Times, row, row, row)
	dst.Data[0] = floats.SumCompensated(row.Data[:w.N])
}
