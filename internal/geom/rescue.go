package geom

import (
	"cmp"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// The rescue finds small eigenvalues to high relative accuracy, where QL, whose errors are ε times
// the largest, cannot. It is one-sided Jacobi (jacobi.go) on some M with A = M·Mᵀ.
//
// There are three choices of M:
//
//   - For one matrix, rescueMatrix takes the Cholesky factor, with the channels in descending variance.
//   - For a pair with the factors a and b, rescueFactor takes a⁻¹·b as it is.
//   - If the pair's channels are in very different units, a⁻¹·b has already lost its small singular
//     values. rescuePair then reorders the channels, and factors both matrices again.
//
// Every routine here works on the one focused panel, whose lanes in use are [from, to).

// loudestNoise caps the Noise of a spectrum.
const loudestNoise = 1e8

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
		to, from := dst.Data[dst.Origin(lane)+i*dst.RowStep:], src.Data[src.Origin(lane)+row*src.RowStep:]
		toStep, fromStep := dst.ColStep, src.ColStep
		for j, col := range order {
			to[j*toStep] = from[col*fromStep]
		}
	}
}

// restoreRows undoes the order on the rows of a lane.
func restoreRows(dst, src *tile.Tile, lane int, order []int) {
	for i, row := range order {
		to, from := dst.Block(row, 0, 1, dst.Cols), src.Block(i, 0, 1, src.Cols)
		to.CopyLane(lane, &from, lane)
	}
}

// rescueMatrix decomposes the flagged lanes of a through their Cholesky factors.
// Putting the largest variances first makes Jacobi converge sooner. It writes the spreads into Noise.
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
	w.jacobi(w.choleskyPlan(), sigma, factor, w.flagged, from, to)
	w.Map(tile.Times, sigma, sigma, sigma)
	for lane := from; lane < to; lane++ {
		if w.flagged[lane] && verdicts[lane] == Sound {
			values.CopyLane(lane, &sigma, lane)
			own := w.numbers[:w.N]
			sigma.Get(lane, own)
			w.Noise[lane] = slices.Max(own) / slices.Min(own)
			if vectors.Data != nil {
				restoreRows(&vectors, &factor, lane, w.order(lane))
			}
		}
	}
}

// rescueFactor decomposes m·mᵀ in the flagged lanes.
func (w *Workspace) rescueFactor(plan jacobiPlan, logs, vectors, m tile.Tile, from, to int) {
	defer w.Rewind(w.Mark())
	basis, sigma := w.Matrix(), w.Row()
	w.Apply(tile.Copy, basis, m)
	w.jacobi(plan, sigma, basis, w.flagged, from, to)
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
		w.Noise[lane] = min(math.Exp((slices.Max(own)-slices.Min(own))/2), loudestNoise)
	}
}

// logRatios returns log(bᵢᵢ/aᵢᵢ) for the matrices with factors a and b.
func (w *Workspace) logRatios(a, b *tile.Tile, lane int) []float64 {
	ratios := w.numbers[:w.N]
	for i := range ratios {
		ratios[i] = math.Log(variance(b, lane, i)) - math.Log(variance(a, lane, i))
	}
	return ratios
}

// variance returns element (i, i) of l·lᵀ.
func variance(l *tile.Tile, lane, i int) (sum float64) {
	row, step := l.Data[l.Origin(lane)+i*l.RowStep:], l.ColStep
	for j := range i + 1 {
		sum += row[j*step] * row[j*step]
	}
	return sum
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
	w.jacobi(w.coldPlan(), sigma, basis, w.graded, from, to)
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
