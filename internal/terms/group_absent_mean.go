package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// The mean of members that lack channels minimises ½ Σ wₖ·d²(Xₖ, Aₖ), where Aₖ is the block that a member
// has, and Xₖ is the same block of X. This is the loss that pyRiemann documents for nanmean_riemann.
//
// Take those rows of X's factor that the member has, and write them as R·Q, with R lower triangular and
// Q's rows orthonormal. Then R is the factor of Xₖ, and Q takes a tangent vector V from X's frame to Xₖ's,
// as Q·V·Qᵀ. So the member's gradient is −Lₖ, where Lₖ = Qᵀ·log(R⁻¹·Aₖ·R⁻ᵀ)·Q. With the projection
// Pₖ = Qᵀ·Q, its Hessian takes V to
//
//	H(Pₖ·V·Pₖ) − ½·((I − Pₖ)·V·Lₖ + Lₖ·V·(I − Pₖ)),
//
// where H is the Hessian for a whole member. The second term is there because a block of a geodesic is not
// a geodesic. It can be negative, so the loss is not convex along every geodesic, and a minimum is local.

const (
	// A channel that few members have is an eigenvalue of the Hessian near their share, so Newton's equation
	// takes more products than for whole members.
	maxGappedProducts = 60
	// Where the curvature is small or negative, Newton's step means little. It is cut to this length, or
	// to that of the gradient.
	longestGappedStep = 2
	// Below this gradient the edge is looked for, even if the tolerance is lower.
	levelGradient = 1e-10
	// The last stretch to the edge takes hundreds of iterations. So it is looked for from the gradient
	// earlyGradient on, but believed there only if the misfit is evidentMisfit times the gradient.
	earlyGradient, evidentMisfit = 1e-4, 1e3
)

// gappedMean is the loss for an item whose members lack channels. It keeps Lₖ and Pₖ for every member,
// even of a large group, since a sample of them could miss a rare channel.
type gappedMean struct {
	*group
	memberLogs, projections tile.Tile
	// shares has each member's wₖ, and commutatorWeights its wₖ·bₖ, as in the model of the Hessian.
	shares, commutatorWeights []float64
}

func newGappedMean(g *group) *gappedMean {
	width := g.data.Width
	return &gappedMean{
		group:             g,
		memberLogs:        tile.Allocate(g.N, g.N, width, g.padded/width),
		projections:       tile.Allocate(g.N, g.N, width, g.padded/width),
		shares:            make([]float64, g.padded),
		commutatorWeights: make([]float64, g.padded),
	}
}

// eachTile calls do for each tile of a block's members, with those lanes in use, and frees what it allocates.
func (m *gappedMean) eachTile(d *geom.Workspace, block int, do func(first int)) {
	from, to := m.blockRange(block)
	mark := d.Mark()
	for first := from; first < to; first += d.Lanes {
		d.Use(min(d.Lanes, to-first))
		do(first)
		d.Rewind(mark)
	}
}

// sumOverMembers sets every lane of dst's first panel to Σ wₖ·term(k). term gives a tile of symmetric
// matrices, for the members from first on.
func (m *gappedMean) sumOverMembers(dst tile.Tile, term func(d *geom.Workspace, first int) tile.Tile) {
	m.eachBlock(func(d *geom.Workspace, block int) {
		defer d.Rewind(d.Mark())
		sum := newSum(d)
		m.eachTile(d, block, func(first int) {
			d.Map(tile.AddMul, sum, term(d, first), scalars(d, m.shares, first))
		})
		m.sums.SumLanes(block, &sum, 1)
	})
	m.total(&dst, 0, &m.sums)
	dst.Spread(&dst, 0)
}

// setShares copies the shares of the item being worked on.
func (m *gappedMean) setShares() {
	for k := range m.shares {
		m.shares[k] = m.share(k)
	}
}

// start replaces a staged lane's start with a harmonic mean. Each block's inverse is padded with zeros, and
// each channel of their sum is scaled up for the members that lack it.
func (m *gappedMean) start(s *staging, lane int) {
	d := m.data
	defer d.Rewind(d.Mark())
	m.setShares()
	x, coverage := d.Matrix(), d.Matrix()
	m.sumOverMembers(x, func(d *geom.Workspace, first int) tile.Tile {
		inverse, present := d.Matrix(), d.Row()
		d.Inverse(inverse, m.factorsFrom(d, first))
		m.presence(d, present, first)
		d.Map(tile.Times, inverse, inverse, present)
		return inverse
	})
	m.sumOverMembers(coverage, func(d *geom.Workspace, first int) tile.Tile {
		mask := d.Matrix()
		d.Identity(mask)
		m.presence(d, mask.Diagonal(), first)
		return mask
	})
	d.Use(1)
	roots, growth := d.Row(), d.Scalars()
	d.Apply(tile.Sqrt, roots, coverage.Diagonal())
	d.Map(tile.Over, x, x, roots)
	d.Map(tile.Over, x, x, roots.T())
	var verdict [1]geom.Verdict
	d.Factor(x, growth, verdict[:])
	d.Inverse(x, x)
	d.Factor(x, growth, verdict[:])
	if verdict[0] == geom.Sound {
		s.start.CopyLane(lane, &x, 0)
	}
}

// measure is group.measure for the members' blocks.
func (m *gappedMean) measure(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	d.Assume(m.Field)
	sum, point := newSum(d), spread(d, m.point)
	var found tally
	m.eachTile(d, block, func(first int) {
		present, factor, rows := d.Row(), d.Matrix(), d.Matrix()
		m.presence(d, present, first)
		factorBlock(d, factor, rows, point, present)

		members, quotient, blockLog := m.factorsFrom(d, first), d.Matrix(), d.Matrix()
		d.Quotient(quotient, factor, members)
		d.RelativeLogarithm(blockLog, quotient, factor, members, m.tolerance)
		log := m.memberLogs.From(first / d.Width)
		d.Congruence(log, rows.T(), blockLog, quotient, tile.Dense)
		d.Gram(m.projections.From(first/d.Width), rows.T(), tile.Dense)
		d.Map(tile.AddMul, sum, log, scalars(d, m.shares, first))

		squares, traces, orders := d.Scalars(), d.Scalars(), d.Scalars()
		d.Inner(squares, log, log)
		d.FoldRow(tile.Total, traces, log.Diagonal())
		d.FoldRow(tile.Total, orders, present)
		for lane, share := range m.shares[first:][:d.Count] {
			b, curvature := curvatureModel(int(orders.Data[lane]), squares.Data[lane], traces.Data[lane])
			m.commutatorWeights[first+lane] = share * b
			found.value += share * squares.Data[lane] / 2
			found.noise += share * d.Noise[lane]
			found.coefficients += share
			found.curvatures += share * curvature
		}
	})
	m.tallies[block] = found
	m.sums.SumLanes(block, &sum, -1)
}

// factorBlock writes the present rows of point as factor·rows, where factor is lower triangular and rows are
// orthonormal. An absent channel has the identity's row in factor, and zeros in rows.
//
// One Cholesky factorisation leaves the rows orthonormal only to ε times the block's condition number.
// A second, of those rows, mends that.
func factorBlock(d *geom.Workspace, factor, rows, point, present tile.Tile) {
	defer d.Rewind(d.Mark())
	absent, growth := d.Row(), d.Scalars()
	d.Map(tile.Sub, absent, d.Constant(1), present)
	d.Map(tile.Times, rows, point, present.T())
	d.ClearUpper(rows)
	passes := [2]tile.Tile{d.Matrix(), d.Matrix()}
	for _, pass := range passes {
		d.LowerGram(pass, rows, tile.LowerOperand)
		d.Map(tile.Add, pass.Diagonal(), pass.Diagonal(), absent)
		d.Cholesky(pass, growth)
		d.Solve(pass, rows, tile.LowerOperand)
	}
	d.MulLower(factor, passes[0], passes[1])
}

// multiply sums the products of a block's Hessians with the search direction V, by the model of H.
func (m *gappedMean) multiply(d *geom.Workspace, block int) {
	defer d.Rewind(d.Mark())
	// The sum is of halves, to which their transposes are added.
	sum, search := newSum(d), m.hessian.search.Lane(0)
	half, product, inner, commutator := d.Matrix(), d.Matrix(), d.Matrix(), d.Matrix()
	m.eachTile(d, block, func(first int) {
		log, projection := m.memberLogs.From(first/d.Width), m.projections.From(first/d.Width)
		d.Mul(product, search, projection, tile.Dense)
		d.Mul(half, projection, product, tile.Dense) // P·V·P
		d.Mul(product, search, log, tile.Dense)
		d.Mul(inner, projection, product, tile.Dense) // P·V·L
		d.Map(tile.Add, half, half, inner)
		d.Map(tile.Sub, half, half, product)
		d.Scale(half, 0.5, half)
		d.Map(tile.AddMul, sum, half, scalars(d, m.shares, first))

		d.Map(tile.Sub, commutator, inner.T(), inner)
		d.Mul(product, log, commutator, tile.Dense)
		d.Map(tile.AddMul, sum, product, scalars(d, m.commutatorWeights, first))
	})
	d.Use(1)
	d.Map(tile.Add, product, sum, sum.T())
	m.sums.SumLanes(block, &product, 1)
}

// checkEdge ends a lane as diverged if its gradient is small only because X is nearly singular.
//
// Unless some member has every channel, the blocks may fit no positive definite matrix. The loss then falls
// toward a singular X, and its gradient in X's frame falls to zero on the way. Let v be the direction that the
// members see least, and V = v·vᵀ. In X's frame, I − s·V is singular at s = 1, and Gauss-Newton puts the
// minimum on that line at s = ⟨G, V⟩ / Σ wₖ·⟨Pₖ, V⟩². At a true minimum, that s is about zero. The
// misfit, ⟨G, V⟩ over the root of that sum, is the part of the members' distances that going on would remove.
func (m *gappedMean) checkEdge(p *iterate.Point, lane int) {
	d := m.data
	defer d.Rewind(d.Mark())
	d.Use(1)
	gradient, scalar := spread(d, p.Gradient.Lane(lane)), d.Scalars()
	d.Inner(scalar, gradient, gradient)
	norm := math.Sqrt(scalar.Data[0])
	converged := norm <= max(p.Tolerance, levelGradient)
	if !converged && !(norm <= earlyGradient) {
		return
	}

	seen, vectors, values := d.Matrix(), d.Matrix(), d.Row()
	m.sumOverMembers(seen, func(d *geom.Workspace, first int) tile.Tile { return m.projections.From(first / d.Width) })
	d.Use(1)
	d.Eigen(values, vectors, seen)
	spectrum := make([]float64, m.N)
	values.Get(0, spectrum)
	d.Apply(tile.Copy, values, d.Constant(0))
	*values.At(0, 0, max(slices.Index(spectrum, slices.Min(spectrum)), 0)) = 1
	d.Compose(seen, vectors, values)
	direction := spread(d, seen)
	d.Inner(scalar, gradient, direction)
	slope := scalar.Data[0]

	curvature := 0.0
	for block := range m.blocks {
		m.eachTile(d, block, func(first int) {
			d.Inner(scalar, m.projections.From(first/d.Width), direction)
			for k, visible := range scalar.Data[:d.Count] {
				curvature += m.shares[first+k] * visible * visible
			}
		})
	}
	misfit := slope / math.Sqrt(curvature)
	if slope > curvature && (converged || misfit > evidentMisfit*norm) {
		m.callbacks.faults[lane] = spd.Diverged
	}
}
