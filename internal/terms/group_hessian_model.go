package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// The model of the Hessian replaces t·coth t with 1 + b·x², where x = 2t = uᵢ − uⱼ. The commutator with
// the logarithm L multiplies entry (i, j) by x, so the model takes V to V + b·[L, [L, V]]. That needs L
// and not its decomposition. Each member has the b that is right for a typical x of its own.

// typicalGap is the typical x², over the variance of L's spectrum.
const typicalGap = 4.4

// curvatureModel returns b and the typical curvature 1 + b·x², for a logarithm of order n with the given
// squared norm and trace. It takes t·coth t as √(1 + x²·(¼ − 1/(12 + 0.6·x²))), which is within 1%.
func curvatureModel(n int, square, trace float64) (b, curvature float64) {
	scale := 1 / float64(n)
	x2 := typicalGap * scale * max(square-trace*trace*scale, 0)
	rise := 0.25 - 1/(12+0.6*x2)
	curvature = math.Sqrt(1 + rise*x2)
	return rise / (curvature + 1), curvature
}

// fit fits the model to a tile of members that have just been measured, and adds them to found. If
// they are kept, it stores their weights from slot on.
func (h *hessian) fit(
	d *geom.Workspace, found *tally, log tile.Tile, squares, coefficients []float64, slot int, kept bool,
) {
	defer d.Rewind(d.Mark())
	traces := d.Scalars()
	d.FoldRow(tile.Total, traces, log.Diagonal())
	for lane, c := range coefficients[:d.Count] {
		b, curvature := curvatureModel(h.N, squares[lane], traces.Data[lane])
		found.curvatures += c * curvature
		if !kept {
			continue
		}
		found.keptCoefficients += c
		h.coefficients[slot+lane] = c
		h.commutatorWeights[slot+lane] = c * b
		if h.median {
			h.radialWeights[slot+lane] = -c / max(squares[lane], h.coincidenceRadius*h.coincidenceRadius)
		}
	}
}

// multiplyByModel sums b·[L, [L, V]] over a block's kept members, for the search direction V.
func (h *hessian) multiplyByModel(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	sum, product, commutator := newSum(d), d.Matrix(), d.Matrix()
	from, to := h.blockRange(block)
	for first := from; first < to; first += d.Lanes {
		slot, kept := h.slot(block, first)
		if !kept {
			break
		}
		d.Use(min(d.Lanes, to-first))
		log := h.logs.From(slot / d.Width)
		d.Mul(product, h.search.Lane(0), log, tile.Dense)
		d.Map(tile.Sub, commutator, product.T(), product)
		d.Mul(product, log, commutator, tile.Dense)
		d.Map(tile.AddMul, sum, product, scalars(d, h.commutatorWeights, slot))
		if h.median {
			h.removeRadialPart(d, sum, slot)
		}
	}
	d.Use(1)
	d.Map(tile.Add, product, sum, sum.T())
	h.sums.SumLanes(block, &product, 1)
}

// removeRadialPart takes from a sum of products the part along each logarithm, in which direction a
// distance has no curvature. The model's sum gets half, since its transpose is added.
func (h *hessian) removeRadialPart(d *geom.Workspace, sum tile.Tile, slot int) {
	defer d.Rewind(d.Mark())
	log, search, along := h.logs.From(slot/d.Width), d.New(h.N, h.N, 1), d.Scalars()
	d.Inner(along, log, search.Spread(&h.search, 0))
	d.Map(tile.Times, along, along, scalars(d, h.radialWeights, slot))
	if !h.exact {
		d.Scale(along, 0.5, along)
	}
	d.Map(tile.AddMul, sum, log, along)
}
