package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// The Hessian of ½d² is diagonal in the eigenbasis of the member's logarithm. With
// eigenvalues u, it multiplies entry (i, j) by t·coth t, where t = (uᵢ − uⱼ)/2. The
// gradient has already made those decompositions, so Newton's equation takes only
// products. An inexact solution costs iterations, and never accuracy.

const (
	// tieBreak is added to every uᵢ − uⱼ, so that equal eigenvalues do not give 0/0.
	tieBreak     = 0x1p-22
	mostProducts = 12
	// A Newton step leaves a gradient of about this times the square of the last, so
	// the equation need be solved no better.
	quadraticShare = 0.01
)

// hessian is that of the mean, at the point that the group last measured.
type hessian struct {
	*group
	// vectors and spectra have a lane for each member. gains has the weighted t·coth t.
	vectors, spectra, gains tile.Tile
	stale                   bool // gains is still to be made
	// These are single matrices, for conjugate gradients.
	solution, residual, search, product tile.Tile
	multiplyBlock                       func(d *geom.Workspace, block int)
}

func newHessian(g *group) *hessian {
	n, panels := g.N, g.padded/g.data.Width
	single := func() tile.Tile { return tile.Allocate(n, n, 1, 1) }
	h := &hessian{
		group: g, vectors: g.data.New(n, n, panels), spectra: g.data.New(1, n, panels), gains: g.data.New(n, n, panels),
		solution: single(), residual: single(), search: single(), product: single(),
	}
	h.multiplyBlock = h.multiply
	return h
}

// solve sets a lane of p.Newton, by conjugate gradients.
func (h *hessian) solve(p *iterate.Point, lane int) {
	solution, residual, search, product := h.solution.Data, h.residual.Data, h.search.Data, h.product.Data
	h.residual.CopyLane(0, &p.Gradient, lane)
	copy(search, residual)
	clear(solution)
	square, length := floats.Dot(residual, residual), 1.0
	enough := max(min(quadraticShare*square, math.Sqrt(square)/4), p.Tolerance)
	h.stale = true
	for k := 0; k < mostProducts && square > enough*enough; k++ {
		h.eachBlock(h.multiplyBlock)
		h.total(&h.product, 0, &h.sums)
		h.stale = false
		// The Hessian is at least the identity, unless its gains overflowed.
		curvature := floats.Dot(search, product)
		if !(curvature > floats.Dot(search, search)/2) {
			break
		}
		length = square / curvature
		floats.AddScaled(solution, length, search)
		floats.AddScaled(residual, -length, product)
		last := square
		square = floats.Dot(residual, residual)
		floats.AddScaledTo(search, residual, square/last, search)
	}
	// One more step, of the last length, needs no product.
	floats.AddScaled(solution, length, search)
	p.Newton.CopyLane(lane, &h.solution, 0)
}

// multiply sums the products of a block's Hessians with the search direction.
func (h *hessian) multiply(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, half, inner := newSum(d), d.Matrix(), d.Matrix()
	from, to := h.blockRange(block)
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		vectors, gains := h.vectors.From(first/d.Width), h.gains.From(first/d.Width)
		if h.stale {
			makeGains(d, gains, h.spectra.From(first/d.Width), scalars(d, h.shares, first))
		}
		d.Mul(half, h.search.Lane(0), vectors, tile.Dense)
		d.Mul(inner, vectors.T(), half, tile.LowerResult)
		d.Mirror(inner)
		d.Map(tile.Times, inner, inner, gains)
		d.Mul(half, vectors, inner, tile.Dense)
		d.Mul(inner, half, vectors.T(), tile.LowerResult)
		d.Map(tile.Add, sum, sum, inner)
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
