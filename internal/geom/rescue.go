package geom

import (
	"cmp"
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
)

// The rescue is one-sided Jacobi on a factor. Its errors are small relative to
// each row and column, so that small eigenvalues survive any change of units.
// Every routine here works on the one focused panel, whose lanes are from to to.

const jacobiSweeps = 60

// jacobi turns m into the left singular vectors of what it was, and writes the
// singular values into the row sigma. Lanes that are not wanted become the
// identity.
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
	for sweep, turned := 0, true; turned && sweep < jacobiSweeps; sweep++ {
		turned = false
		for i := range w.N {
			for j := i + 1; j < w.N; j++ {
				turned = w.Rotate(columns, i, j, tolerance) || turned
			}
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

// sortChannels stores for a lane the order in which key descends.
func (w *Workspace) sortChannels(lane int, key []float64) []int {
	order := w.order(lane)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(key[j], key[i]) })
	return order
}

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
	w.deliver(logs, vectors, sigma, basis, w.flagged, from, to)
}

func (w *Workspace) deliver(logs, vectors, sigma, basis tile.Tile, wanted []bool, from, to int) {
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
		// Singular values spread as the root of the eigenvalues; spread that
		// comes from units, and so costs nothing, is cut off.
		w.Noise[lane] = min(math.Exp((slices.Max(own)-slices.Min(own))/2), 1e8)
	}
}

// logRatios returns log(bᵢᵢ/aᵢᵢ) for the matrices with factors a and b.
func (w *Workspace) logRatios(a, b *tile.Tile, lane int) []float64 {
	ratios := w.numbers[:w.N]
	for i := range ratios {
		var below, above float64
		for j := range i + 1 {
			x, y := *a.At(lane, i, j), *b.At(lane, i, j)
			below, above = below+x*x, above+y*y
		}
		ratios[i] = math.Log(above) - math.Log(below)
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
// well-conditioned matrix with scaled columns, which Jacobi resolves.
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
	w.deliver(logs, vectors, sigma, basis, w.graded, from, to)
}
