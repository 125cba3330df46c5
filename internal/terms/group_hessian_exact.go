package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// tieBreak is added to every uᵢ − uⱼ, so that equal eigenvalues do not give 0/0.
const tieBreak = 0x1p-22

// eigenbases has a lane for each member. gains has the weighted t·coth t.
type eigenbases struct {
	vectors, spectra, gains tile.Tile
	stale                   bool // gains is still to be made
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
		vectors, gains := h.vectors.From(first/d.Width), h.gains.From(first/d.Width)
		if h.stale {
			makeGains(d, gains, h.spectra.From(first/d.Width), scalars(d, h.pulls, first))
		}
		d.Mul(half, h.search.Lane(0), vectors, tile.Dense)
		d.Mul(inner, vectors.T(), half, tile.LowerResult)
		d.Mirror(inner)
		d.Map(tile.Times, inner, inner, gains)
		d.Mul(half, vectors, inner, tile.Dense)
		d.Mul(inner, half, vectors.T(), tile.LowerResult)
		d.Map(tile.Add, sum, sum, inner)
		if h.median {
			h.flatten(d, sum, first)
		}
	}
	h.sums.SumLanes(block, &sum, 1)
}

// makeGains sets dst to share·t·coth t. That is share·x·(½ + 1/(eˣ − 1)) for x = 2t, which
// stays finite however wide the spectrum. eˣ is made from one exponential for each
// eigenvalue, of half its logarithm so that it cannot overflow.
func makeGains(d *geom.Workspace, dst, logs, shares tile.Tile) {
	defer d.Rewind(d.Mark())
	up, down, gaps := d.Row(), d.Row(), d.Matrix()
	d.Map(tile.Add, up, logs, d.Constant(tieBreak))
	d.Map(tile.Sub, gaps, up.T(), logs)
	d.Scale(down, -0.5, logs)
	d.Apply(tile.Exp, down, down)
	d.Map(tile.Over, up, d.Constant(math.Exp(tieBreak/2)), down)
	d.Map(tile.Times, dst, up.T(), down)
	d.Map(tile.Times, dst, dst, dst)
	d.Map(tile.Sub, dst, dst, d.Constant(1))
	d.Map(tile.Over, dst, gaps, dst)
	d.Map(tile.AddMul, dst, gaps, d.Constant(0.5))
	d.Map(tile.Times, dst, dst, shares)
}
