package iterate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// refit is the solver columns for a signal with gaps. It is the iteration of reweight, with the graphical
// lasso for X(S): that of N. Städler and P. Bühlmann, "Missing values: sparse inverse covariance estimation and
// an extension to sparse regression", Stat. Comput., 2012, under Anderson's extrapolation.
//
// An iteration is one whole solve by columns, from the last iterate. The first, for the staged scatter, gives
// the start. The residual is the norm of S(X) − S in X's frame plus the residual of that solve, which
// together bound a subgradient of F. A trial is kept only if F does not rise by more than rounding.
type refit struct {
	*engine
	problem Reweighter
	// inner solves for each lane's next scatter, with an engine of its own whose items are the lanes.
	inner *columns
	trial Point
	lanes []refitLane
	// tried marks the lanes whose trial is worth evaluating, and then those that move to it.
	tried []bool
	// change is scratch for a lane's S(X) − S in X's frame.
	change []float64
}

// refitLane is the state of one lane.
type refitLane struct {
	reweightLane
	// These are row-major: the next trial's S, and the current point's S(X) and Θ.
	next, plain, theta []float64
	// bounds has the λᵢⱼ for the staged scatter's correlations, and scales the reciprocals of its deviations.
	bounds, scales []float64
}

// columnsTightening is how many times smaller the tolerance of each solve by columns is.
const columnsTightening = 8

func newRefit(e *engine) method {
	lanes, n := len(e.live), e.N
	size := n * n
	r := &refit{
		engine:  e,
		problem: e.objective.(Reweighter),
		trial:   newPoint(e.Workspace, false),
		lanes:   make([]refitLane, lanes),
		tried:   make([]bool, lanes),
		change:  e.memory(size),
	}
	memory := arena(e.memory(lanes * (n + (4+andersonVectors)*size)))
	for lane := range r.lanes {
		s := &r.lanes[lane]
		s.anderson = newAnderson(size, &memory)
		s.next, s.plain, s.theta = memory.take(size), memory.take(size), memory.take(size)
		s.bounds, s.scales = memory.take(size), memory.take(n)
	}
	r.inner = newColumns(r.innerEngine(), r)
	e.write = r.write
	return r
}

func (r *refit) innerEngine() *engine {
	lanes := len(r.live)
	inner := *r.engine
	inner.settings = &Settings{tolerance: r.settings.tolerance / columnsTightening, maxIterations: 1000}
	inner.current = newPoint(r.Workspace, false)
	inner.live, inner.ended = make([]bool, lanes), make([]bool, lanes)
	inner.item, inner.iterations = make([]int, lanes), make([]int, lanes)
	for lane := range inner.item {
		inner.item[lane] = lane
	}
	inner.out = &Output{
		X:          r.memory(lanes * r.N * r.N),
		Status:     make([]spd.Status, lanes),
		Iterations: make([]int, lanes),
		Objective:  make([]float64, lanes),
		Residual:   make([]float64, lanes),
	}
	return &inner
}

// Covariance implements Sparse, for the inner solver.
func (r *refit) Covariance(lane int, dst []float64) { copy(dst, r.lanes[lane].next) }

// Penalties implements Sparse. They stay the same in the data's units, so that every solve is for one F.
func (r *refit) Penalties(lane int, dst, scales []float64) {
	s, n := &r.lanes[lane], r.N
	for i := range n {
		for j := range i + 1 {
			ratio := scales[i] / s.scales[i] * (scales[j] / s.scales[j])
			setSymmetric(dst, n, i, j, min(s.bounds[i*n+j]*ratio, math.MaxFloat64))
		}
	}
}

// WantsPrecision implements Sparse.
func (r *refit) WantsPrecision() bool { return false }

func (r *refit) enter(lane int) {
	s := &r.lanes[lane]
	s.startAgain()
	r.problem.StartScatter(s.next)
	for i := range s.scales {
		s.scales[i] = 1 / math.Sqrt(s.next[i*r.N+i])
	}
	r.objective.(Sparse).Penalties(lane, s.bounds, s.scales)
}

func (r *refit) round() {
	defer r.Rewind(r.Mark())
	t := &r.trial
	r.makeTrials()
	for lane := range r.Count {
		r.problem.Reweighting().CenterTolerance[lane] = r.lanes[lane].centerTolerance()
	}
	r.objective.Evaluate(t, r.tried)

	whitened, image, gap := r.Matrix(), r.Matrix(), r.Matrix()
	for lane := range r.Count {
		gap.Set(lane, r.lanes[lane].next)
	}
	r.Whiten(t.Factor, gap)
	r.Scale(whitened, -1, t.Gradient)
	r.Map(tile.Add, whitened.Diagonal(), whitened.Diagonal(), r.Constant(1))
	r.Map(tile.Sub, gap, whitened, gap)
	r.Congruence(image, t.Factor, whitened, r.Matrix(), tile.LowerOperand)
	for lane, live := range r.live {
		if !live {
			continue
		}
		r.tried[lane] = r.tried[lane] && r.isAcceptable(lane)
		if !r.tried[lane] {
			r.reject(lane)
			continue
		}
		image.Get(lane, r.lanes[lane].plain)
		gap.Get(lane, r.change)
		r.accept(lane)
	}
	r.copyWhere(r.tried, assignment{&r.current.Factor, &t.Factor})
}

// makeTrials solves the graphical lasso for each live lane's next scatter, and sets the trial's factor,
// penalty and noise. It marks the lanes that have a solution as tried.
func (r *refit) makeTrials() {
	defer r.Rewind(r.Mark())
	inner, t := r.inner, &r.trial
	r.Apply(tile.Copy, inner.current.Factor, r.current.Factor)
	for lane, live := range r.live {
		inner.live[lane], inner.ended[lane], inner.iterations[lane] = live, false, 0
		if live {
			inner.enter(lane)
		}
	}
	for anyLane(inner.live) {
		inner.round()
	}
	inner.write(t.Factor)
	growth := r.Scalars()
	r.Cholesky(t.Factor, growth)
	r.ClearUpper(t.Factor)
	for lane, live := range r.live {
		r.tried[lane] = live && keepsIterate(inner.out.Status[lane]) && tile.Finite(growth.Data[lane])
		if !r.tried[lane] {
			continue
		}
		t.Noise.Data[lane] = growth.Data[lane]
		t.Penalty.Data[lane] = 0
		for k, x := range inner.lanes[lane].theta {
			t.Penalty.Data[lane] += inner.lanes[lane].bounds[k] * math.Abs(x)
		}
	}
}

// slack returns the rounding in a lane's F.
func (r *refit) slack(lane int) float64 {
	t := &r.trial
	return valueSlack(r.N, t.Noise.Data[lane], math.Abs(t.Smooth.Data[lane])+t.Penalty.Data[lane])
}

func (r *refit) isAcceptable(lane int) bool {
	value := r.trial.objective(lane)
	return tile.Finite(value) && (r.lanes[lane].source == fromStart || value <= r.current.objective(lane)+r.slack(lane))
}

// reject follows a failed extrapolation with the plain step. Any other failure ends the lane.
func (r *refit) reject(lane int) {
	s := &r.lanes[lane]
	switch s.source {
	case fromExtrapolation:
		s.reset()
		s.source = fromPlainStep
		copy(s.next, s.plain)
	case fromStart:
		r.fail(lane, spd.Diverged)
	default:
		r.end(lane, r.stuckStatus(s.residual, r.floor(lane)), r.current.objective(lane), s.residual, 1)
	}
}

// floor returns the residual that rounding alone can cause at a lane's current point.
func (r *refit) floor(lane int) float64 {
	growth := r.current.Noise.Data[lane]
	return residualFloor(r.N, growth, math.Sqrt(growth))
}

// accept moves a lane to its trial, whose S(X) is in plain, and ends it or extrapolates.
func (r *refit) accept(lane int) {
	s := &r.lanes[lane]
	if s.source != fromStart {
		r.record(lane, r.current.objective(lane), s.residual, 1)
		r.iterations[lane]++
	}
	r.current.takeValues(&r.trial, lane)
	copy(s.theta, r.matrixOf(r.inner.thetas, lane))
	value := r.current.objective(lane)
	s.residual = floats.Norm(r.change, 2) + r.inner.out.Residual[lane] + r.problem.Reweighting().CenterGradient[lane]
	s.observe(s.residual, value, r.slack(lane))
	switch {
	case s.residual <= r.settings.tolerance:
		r.end(lane, spd.OK, value, s.residual, 1)
	case r.iterations[lane] == r.settings.maxIterations:
		r.end(lane, spd.MaxIter, value, s.residual, 1)
	case s.stuck(s.residual, r.floor(lane)):
		r.end(lane, r.stuckStatus(s.residual, r.floor(lane)), value, s.residual, 1)
	default:
		r.planExtrapolation(s)
	}
}

// planExtrapolation sets a lane's next scatter. An extrapolation must leave every variance positive.
func (r *refit) planExtrapolation(s *refitLane) {
	copy(s.next, s.plain)
	s.extrapolate(s.next, r.change)
	s.source = fromExtrapolation
	for i := range r.N {
		if !(s.next[i*r.N+i] > 0) {
			s.reset()
			s.source = fromPlainStep
			copy(s.next, s.plain)
			return
		}
	}
}

// write gives the lanes that have ended their results.
func (r *refit) write(x tile.Tile) {
	if !r.objective.(Sparse).WantsPrecision() {
		r.Gram(x, r.current.Factor, tile.LowerOperand)
		return
	}
	for lane, ended := range r.ended {
		if ended {
			x.Set(lane, r.lanes[lane].theta)
		}
	}
}
