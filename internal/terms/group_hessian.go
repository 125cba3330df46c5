package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// The Hessian of ½d² is diagonal in the eigenbasis of the member's logarithm. With
// eigenvalues u, it multiplies entry (i, j) by t·coth t, where t = (uᵢ − uⱼ)/2. That of d is
// the same over d, but zero along the logarithm. Newton's equation takes only products with
// it, or with a model of it. An inexact solution costs iterations, and never accuracy.

const (
	mostProducts = 12
	// A Newton step leaves a gradient of about this times the square of the last, so
	// the equation need be solved no better.
	quadraticShare = 0.01
	// With the model, the equation is solved to this times what curvature adds to the Hessian.
	modelError = 0.15
	// The model is too rough for a group whose gap is above this.
	widestModelled = 16
	// After a gradient below this, the next is expected to be the last.
	lastButOne = 1e-4
	// damping times the gradient's norm keeps the median's Hessian from being singular.
	damping = 0.1
)

// hessian is that of the mean or the median, at the point that the group last measured.
type hessian struct {
	*group
	eigenbases
	exact bool
	// These have a slot for each kept member: its pull, and that times b and times −1/d².
	pulls, bends, radials []float64
	// lastNorms holds the norm of each lane's last gradient.
	lastNorms []float64
	// These are single matrices, for conjugate gradients.
	solution, residual, search, product tile.Tile
	exactBlock, modelBlock              func(d *geom.Workspace, block int)
}

func newHessian(g *group) *hessian {
	slots, single := g.keepLogs(), func() tile.Tile { return tile.Allocate(g.N, g.N, 1, 1) }
	h := &hessian{
		group: g, pulls: make([]float64, slots), bends: make([]float64, slots), radials: make([]float64, slots),
		lastNorms: make([]float64, len(g.gaps)),
		solution:  single(), residual: single(), search: single(), product: single(),
	}
	h.exactBlock, h.modelBlock = h.multiplyExactly, h.multiplyByModel
	return h
}

// choose decides between the exact Hessian and the model, before a lane is measured. The model
// is quicker from the usual start, which is near. A mean from a given start converges quadratically.
func (h *hessian) choose(lane int) {
	wanted, last := !(h.gaps[lane] < widestModelled) || !h.median && h.start.data != nil, h.lastNorms[lane]
	h.exact = wanted && !h.large && (h.median || last == 0 || last > lastButOne)
	if h.exact && h.vectors.Data == nil {
		d, panels := h.data, h.padded/h.data.Width
		h.vectors, h.spectra, h.gains = d.New(h.N, h.N, panels), d.New(1, h.N, panels), d.New(h.N, h.N, panels)
	}
	h.stale = true
}

// solve sets a lane of p.Newton, by conjugate gradients.
func (h *hessian) solve(p *iterate.Point, lane int, found *tally) {
	solution, residual, search, product := h.solution.Data, h.residual.Data, h.search.Data, h.product.Data
	h.residual.CopyLane(0, &p.Gradient, lane)
	square, products := floats.Dot(residual, residual), mostProducts
	if found.reached > 0 {
		// At a member, only the shortest subgradient is sure to lead downhill.
		floats.Scale(max(0, 1-found.reached/math.Sqrt(square)), residual)
		square, products = floats.Dot(residual, residual), 1
	}
	copy(search, residual)
	clear(solution)
	norm, length, lift := math.Sqrt(square), 1/max(found.pull, 1), 0.0
	enough := quadraticShare * square
	if !h.exact {
		enough = max(enough, modelError*(found.stiffness/found.pull-1)*norm)
	}
	enough = max(min(enough, norm/4), p.Tolerance)
	if h.median {
		lift = damping * norm * found.pull
	}
	h.lastNorms[lane] = norm
	for k := 0; k < products && square > enough*enough; k++ {
		h.multiply(found, lift)
		// It is positive, unless something overflowed.
		curvature := floats.Dot(search, product)
		if !(curvature > 0) {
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
	if products > 1 || floats.Norm(solution, 1) == 0 {
		floats.AddScaled(solution, min(length, 1/found.pull), search)
	}
	p.Newton.CopyLane(lane, &h.solution, 0)
}

// multiply sets product to the Hessian, plus lift times the identity, times the search direction.
func (h *hessian) multiply(found *tally, lift float64) {
	if h.exact {
		h.eachBlock(h.exactBlock)
	} else {
		h.eachBlock(h.modelBlock)
		lift += found.keptPull
	}
	h.total(&h.product, 0, &h.sums)
	h.stale = false
	floats.AddScaled(h.product.Data, lift, h.search.Data)
	if h.large {
		// The sample stands for up to twice its due, and a mean curvature for any other pull.
		stretch := min(found.pull/found.keptPull, 2*float64(h.blockLength)/float64(h.data.Lanes))
		floats.Scale(stretch, h.product.Data)
		floats.AddScaled(h.product.Data, (1-stretch*found.keptPull/found.pull)*found.stiffness, h.search.Data)
	}
}
