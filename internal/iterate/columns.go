package iterate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// The dual of the graphical lasso maximises logdet W, where W has S's diagonal and is elsewhere
// within λ of S. The best column for the rest of W comes from a lasso, whose coefficients are a
// column of Θ (Banerjee, El Ghaoui and d'Aspremont, JMLR, 2008). An iteration sweeps the columns,
// and keeps Anderson's extrapolation if that raises logdet W. All is scaled to S's unit diagonal.
//
// Let Z be W, moved to S + λ·sign Θ wherever Θ is not zero. Then Z − Θ⁻¹ is a subgradient of F,
// and the residual is its norm in Θ's frame.
var columnsSolver = Solver{Owner: param.Owner{Name: "columns"}, sparse: true, new: newColumns}

// Sparse is an Objective whose Structure says so.
type Sparse interface {
	// Covariance writes a lane's S, row by row, and returns its λ.
	Covariance(lane int, dst []float64) (lambda float64)
	// WantsPrecision says that the result is Θ, and not its inverse.
	WantsPrecision() bool
}

// sweeping is the state of one lane.
type sweeping struct {
	anderson
	progress
	fresh  bool
	lambda float64
	// scales holds the reciprocals of S's standard deviations.
	scales []float64
	// These are row-major. Row j of coefficients is column j's lasso. theta is the iterate: the
	// last Θ that was positive definite.
	correlation, dual, coefficients, theta []float64
	value, residual                        float64
}

// bound returns the weight of an entry off the diagonal.
func (s *sweeping) bound(i, j int) float64 {
	return min(s.lambda*(s.scales[i]*s.scales[j]), math.MaxFloat64)
}

// confine returns the nearest value that the dual allows an entry off the diagonal.
func (s *sweeping) confine(x float64, i, j int) float64 {
	r, bound := s.correlation[i*len(s.scales)+j], s.bound(i, j)
	if math.Abs(x-r) > bound {
		return r + math.Copysign(bound, x-r)
	}
	return x
}

type columns struct {
	*engine
	lasso   lasso
	problem Sparse
	lanes   []sweeping
	offsets []int
	// These hold a row-major matrix for each lane: W, and the round's Θ, Z and extrapolated W.
	duals, thetas, subgradients, leaps []float64
	// image and change are scratch for what lies below a diagonal.
	image, change []float64
}

func newColumns(e *engine) method {
	count, n := len(e.live), e.N
	size, triangle := n*n, n*(n-1)/2
	c := &columns{
		engine: e, lasso: newLasso(n, e.memory), problem: e.objective.(Sparse),
		lanes: make([]sweeping, count), offsets: make([]int, count),
		duals: e.memory(count * size), thetas: e.memory(count * size), subgradients: e.memory(count * size), leaps: e.memory(count * size),
		image: e.memory(triangle), change: e.memory(triangle),
	}
	rest := e.memory(count * (n + 3*size + andersonVectors*triangle))
	take := func(floats int) (part []float64) { part, rest = rest[:floats], rest[floats:]; return part }
	for lane := range c.lanes {
		c.offsets[lane] = lane * size
		c.lanes[lane] = sweeping{
			anderson: newAnderson(take(andersonVectors * triangle)), scales: take(n),
			correlation: take(size), dual: c.own(c.duals, lane), coefficients: take(size), theta: take(size),
		}
	}
	e.write = c.write
	return c
}

func (c *columns) own(matrices []float64, lane int) []float64 {
	return matrices[c.offsets[lane]:][:c.N*c.N]
}

// rescale multiplies a matrix's rows and columns by scales, and keeps it exactly symmetric.
func rescale(a, scales []float64) {
	n := len(scales)
	for i, scale := range scales {
		for j := range i + 1 {
			x := a[i*n+j] * scale * scales[j]
			a[i*n+j], a[j*n+i] = x, x
		}
	}
}

func (c *columns) enter(lane int) {
	s, n := &c.lanes[lane], c.N
	s.forget()
	s.fresh, s.progress, s.lambda = true, newProgress(), c.problem.Covariance(lane, s.correlation)
	s.value, s.residual = math.NaN(), math.NaN()
	for i := range n {
		s.scales[i] = 1 / math.Sqrt(s.correlation[i*n+i])
		for j := range i + 1 {
			*c.current.Factor.At(lane, i, j) *= s.scales[i]
		}
	}
	rescale(s.correlation, s.scales)
}

func (c *columns) round() {
	c.start()
	for lane, live := range c.live {
		if live && !c.lanes[lane].fresh && !c.sweep(lane) {
			c.giveUp(lane, 0)
		}
	}
	c.judge()
}

// inverseOf writes each lane's (l·lᵀ)⁻¹ into dst.
func (c *columns) inverseOf(dst, l tile.Tile) {
	defer c.Rewind(c.Mark())
	inverse := c.Matrix()
	c.Invert(inverse, l)
	c.Gram(dst, inverse.T(), tile.Dense)
}

// start gives the fresh lanes the Θ of their start. Their W lies as far from S toward the start's
// correlation as the dual allows, and so is positive definite even if S is singular.
func (c *columns) start() {
	defer c.Rewind(c.Mark())
	var x, theta tile.Tile
	for lane, live := range c.live {
		s, n := &c.lanes[lane], c.N
		if !live || !s.fresh {
			continue
		}
		if x.Data == nil {
			x, theta = c.Matrix(), c.Matrix()
			c.Gram(x, c.current.Factor, tile.LowerOperand)
			c.UnitDiagonal(x, c.Row(), x)
			c.Mirror(x)
			c.inverseOf(theta, c.current.Factor)
		}
		x.Get(lane, s.dual)
		own, share := c.own(c.thetas, lane), 1.0
		theta.Get(lane, own)
		for i := range n {
			for j := range n {
				k := i*n + j
				// The zeros of an earlier solution come back as rounding.
				if own[k]*own[k] < tile.Epsilon*tile.Epsilon*1e8*own[i*n+i]*own[j*n+j] {
					own[k] = 0
				}
				s.coefficients[k] = 0
				if i != j {
					s.coefficients[k], share = -own[k]/own[i*n+i], min(share, s.bound(i, j)/math.Abs(s.dual[k]-s.correlation[k]))
				}
			}
		}
		floats.Scale(share, s.dual)
		floats.AddScaled(s.dual, 1-share, s.correlation)
		copy(c.own(c.leaps, lane), s.dual)
	}
}

// sweep improves every column of a lane's W, and writes its Θ and its extrapolation.
func (c *columns) sweep(lane int) bool {
	s, l, n, theta := &c.lanes[lane], &c.lasso, c.N, c.own(c.thetas, lane)
	for i, at := 0, 0; i < n; i, at = i+1, at+i {
		copy(c.change[at:], s.dual[i*n:][:i])
	}
	for j := range n {
		tile.Poll(c.context)
		l.w, l.r, l.beta = s.dual, s.correlation[j*n:][:n], s.coefficients[j*n:][:n]
		for i := range n {
			l.bound[i] = s.bound(i, j)
		}
		if !l.solve(j) {
			return false
		}
		unexplained := s.dual[j*n+j] - floats.Dot(l.fitted, l.beta)
		if !(unexplained > 0) {
			return false
		}
		l.fitted[j] = s.dual[j*n+j]
		floats.ScaleTo(theta[j*n:][:n], -1/unexplained, l.beta)
		theta[j*n+j] = 1 / unexplained
		for i, x := range l.fitted {
			s.dual[i*n+j], s.dual[j*n+i] = x, x
		}
	}
	for i, at := 0, 0; i < n; i, at = i+1, at+i {
		for j := range i {
			// Adding zero clears the sign of a zero.
			mean := (theta[i*n+j]+theta[j*n+i])/2 + 0
			theta[i*n+j], theta[j*n+i] = mean, mean
			c.image[at+j], c.change[at+j] = s.dual[i*n+j], s.dual[i*n+j]-c.change[at+j]
		}
	}
	s.extrapolate(c.image, c.change)
	leap := c.own(c.leaps, lane)
	for i, at := 0, 0; i < n; i, at = i+1, at+i {
		for j := range i {
			x := s.confine(c.image[at+j], i, j)
			leap[i*n+j], leap[j*n+i] = x, x
		}
		leap[i*n+i] = s.dual[i*n+i]
	}
	c.iterations[lane]++
	return true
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

// subgradient writes a lane's Z, and returns F + logdet Θ in the data's units.
func (c *columns) subgradient(lane int) (value float64) {
	s, n, z, theta := &c.lanes[lane], c.N, c.own(c.subgradients, lane), c.own(c.thetas, lane)
	copy(z, s.dual)
	for i, scale := range s.scales {
		for j, x := range theta[i*n:][:i] {
			if x != 0 {
				edge := s.correlation[i*n+j] + math.Copysign(s.bound(i, j), x)
				z[i*n+j], z[j*n+i] = edge, edge
			}
		}
		value -= 2 * math.Log(scale)
	}
	return value + floats.Dot(z, theta)
}

// judge measures the round's Θ and W, and ends the lanes that are done.
func (c *columns) judge() {
	defer c.Rewind(c.Mark())
	values, factor, z := c.Scalars().Data, c.Matrix(), c.Matrix()
	for lane, live := range c.live {
		if live {
			values[lane] = c.subgradient(lane)
		}
	}
	duals, growths := c.factorAll(factor, c.duals)
	leaps, _ := c.factorAll(factor, c.leaps)
	logDets, _ := c.factorAll(factor, c.thetas)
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
		if tile.Finite(logDets[lane]) {
			s.value, s.residual = values[lane]-logDets[lane], residuals[lane]
			copy(s.theta, c.own(c.thetas, lane))
		}
		slack, floor := valueSlack(c.N, growths[lane], 0), residualFloor(c.N, growths[lane], math.Sqrt(growths[lane]))
		s.fresh = false
		if leaps[lane] >= duals[lane]-slack {
			copy(s.dual, c.own(c.leaps, lane))
		}
		switch {
		case !tile.Finite(duals[lane]) || math.IsNaN(s.value):
			c.giveUp(lane, 0)
		case s.residual <= c.settings.tolerance:
			c.end(lane, spd.OK, s.value, s.residual, 1)
		case c.iterations[lane] == c.settings.maxIterations:
			c.end(lane, spd.MaxIter, s.value, s.residual, 1)
		case s.observe(s.residual, floor, -duals[lane], slack):
			c.giveUp(lane, floor)
		default:
			c.record(lane, s.value, s.residual, 1)
		}
	}
}

// giveUp ends a lane that can get no further. A residual below 1 proves that there is a solution.
func (c *columns) giveUp(lane int, floor float64) {
	if s := &c.lanes[lane]; s.residual < 1 {
		c.end(lane, c.stuckStatus(s.residual, floor), s.value, s.residual, 1)
	} else {
		c.fail(lane, spd.Diverged)
	}
}

// write gives the lanes that have ended their results, in the data's units.
func (c *columns) write(x tile.Tile) {
	defer c.Rewind(c.Mark())
	for lane, ended := range c.ended {
		if s, theta := &c.lanes[lane], c.own(c.thetas, lane); ended {
			copy(theta, s.theta)
			rescale(theta, s.scales)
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
