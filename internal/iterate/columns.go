package iterate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// columnsSolver is block coordinate ascent on the dual of the graphical lasso. The primal problem is to
// minimise F(Θ) = tr SΘ − logdet Θ + Σ λᵢⱼ·|Θᵢⱼ|, with the sum over i ≠ j. Its dual maximises logdet W,
// where Wᵢᵢ = Sᵢᵢ and |Wᵢⱼ − Sᵢⱼ| ≤ λᵢⱼ, and at the solution W = Θ⁻¹. Rows and columns are first divided by
// S's standard deviations σ, so S becomes a correlation matrix, and λᵢⱼ is divided by σᵢσⱼ. If the start
// gives no feasible W that is positive definite, columns_shift.go finds one.
//
// An iteration is a sweep over the columns. For column j, let V be W without row and column j, and s be
// S's column without its entry j. With V fixed, the best column is Vβ, where β solves the lasso
//
//	min ½βᵀVβ − sᵀβ + Σ λᵢⱼ·|βᵢ|.
//
// Θ's column is then Θⱼⱼ = 1/(Wⱼⱼ − βᵀVβ) on the diagonal, and −Θⱼⱼ·β elsewhere. Each lasso is solved
// exactly, from its β of the last sweep. The invariant is that W is feasible and positive definite, and
// that logdet W never falls by more than rounding. The columns of Θ agree only in the limit, so Θ is
// averaged with its transpose, and the iterate is the latest such Θ that was positive definite. See O.
// Banerjee, L. El Ghaoui and A. d'Aspremont, "Model selection through sparse maximum likelihood estimation
// for multivariate Gaussian or binary data", JMLR, 2008, and J. Friedman, T. Hastie and R. Tibshirani,
// "Sparse inverse covariance estimation with the graphical lasso", Biostatistics, 2008.
//
// Sweeps converge linearly, and slowly if S is singular. So the entries below W's diagonal go through
// Anderson's extrapolation, and are clipped to their bounds. The result replaces W only if it keeps the
// invariant.
//
// Let Z be W, with Zᵢⱼ = Sᵢⱼ + λᵢⱼ·sign Θᵢⱼ wherever i ≠ j and Θᵢⱼ ≠ 0. Then Z − Θ⁻¹ is a subgradient of F.
// The residual is its norm in Θ's frame, ‖LᵀZL − I‖ for Θ = LLᵀ.
var columnsSolver = Solver{Owner: param.Owner{Name: "columns"}, sparse: true, new: func(e *engine) method {
	if e.structure.Gaps {
		return newRefit(e)
	}
	return newColumns(e, e.objective.(Sparse))
}}

// Sparse is an Objective whose Structure says so.
type Sparse interface {
	// Covariance writes a lane's S, row by row. It has a positive diagonal, and may be indefinite.
	Covariance(lane int, dst []float64)
	// Penalties writes a lane's λᵢⱼ for its correlation matrix, given the reciprocals of S's standard
	// deviations. They are symmetric, finite and not negative.
	Penalties(lane int, dst, scales []float64)
	// WantsPrecision says that the result is Θ, and not its inverse.
	WantsPrecision() bool
}

// columnsLane is the state of one lane.
type columnsLane struct {
	anderson
	progress
	// starting says that the start has not been judged yet.
	starting bool
	shift
	// scales holds the reciprocals of S's standard deviations.
	scales []float64
	// These are row-major: the scaled S, its λᵢⱼ, W, the β of each column as a row, and the iterate.
	correlation, bounds, dual, coefficients, theta []float64
	// value and residual are the iterate's, or NaN before there is one.
	value, residual float64
}

// bound returns λᵢⱼ.
func (s *columnsLane) bound(i, j int) float64 { return s.bounds[i*len(s.scales)+j] }

// clip returns the value nearest to x that the dual allows an entry off the diagonal.
func (s *columnsLane) clip(x float64, i, j int) float64 {
	center, bound := s.correlation[i*len(s.scales)+j], s.bound(i, j)
	if math.Abs(x-center) > bound {
		return center + math.Copysign(bound, x-center)
	}
	return x
}

// columns sweeps one lane at a time, since the work follows each lane's own zeros. It judges the lanes
// together, on tiles.
type columns struct {
	*engine
	lasso   lasso
	problem Sparse
	lanes   []columnsLane
	// These hold a row-major matrix for each lane, at offsets: W, and the round's Θ, Z and extrapolated W.
	duals, thetas, subgradients, extrapolations []float64
	offsets                                     []int
	// image and change are scratch for what lies below the diagonal of W, and of its change in a sweep.
	image, change []float64
	// shifting is scratch that marks the lanes whose W has a shift, or needs one.
	shifting []bool
}

func newColumns(e *engine, problem Sparse) *columns {
	lanes, n := len(e.live), e.N
	size, packed := n*n, strictTriangle(n)
	c := &columns{
		engine:         e,
		lasso:          newLasso(n, e.memory),
		problem:        problem,
		lanes:          make([]columnsLane, lanes),
		duals:          e.memory(lanes * size),
		thetas:         e.memory(lanes * size),
		subgradients:   e.memory(lanes * size),
		extrapolations: e.memory(lanes * size),
		offsets:        e.matrixOffsets(),
		image:          e.memory(packed),
		change:         e.memory(packed),
		shifting:       make([]bool, lanes),
	}
	memory := arena(e.memory(lanes * (n + 4*size + andersonVectors*packed)))
	for lane := range c.lanes {
		c.lanes[lane] = columnsLane{
			anderson:     newAnderson(packed, &memory),
			scales:       memory.take(n),
			correlation:  memory.take(size),
			bounds:       memory.take(size),
			dual:         c.matrixOf(c.duals, lane),
			coefficients: memory.take(size),
			theta:        memory.take(size),
		}
	}
	e.write = c.write
	return c
}

// rescale multiplies a matrix's rows and columns by scales, and keeps it exactly symmetric.
func rescale(a, scales []float64) {
	n := len(scales)
	for i, scale := range scales {
		for j := range i + 1 {
			setSymmetric(a, n, i, j, a[i*n+j]*scale*scales[j])
		}
	}
}

// enter scales a lane's S and the factor of its start.
func (c *columns) enter(lane int) {
	s, n := &c.lanes[lane], c.N
	s.reset()
	s.starting = true
	s.progress = newProgress()
	s.value, s.residual = math.NaN(), math.NaN()
	s.shift = shift{}
	c.problem.Covariance(lane, s.correlation)
	for i := range n {
		s.scales[i] = 1 / math.Sqrt(s.correlation[i*n+i])
		for j := range i + 1 {
			*c.current.Factor.At(lane, i, j) *= s.scales[i]
		}
	}
	rescale(s.correlation, s.scales)
	c.problem.Penalties(lane, s.bounds, s.scales)
}

func (c *columns) round() {
	c.start()
	for lane, live := range c.live {
		if !live || c.lanes[lane].starting {
			continue
		}
		ok := c.sweep(lane)
		if !ok {
			c.giveUp(lane, 0)
			continue
		}
		c.extrapolateDual(lane)
		c.iterations[lane]++
	}
	c.judge()
	c.moveShifts()
}

// inverseOf writes each lane's (l·lᵀ)⁻¹ into dst.
func (c *columns) inverseOf(dst, l tile.Tile) {
	defer c.Rewind(c.Mark())
	inverse := c.Matrix()
	c.Invert(inverse, l)
	c.Gram(dst, inverse.T(), tile.Dense)
}

// start gives the lanes that are starting their first Θ, β and W.
func (c *columns) start() {
	defer c.Rewind(c.Mark())
	var correlation, theta tile.Tile // of the starts, found once a lane needs them
	for lane, live := range c.live {
		if !live || !c.lanes[lane].starting {
			continue
		}
		if correlation.Data == nil {
			correlation, theta = c.Matrix(), c.Matrix()
			c.Gram(correlation, c.current.Factor, tile.LowerOperand)
			c.UnitDiagonal(correlation, c.Row(), correlation)
			c.Mirror(correlation)
			c.inverseOf(theta, c.current.Factor)
		}
		correlation.Get(lane, c.lanes[lane].dual)
		theta.Get(lane, c.matrixOf(c.thetas, lane))
		c.startLane(lane)
	}
}

// negligibleSquared is the squared partial correlation below which an entry of a start's Θ counts as
// zero. The zeros of an earlier solution come back as rounding, since that was inverted twice.
const negligibleSquared = tile.Epsilon * tile.Epsilon * 1e8

// startLane reads a lane's β from the start's Θ. W holds the start's correlation matrix, and is moved
// toward S just far enough to be feasible. So it is positive definite if S is semidefinite and no λᵢⱼ
// is zero.
func (c *columns) startLane(lane int) {
	s, n := &c.lanes[lane], c.N
	theta := c.matrixOf(c.thetas, lane)
	share := 1.0 // of the start in W
	for i := range n {
		for j := range n {
			k := i*n + j
			if theta[k]*theta[k] < negligibleSquared*theta[i*n+i]*theta[j*n+j] {
				theta[k] = 0
			}
			s.coefficients[k] = 0
			if i != j {
				s.coefficients[k] = -theta[k] / theta[i*n+i]
				distance := math.Abs(s.dual[k] - s.correlation[k])
				if distance > 0 {
					share = min(share, s.bound(i, j)/distance)
				}
			}
		}
	}
	floats.Scale(share, s.dual)
	floats.AddScaled(s.dual, 1-share, s.correlation)
	copy(c.matrixOf(c.extrapolations, lane), s.dual)
}

// sweep improves every column of a lane's W, and writes the round's Θ. It leaves the new W in c.image,
// and its change in c.change. It fails if W is not positive definite to working precision.
func (c *columns) sweep(lane int) (ok bool) {
	s, n := &c.lanes[lane], c.N
	theta := c.matrixOf(c.thetas, lane)
	for i := range n {
		copy(c.change[strictTriangle(i):], s.dual[i*n:][:i])
	}
	for j := range n {
		tile.Poll(c.context)
		ok = c.updateColumn(s, j, theta[j*n:][:n])
		if !ok {
			return false
		}
	}
	for i := range n {
		row := strictTriangle(i)
		for j := range i {
			// Adding zero turns −0 into 0.
			setSymmetric(theta, n, i, j, (theta[i*n+j]+theta[j*n+i])/2+0)
			c.image[row+j] = s.dual[i*n+j]
			c.change[row+j] = s.dual[i*n+j] - c.change[row+j]
		}
	}
	return true
}

// updateColumn replaces row and column j of W with the best for the rest, and writes that column of Θ.
// It fails as sweep does.
func (c *columns) updateColumn(s *columnsLane, j int, thetaColumn []float64) (ok bool) {
	l, n := &c.lasso, c.N
	l.w = s.dual
	l.r = s.correlation[j*n:][:n]
	l.beta = s.coefficients[j*n:][:n]
	l.bound = s.bounds[j*n:][:n]
	ok = l.solve(j)
	if !ok {
		return false
	}
	schurComplement := s.dual[j*n+j] - floats.Dot(l.fitted, l.beta)
	if !(schurComplement > 0) {
		return false
	}
	floats.ScaleTo(thetaColumn, -1/schurComplement, l.beta)
	thetaColumn[j] = 1 / schurComplement
	l.fitted[j] = s.dual[j*n+j]
	for i, x := range l.fitted {
		setSymmetric(s.dual, n, i, j, x)
	}
	return true
}

// extrapolateDual writes the extrapolated W of the lane that was swept last. That is feasible, but may be
// indefinite.
func (c *columns) extrapolateDual(lane int) {
	s, n := &c.lanes[lane], c.N
	s.extrapolate(c.image, c.change)
	extrapolated := c.matrixOf(c.extrapolations, lane)
	for i := range n {
		for j, x := range c.image[strictTriangle(i):][:i] {
			setSymmetric(extrapolated, n, i, j, s.clip(x, i, j))
		}
		extrapolated[i*n+i] = s.dual[i*n+i]
	}
}

// factorAll sets l to the Cholesky factors of the lanes' matrices, and returns their log-determinants
// and growths. Those of a matrix that is not positive definite are not finite.
func (c *columns) factorAll(l tile.Tile, matrices []float64) (logDets, growths []float64) {
	logDet, growth := c.Scalars(), c.Scalars()
	c.Pack(l, matrices, c.offsets[:c.Count])
	c.Cholesky(l, growth)
	c.LogDet(logDet, l)
	return logDet.Data, growth.Data
}

// subgradient writes a lane's Z. It returns tr ZΘ, which is tr SΘ + Σ λᵢⱼ·|Θᵢⱼ|, and what the scaling
// has taken from F.
func (c *columns) subgradient(lane int) (linear, units float64) {
	s, n := &c.lanes[lane], c.N
	z, theta := c.matrixOf(c.subgradients, lane), c.matrixOf(c.thetas, lane)
	copy(z, s.dual)
	for i, scale := range s.scales {
		for j, x := range theta[i*n:][:i] {
			if x != 0 {
				setSymmetric(z, n, i, j, s.correlation[i*n+j]+math.Copysign(s.bound(i, j), x))
			}
		}
		z[i*n+i] -= s.added
		units -= 2 * math.Log(scale)
	}
	return floats.Dot(z, theta), units
}

// judge keeps the round's Θ and extrapolated W where they qualify, and ends the lanes that are done.
func (c *columns) judge() {
	defer c.Rewind(c.Mark())
	linear, units := c.Scalars().Data, c.Scalars().Data
	factor, z := c.Matrix(), c.Matrix()
	for lane, live := range c.live {
		if live {
			linear[lane], units[lane] = c.subgradient(lane)
		}
	}
	dualLogDets, growths := c.factorAll(factor, c.duals)
	extrapolatedLogDets, _ := c.factorAll(factor, c.extrapolations)
	thetaLogDets, _ := c.factorAll(factor, c.thetas)
	c.ClearUpper(factor)
	c.Pack(z, c.subgradients, c.offsets[:c.Count])
	c.Congruence(z, factor.T(), z, c.Matrix(), tile.Dense)
	c.Map(tile.Sub, z.Diagonal(), z.Diagonal(), c.Constant(1))
	residuals := c.norms(z)

	for lane, live := range c.live {
		if !live {
			continue
		}
		s := &c.lanes[lane]
		needsShift := s.starting && !(growths[lane] < mostStartingGrowth)
		s.starting = false
		unbounded := false
		if tile.Finite(thetaLogDets[lane]) {
			s.value = units[lane] + linear[lane] - thetaLogDets[lane]
			s.residual = residuals[lane]
			copy(s.theta, c.matrixOf(c.thetas, lane))
			unbounded = s.judgeShifted(linear[lane], thetaLogDets[lane]+dualLogDets[lane])
		}
		slack := valueSlack(c.N, growths[lane], 0)
		if extrapolatedLogDets[lane] >= dualLogDets[lane]-slack {
			copy(s.dual, c.matrixOf(c.extrapolations, lane))
		}
		floor := residualFloor(c.N, growths[lane], math.Sqrt(growths[lane]))
		s.observe(s.residual, -dualLogDets[lane], slack)
		switch {
		case unbounded:
			c.fail(lane, spd.Diverged)
		case needsShift && !math.IsNaN(s.value):
			s.wanted = true
			c.record(lane, s.value, s.residual, 1)
		case !tile.Finite(dualLogDets[lane]) || math.IsNaN(s.value):
			c.giveUp(lane, 0)
		case s.residual <= c.settings.tolerance:
			c.end(lane, spd.OK, s.value, s.residual, 1)
		case c.iterations[lane] == c.settings.maxIterations:
			c.end(lane, spd.MaxIter, s.value, s.residual, 1)
		case s.stuck(s.residual, floor):
			c.giveUp(lane, floor)
		default:
			c.record(lane, s.value, s.residual, 1)
		}
	}
}

// giveUp ends a lane that can get no further. A residual below 1 shows that Z is positive definite. Since
// Z is feasible for the dual, the problem then has a solution. A lane that still has a shift is on the edge of
// the feasible problems, where the residual is 1 but for rounding.
func (c *columns) giveUp(lane int, floor float64) {
	s := &c.lanes[lane]
	if s.residual < 1 && s.added == 0 {
		c.end(lane, c.stuckStatus(s.residual, floor), s.value, s.residual, 1)
	} else {
		c.fail(lane, spd.Diverged)
	}
}

// write gives the lanes that have ended their results, in the data's units.
func (c *columns) write(x tile.Tile) {
	defer c.Rewind(c.Mark())
	for lane, ended := range c.ended {
		if ended {
			theta := c.matrixOf(c.thetas, lane)
			copy(theta, c.lanes[lane].theta)
			rescale(theta, c.lanes[lane].scales)
		}
	}
	if c.problem.WantsPrecision() {
		c.Pack(x, c.thetas, c.offsets[:c.Count])
		return
	}
	factor := c.Matrix()
	c.factorAll(factor, c.thetas)
	c.inverseOf(x, factor)
}
