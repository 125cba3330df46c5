package estimators

import "github.com/spdopt/spdopt/internal/tile"

// bandedFrom is the order from which the tridiagonal form saves more than its recurrences cost.
const bandedFrom = 20

// shrunk holds the inverses of the training scatters under every shrinkage, scaled to a determinant of 1. Each
// lane is a fold's, and each row a shrinkage's. With y a sample in the basis auto.vectors, its squared distance is
// Σ precisions[i]·zᵢ². If the basis is of eigenvectors, z is y. If it only makes the scatter tridiagonal,
// banded is set, and zᵢ = yᵢ + multipliers[i]·zᵢ₋₁.
type shrunk struct {
	precisions, multipliers tile.Tile
	banded                  tile.Bander
}

// invertByEigenvalues decomposes the training scatters, and makes their eigenvalues nonnegative.
func (a *auto) invertByEigenvalues(dst *shrunk, trained tile.Tile) {
	a.Eigen(a.values, a.vectors, trained)
	// Rounding can leave an eigenvalue just below zero.
	a.Map(tile.Times, a.values, a.values, a.values)
	a.Apply(tile.Sqrt, a.values, a.values)
	a.shrink(dst.precisions, a.values, 1)
	a.invertPivots(dst.precisions)
	dst.banded = nil
}

// invertByBand factors each shrunk tridiagonal form as L·D·Lᵀ. It reports false if the backend or the order
// does not suit, or if rounding has left a pivot that is not positive.
func (a *auto) invertByBand(dst *shrunk, trained tile.Tile) bool {
	bander, canBand := a.Kernels.(tile.Bander)
	if !canBand || a.N < bandedFrom {
		return false
	}
	defer a.Rewind(a.Mark())
	pivots, multipliers := dst.precisions, dst.multipliers
	diagonal, couplings := a.New(1, a.N, a.panels), a.New(1, a.N, a.panels)
	shrunkCouplings := a.New(len(shrinkages), a.N, a.panels)
	bander.Tridiagonalize(diagonal, couplings, a.vectors, trained)
	a.shrink(pivots, diagonal, 1)
	a.shrink(shrunkCouplings, couplings, 0)
	a.Scale(multipliers, -1, shrunkCouplings)
	for i := 1; i < a.N; i++ {
		multiplier := columnOf(multipliers, i)
		a.Map(tile.Over, multiplier, multiplier, columnOf(pivots, i-1))
		a.Map(tile.AddMul, columnOf(pivots, i), multiplier, columnOf(shrunkCouplings, i))
	}
	// The first shrinkage is the least, and so are its pivots.
	least := a.New(1, 1, a.panels)
	a.FoldRow(tile.Min, least, pivots.Block(0, 0, 1, a.N))
	for _, pivot := range least.Data[:a.Count] {
		if pivot < shrinkages[0]/2 {
			return false
		}
	}
	a.invertPivots(pivots)
	dst.banded = bander
	return true
}

// shrink writes a row for each shrinkage ρ: (1 − ρ)·row + ρ·target.
func (a *auto) shrink(dst, row tile.Tile, target float64) {
	defer a.Rewind(a.Mark())
	toTarget := a.New(1, a.N, a.panels)
	a.Map(tile.Sub, toTarget, a.Constant(target), row)
	a.Map(tile.Times, dst, toTarget, a.column(shrinkages[:]))
	a.Map(tile.Add, dst, dst, row)
}

// invertPivots replaces each row of pivots or eigenvalues with their inverses, scaled to a product of 1.
func (a *auto) invertPivots(pivots tile.Tile) {
	defer a.Rewind(a.Mark())
	product, sizes := a.New(pivots.Rows, 1, a.panels), a.New(pivots.Rows, 1, a.panels)
	// They lie between about 1e-8 and 1000·N, so one logarithm can serve a product of sixteen.
	clear(sizes.Data)
	for first := 0; first < a.N; first += 16 {
		a.Apply(tile.Copy, product, a.Constant(1))
		for j := first; j < min(first+16, a.N); j++ {
			a.Map(tile.Times, product, product, columnOf(pivots, j))
		}
		a.Apply(tile.Log, product, product)
		a.Map(tile.AddMul, sizes, product, a.Constant(1/float64(a.N)))
	}
	a.Apply(tile.Exp, sizes, sizes)
	a.Map(tile.Over, pivots, sizes, pivots)
}
