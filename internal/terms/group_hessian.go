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
	maxHessianProducts = 12
	// A Newton step leaves a gradient of about quadraticFactor times the square of the last, so
	// the equation need be solved no better.
	quadraticFactor = 0.01
	// The model's relative error is about modelError times what curvature adds to the Hessian, so with
	// the model the equation need be solved no better than that either.
	modelError = 0.15
	// The model is too rough for a group whose dispersion reaches maxModelledDispersion.
	maxModelledDispersion = 16
	// After a gradient below nearlyConverged, the next is expected to be the last. It needs no exact Hessian.
	nearlyConverged = 1e-4
	// The median's Hessian may be singular, so it is shifted by damping·‖gradient‖·Σ cₖ.
	damping = 0.1
)

// hessian is that of the mean or the median, at the point that the group last measured.
type hessian struct {
	*group
	eigenbases
	// exact says that products use the eigenbases, and not the model.
	exact bool
	// These have a slot for each kept member: its cₖ, the model's cₖ·bₖ, and the median's −cₖ/dₖ².
	coefficients, commutatorWeights, radialWeights []float64
	// lastNorms holds the norm of each lane's last gradient, or zero before the first.
	lastNorms []float64
	// These are single matrices, for conjugate gradients.
	solution, residual, search, product tile.Tile
	// The methods are bound once, so that passing them allocates nothing.
	exactBlock, modelBlock func(d *geom.Workspace, block int)
}

func newHessian(g *group) *hessian {
	slots := g.keepLogs()
	single := func() tile.Tile { return tile.Allocate(g.N, g.N, 1, 1) }
	h := &hessian{
		group:             g,
		coefficients:      make([]float64, slots),
		commutatorWeights: make([]float64, slots),
		radialWeights:     make([]float64, slots),
		lastNorms:         make([]float64, len(g.dispersions)),
		solution:          single(),
		residual:          single(),
		search:            single(),
		product:           single(),
	}
	h.exactBlock, h.modelBlock = h.multiplyExactly, h.multiplyByModel
	return h
}

// choose decides between the exact Hessian and the model, before a lane is measured. The model is
// quicker from the usual start, which is near the solution. The exact one is for a widely dispersed
// group, and for a mean from a given start, which then converges quadratically. A large group always
// takes the model, since it cannot store its members' eigenvectors.
func (h *hessian) choose(lane int) {
	dispersed := !(h.dispersions[lane] < maxModelledDispersion)
	meanFromGivenStart := !h.median && h.start.data != nil
	lastNorm := h.lastNorms[lane]
	moreStepsExpected := h.median || lastNorm == 0 || lastNorm > nearlyConverged
	h.exact = (dispersed || meanFromGivenStart) && moreStepsExpected && !h.large && !h.gapped
	if h.exact && h.vectors.Data == nil {
		d := h.data
		panels := h.padded / d.Width
		h.vectors = d.New(h.N, h.N, panels)
		h.spectra = d.New(1, h.N, panels)
		h.multipliers = d.New(h.N, h.N, panels)
	}
	h.stale = true
}

// solve sets a lane of p.Newton, by conjugate gradients.
func (h *hessian) solve(p *iterate.Point, lane int, found *tally) {
	solution, residual, search, product := h.solution.Data, h.residual.Data, h.search.Data, h.product.Data
	h.residual.CopyLane(0, &p.Gradient, lane)
	square := floats.Dot(residual, residual)
	products := maxHessianProducts
	if h.gapped {
		products = maxGappedProducts
	}
	if found.coincident > 0 {
		// At a member, only the shortest subgradient is sure to lead downhill. One product gives the
		// length of a step along it.
		floats.Scale(max(0, 1-found.coincident/math.Sqrt(square)), residual)
		square = floats.Dot(residual, residual)
		products = 1
	}
	copy(search, residual)
	clear(solution)
	norm := math.Sqrt(square)
	enough := quadraticFactor * square
	if !h.exact {
		meanCurvature := found.curvatures / found.coefficients
		enough = max(enough, modelError*(meanCurvature-1)*norm)
	}
	enough = max(min(enough, norm/4), p.Tolerance)
	shift := 0.0
	if h.median {
		shift = damping * norm * found.coefficients
	}
	if h.gapped {
		// Channels that share no member leave this Hessian singular too.
		shift = damping * min(norm, 1)
	}
	h.lastNorms[lane] = norm
	length := 1 / max(found.coefficients, 1)
	for k := 0; k < products && square > enough*enough; k++ {
		h.multiply(found, shift)
		// It is positive, unless something overflowed or members lack channels.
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
		floats.AddScaled(solution, min(length, 1/found.coefficients), search)
	}
	if h.gapped {
		longest := max(longestGappedStep, norm)
		floats.Scale(longest/max(longest, floats.Norm(solution, 2)), solution)
	}
	p.Newton.CopyLane(lane, &h.solution, 0)
}

// multiply sets product to (Hessian + shift·I) times the search direction.
func (h *hessian) multiply(found *tally, shift float64) {
	switch {
	case h.gapped:
		h.eachBlock(h.gappedMean.multiply)
	case h.exact:
		h.eachBlock(h.exactBlock)
	default:
		h.eachBlock(h.modelBlock)
		shift += found.keptCoefficients
	}
	h.total(&h.product, 0, &h.sums)
	h.stale = false
	floats.AddScaled(h.product.Data, shift, h.search.Data)
	if h.large && !h.gapped {
		// Only a sample of the members was kept. Its product is scaled up to the whole group's Σ cₖ, but
		// by no more than twice the ratio of their sizes. Any remainder gets the mean curvature.
		scale := min(found.coefficients/found.keptCoefficients, 2*float64(h.blockLength)/float64(h.data.Lanes))
		remainder := 1 - scale*found.keptCoefficients/found.coefficients
		floats.Scale(scale, h.product.Data)
		floats.AddScaled(h.product.Data, remainder*found.curvatures, h.search.Data)
	}
}
