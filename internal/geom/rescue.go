package geom

import (
	"cmp"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// The rescue finds small eigenvalues to high relative accuracy, where QL, whose errors are ε times
// the largest, cannot. It is one-sided Jacobi on a factor (Demmel and Veselić, "Jacobi's method is
// more accurate than QR", SIAM J. Matrix Anal. Appl. 13, 1992).
//
// Let A = M·Mᵀ. A plane rotation of two columns of M leaves M·Mᵀ unchanged, and can make them
// orthogonal. The pairs are swept in row-cyclic order until no cosine exceeds ε·(1 + √n). Then
// M = U·diag(σ), where σ holds the columns' norms, so A has the eigenvalues σ² and the eigenvectors U.
// A rotation's rounding errors are small relative to each row and each column of M. So the relative
// error of σ depends on the condition of M once its rows or its columns are scaled, and not on the
// units of the channels.
//
// There are three choices of M:
//
//   - For one matrix, rescueMatrix takes the Cholesky factor, with the channels in descending variance.
//   - For a pair with the factors a and b, rescueFactor takes a⁻¹·b as it is.
//   - If the pair's channels are in very different units, a⁻¹·b has already lost its small singular
//     values. rescuePair then reorders the channels, and factors both matrices again.
//
// Every routine here works on the one focused panel, whose lanes in use are [from, to).

// jacobiSweeps bounds the iteration.
const jacobiSweeps = 60

// jacobi replaces m with its left singular vectors, and writes the singular values
// into the row sigma. Lanes that are not wanted become the identity.
func (w *Workspace) jacobi(sigma, m tile.Tile, wanted []bool, from, to int) {
	defer w.Rewind(w.Mark())
	// A largest element near 2^480 leaves the most room for squares below it.
	scale := w.Scalars()
	for lane := from; lane < from+w.Width; lane++ {
		if lane >= to || !wanted[lane] {
			m.SetScaledIdentity(lane, 1)
		}
		largest := 0x1p-500
		for i := range w.N {
			for j := range w.N {
				largest = max(largest, math.Abs(*m.At(lane, i, j)))
			}
		}
		_, exponent := math.Frexp(largest)
		scale.Data[lane] = math.Ldexp(1, 480-exponent)
	}
	w.Map(tile.Times, m, m, scale)

	// With one matrix to a panel, the kernels are quicker on contiguous columns.
	columns := m
	if w.Width == 1 {
		columns = w.Matrix().T()
		w.Apply(tile.Copy, columns, m)
	}
	tolerance := tile.Epsilon * (1 + math.Sqrt(float64(w.N)))
	for range jacobiSweeps {
		if !w.jacobiSweep(columns, tolerance) {
			break
		}
	}
	if w.Width == 1 {
		w.Apply(tile.Copy, m, columns)
	}
	w.Reduce(tile.Dot, sigma, m, m)
	w.Apply(tile.Sqrt, sigma, sigma)
	w.Map(tile.Over, m, m, sigma)
	w.Map(tile.Over, sigma, sigma, scale)
}

// jacobiSweep rotates each pair of columns once, and reports whether any pair needed it.
func (w *Workspace) jacobiSweep(m tile.Tile, tolerance float64) (rotated bool) {
	for i := range w.N {
		for j := i + 1; j < w.N; j++ {
			if w.Rotate(m, i, j, tolerance) {
				rotated = true
			}
		}
	}
	return rotated
}

// sortChannels returns the indices of the channels by descending key, and keeps them as the lane's order.
func (w *Workspace) sortChannels(lane int, key []float64) []int {
	order := w.order(lane)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(key[j], key[i]) })
	return order
}

// order returns the permutation that sortChannels last found for a lane.
func (w *Workspace) order(lane int) []int { return w.orders[lane%w.Width*w.N:][:w.N] }

// permute writes a lane of the symmetric src into dst with its channels in the
// given order.
func permute(dst, src *tile.Tile, lane int, order []int) {
	for i, row := range order {
		for j, col := range order {
			*dst.At(lane, i, j) = *src.At(lane, row, col)
		}
	}
}

// restoreRows undoes the order on the rows of a lane.
func restoreRows(dst, src *tile.Tile, lane int, order []int) {
	for i, row := range order {
		for j := range order {
			*dst.At(lane, row, j) = *src.At(lane, i, j)
		}
	}
}

// rescueMatrix decomposes the flagged lanes of a through their Cholesky factors.
// Putting the largest variances first makes Jacobi converge sooner.
func (w *Workspace) rescueMatrix(values, vectors, a tile.Tile, verdicts []Verdict, from, to int) {
	defer w.Rewind(w.Mark())
	factor, sigma, diagonal := w.Matrix(), w.Row(), a.Diagonal()
	w.Identity(factor)
	for lane := from; lane < to; lane++ {
		if w.flagged[lane] {
			diagonal.Get(lane, w.numbers)
			permute(&factor, &a, lane, w.sortChannels(lane, w.numbers))
		}
	}
	w.factorLanes(factor, w.Scalars(), verdicts, from, to)
	w.jacobi(sigma, factor, w.flagged, from, to)
	w.Map(tile.Times, sigma, sigma, sigma)
	for lane := from; lane < to; lane++ {
		if w.flagged[lane] && verdicts[lane] == Sound {
			values.CopyLane(lane, &sigma, lane)
			if vectors.Data != nil {
				restoreRows(&vectors, &factor, lane, w.order(lane))
			}
		}
	}
}

// rescueFactor decomposes m·mᵀ in the flagged lanes.
func (w *Workspace) rescueFactor(logs, vectors, m tile.Tile, from, to int) {
	defer w.Rewind(w.Mark())
	basis, sigma := w.Matrix(), w.Row()
	w.Apply(tile.Copy, basis, m)
	w.jacobi(sigma, basis, w.flagged, from, to)
	w.storeLogs(logs, vectors, sigma, basis, w.flagged, from, to)
}

// storeLogs copies Jacobi's result into the wanted lanes: 2·log σ into logs, and the basis into
// vectors unless that is the zero Tile. It destroys sigma, and sets Noise.
func (w *Workspace) storeLogs(logs, vectors, sigma, basis tile.Tile, wanted []bool, from, to int) {
	w.Apply(tile.Log, sigma, sigma)
	w.Scale(sigma, 2, sigma)
	for lane := from; lane < to; lane++ {
		if !wanted[lane] {
			continue
		}
		logs.CopyLane(lane, &sigma, lane)
		if vectors.Data != nil {
			vectors.CopyLane(lane, &basis, lane)
		}
		own := w.numbers[:w.N]
		sigma.Get(lane, own)
		// Rounding is magnified by the ratio of the singular values. The cap is there because a
		// larger ratio comes from the channels' units, which cost Jacobi no accuracy.
		w.Noise[lane] = min(math.Exp((slices.Max(own)-slices.Min(own))/2), 1e8)
	}
}

// logRatios returns log(bᵢᵢ/aᵢᵢ) for the matrices with factors a and b.
func (w *Workspace) logRatios(a, b *tile.Tile, lane int) []float64 {
	ratios := w.numbers[:w.N]
	for i := range ratios {
		var varianceA, varianceB float64
		for j := range i + 1 {
			x, y := *a.At(lane, i, j), *b.At(lane, i, j)
			varianceA += x * x
			varianceB += y * y
		}
		ratios[i] = math.Log(varianceB) - math.Log(varianceA)
	}
	return ratios
}

// unitsDiffer reports whether a pair's channels are scaled so differently that
// a⁻¹·b has already lost the small singular values.
func (w *Workspace) unitsDiffer(a, b *tile.Tile, lane int) bool {
	ratios := w.logRatios(a, b, lane)
	return slices.Max(ratios)-slices.Min(ratios) > math.Log(wideSpread)
}

// rescuePair factors the graded lanes of a pair again, with the channels in
// descending ratio of variances. The quotient of those factors is a
// well-conditioned matrix with scaled columns, which Jacobi resolves. Its singular
// vectors are in the frame of the new factor ã, so with P the permutation they are
// brought back to a's frame as a⁻¹·Pᵀ·ã·U.
func (w *Workspace) rescuePair(logs, vectors, a, b tile.Tile, from, to int) {
	defer w.Rewind(w.Mark())
	frame, scratch, sigma := w.Matrix(), w.Matrix(), w.Row()
	w.Identity(frame)
	for lane := from; lane < to; lane++ {
		frame.CopyLane(lane, &a, lane)
		if w.graded[lane] {
			w.sortChannels(lane, w.logRatios(&a, &b, lane))
		}
	}
	reordered := func(factor tile.Tile) tile.Tile {
		sorted := w.Matrix()
		w.Identity(sorted)
		w.Gram(scratch, factor, tile.LowerOperand)
		for lane := from; lane < to; lane++ {
			if w.graded[lane] {
				permute(&sorted, &scratch, lane, w.order(lane))
			}
		}
		w.Cholesky(sorted, w.Scalars())
		return sorted
	}
	sortedFrame, basis := reordered(frame), reordered(b)
	w.Solve(sortedFrame, basis, tile.LowerOperand)
	w.jacobi(sigma, basis, w.graded, from, to)
	if vectors.Data != nil {
		w.Mul(scratch, sortedFrame, basis, tile.LowerOperand)
		for lane := from; lane < to; lane++ {
			if w.graded[lane] {
				restoreRows(&basis, &scratch, lane, w.order(lane))
			}
		}
		w.Solve(frame, basis, tile.Dense)
	}
	w.storeLogs(logs, vectors, sigma, basis, w.graded, from, to)
}
