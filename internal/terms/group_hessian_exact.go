package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// tieBreak is added to every uᵢ − uⱼ, so that equal eigenvalues do not give 0/0.
const tieBreak = 0x1p-22

// eigenbases has a lane for each member: the eigenvectors and eigenvalues of its logarithm, and the
// cₖ·t·coth t by which its Hessian multiplies each entry in that basis.
type eigenbases struct {
	vectors, spectra, multipliers tile.Tile
	// stale says that the multipliers are still those of an earlier point.
	stale bool
}

// decompose sets log for the members from first on, and keeps their decompositions.
func (h *hessian) decompose(d *geom.Workspace, log, quotient, members tile.Tile, first int) {
	spectra, vectors := h.spectra.From(first/d.Width), h.vectors.From(first/d.Width)
	d.RelativeFrom(spectra, vectors, quotient, h.point, members)
	d.Compose(log, vectors, spectra)
}

// multiplyExactly sums the products of a block's Hessians of ½d² with the search direction.
func (h *hessian) multiplyExactly(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, half, inner := newSum(d), d.Matrix(), d.Matrix()
	from, to := h.blockRange(block)
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		vectors, multipliers := h.vectors.From(first/d.Width), h.multipliers.From(first/d.Width)
		if h.stale {
			setMultipliers(d, multipliers, h.spectra.From(first/d.Width), scalars(d, h.coefficients, first))
		}
		d.Mul(half, h.search.Lane(0), vectors, tile.Dense)
		d.Mul(inner, vectors.T(), half, tile.LowerResult)
		d.Mirror(inner)
		d.Map(tile.Times, inner, inner, multipliers)
		d.Mul(half, vectors, inner, tile.Dense)
		d.Mul(inner, half, vectors.T(), tile.LowerResult)
		d.Map(tile.Add, sum, sum, inner)
		if h.median {
			h.removeRadialPart(d, sum, first)
		}
	}
	h.sums.SumLanes(block, &sum, 1)
}

// setMultipliers sets dst to share·t·coth t. That is share·x·(½ + 1/(eˣ − 1)) for x = 2t, which
// stays finite however wide the spectrum. eˣ is made from one exponential for each
// eigenvalue, of half its logarithm so that it cannot overflow.
func setMultipliers(d *geom.Workspace, dst, logs, shares tile.Tile) {
	defer d.Rewind(d.Mark())
	up, down, differences := d.Row(), d.Row(), d.Matrix()
	d.Map(tile.Add, up, logs, d.Constant(tieBreak))
	d.Map(tile.Sub, differences, up.T(), logs)
	d.Scale(down, -0.5, logs)
	d.Apply(tile.Exp, down, down)
	d.Map(tile.Over, up, d.Constant(math.Exp(tieBreak/2)), down)
	d.Map(tile.Times, dst, up.T(), down)
	d.Map(tile.Times, dst, dst, dst)
	d.Map(tile.Sub, dst, dst, d.Constant(1))
	d.Map(tile.Over, dst, differences, dst)
	d.Map(tile.AddMul, dst, differences, d.Constant(0.5))
	d.Map(tile.Times, dst, dst, shares)
}
