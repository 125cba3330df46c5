package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// reweightSolver is majorisation-minimisation for the losses of Student and Tyler, which are
// f(X) = mean φ(xₜᵀX⁻¹xₜ) + logdet X for a concave φ. Replacing φ with its tangents at X gives a function
// that lies above f and touches it at X. Up to a constant, that is the loss gauss for the weighted scatter
//
//	S(X) = mean φ′(xₜᵀX⁻¹xₜ)·xₜxₜᵀ.
//
// Write X(S) for the minimum of gauss for a scatter S, with the penalty, which takes one decomposition.
// Then the plain step, from X to X(S(X)), cannot raise F. This is the iteration of J. T. Kent and D. E.
// Tyler, "Redescending M-estimates of multivariate location and scatter", Ann. Statist., 1991. With a
// penalty, compare Y. Sun, P. Babu and D. P. Palomar, "Regularized Tyler's scatter estimator: existence,
// uniqueness, and algorithms", IEEE Trans. Signal Process., 2014.
//
// The iteration runs on S, and its invariant is that every iterate after the start is X = X(S). So the
// gap S(X) − S, in X's frame, is minus a subgradient of F. Its norm is the residual: that of pg for a
// short step, or a bound on it where F has a kink. S(X) needs no pass of its own, since in X's frame it
// is I − grad f.
//
// Plain steps converge linearly. Each multiplies the error in scale by ρ, the derivative of the scale of
// S(X(S)) in that of S. For Gaussian samples, each multiplies the error in shape by θ = 2ρ/(n+2). Summing
// both geometric series gives the over-relaxed step
//
//	S⁺ = c·S(X) + β·(S(X) − S),   β = θ/(1−θ),   log c = (ρ/(1−ρ) − β)·log(tr X⁻¹S(X) / tr X⁻¹S),
//
// where log c is clipped to [−1, 1], and is zero if ρ ≥ 1. The next S is Anderson's extrapolation of the
// images S⁺, whose residuals are S⁺ − S in X's frame.
//
// A trial is kept only if F does not rise by more than rounding. If an extrapolation fails, its history is
// dropped and the plain step is tried. If that fails too, or rounding hides further progress, the lane
// goes on by pg, which also tells when there is no solution.
var reweightSolver = Solver{
	Owner:    param.Owner{Name: "reweight"},
	yieldsTo: &pgSolver,
	objection: func(p Structure) string {
		if !p.Reweights {
			return "it takes only student, tyler, mcd and gauss with gaps, " +
				"with a penalty of the catalogue and no other term"
		}
		return ""
	},
	new: newReweight,
}

// Reweighter is an Objective whose Structure says Reweights.
type Reweighter interface {
	// StartScatter writes, row by row, the scatter for which the start that was adopted last solves
	// gauss, if there is one, and returns its response.
	StartScatter(dst []float64) (response float64, known bool)
	// SolveGauss sets p.Factor and p.Penalty from a scatter, and p.Noise to the factor by which that
	// magnifies rounding, or to +Inf if it fails. A response that is NaN is found: it is the mean
	// rise in the logs of the solution's eigenvalues, over that in the scatter's. If the loss fixes no
	// scale, the scatter is replaced with its best multiple, and rescaled is true.
	SolveGauss(p *Point, scatter tile.Tile, responses []float64, lanes []bool) (rescaled bool)
	// CompletePenalty follows SolveGauss, which may leave p.Penalty to it. It is given the scatter in the
	// solution's frame.
	CompletePenalty(p *Point, whitened tile.Tile)
	// Revalue sets p.Penalty from p.Factor, which rounding has moved from the solution of gauss.
	Revalue(p *Point, lanes []bool)
	// Reweighting returns what Evaluate and the solver tell each other, besides a Point.
	Reweighting() *Reweighting
}

// Reweighting holds, by lane, the arguments and results of Evaluate that only reweight needs.
type Reweighting struct {
	// Whitener is an argument: the inverse of the point's factor, or the zero Tile to have it found.
	Whitener tile.Tile
	// CenterTolerance is an argument, for a loss that is a minimum over a centre: the norm of the
	// gradient in that centre that may be left. Zero asks for the minimum.
	CenterTolerance []float64
	// CenterGradient gets the norm that was left, or zero if the centre is fixed or at its minimum.
	CenterGradient []float64
	// ScaleResponse gets the derivative of log tr(X⁻¹·S(cX)) in log c at c = 1, where S is the
	// weighted scatter.
	ScaleResponse []float64
}

// NewReweighting returns a Reweighting of zeros, in w's memory.
func NewReweighting(w *geom.Workspace) Reweighting {
	return Reweighting{CenterTolerance: zeros(w).Data, CenterGradient: zeros(w).Data, ScaleResponse: zeros(w).Data}
}

// maxGaussNoise is the magnification of rounding past which a solution of gauss is not worth evaluating.
const maxGaussNoise = 1e8

// source says where a lane's next trial comes from.
type source uint8

const (
	fromStart source = iota
	fromPlainStep
	fromExtrapolation
)

// reweightLane is the state of one lane.
type reweightLane struct {
	anderson
	progress
	source source
	// residual is the current point's. It is NaN if that point is not known to be X(S) for any S.
	residual float64
}

// centerTolerance returns the gradient that the next trial may leave in a joint centre. The centre need
// only converge as fast as X does, except in the plain step, which must not raise F.
func (s *reweightLane) centerTolerance() float64 {
	switch {
	case s.source == fromStart || math.IsNaN(s.residual):
		return math.Inf(1)
	case s.source == fromPlainStep:
		return 0
	}
	return s.residual
}

// reweight runs the lanes in which its descent is suspended. The descent, by pg, runs the others.
type reweight struct {
	*descent
	problem Reweighter
	lanes   []reweightLane
	// responses holds each lane's derivative of the scale of X(S) in that of S, or NaN to have it found.
	responses []float64
	// handedOver marks the lanes that have gone to pg in this round.
	handedOver []bool
	// next and plain hold a row-major matrix for each lane, at offsets: the next trial's S, and the
	// current point's S(X). Only their lower triangles count.
	next, plain []float64
	offsets     []int
	// image and change are scratch for S⁺ and its residual, as packed lower triangles.
	image, change []float64
}

func newReweight(e *engine) method {
	lanes, size, packed := len(e.live), e.N*e.N, triangle(e.N)
	r := reuse.New(e.Store, reweight{
		descent:    newDescent(e, defaultRule),
		problem:    e.objective.(Reweighter),
		lanes:      reuse.Slice[reweightLane](e.Store, lanes),
		responses:  reuse.Slice[float64](e.Store, lanes),
		handedOver: reuse.Slice[bool](e.Store, lanes),
		next:       e.memory(lanes * size),
		plain:      e.memory(lanes * size),
		offsets:    e.matrixOffsets(),
		image:      e.memory(packed),
		change:     e.memory(packed),
	})
	histories := arena(e.memory(lanes * andersonVectors * packed))
	for lane := range r.lanes {
		r.lanes[lane].anderson = newAnderson(packed, &histories)
	}
	return r
}

func (r *reweight) enter(lane int) {
	r.restart(lane)
	r.descents[lane].phase = suspended
	s := &r.lanes[lane]
	s.startAgain()
	r.responses[lane] = math.NaN()
	response, known := r.problem.StartScatter(r.matrixOf(r.next, lane))
	if known {
		r.responses[lane] = response
		s.residual = 0 // Any number will do until the start is evaluated.
	}
}

// startAgain forgets a lane's past, and makes its trial a start whose S is not known.
func (s *reweightLane) startAgain() {
	s.reset()
	s.progress = newProgress()
	s.source = fromStart
	s.residual = math.NaN()
}

// reweights reports whether a lane is live, and has not gone to pg.
func (r *reweight) reweights(lane int) bool {
	return r.live[lane] && r.descents[lane].phase == suspended
}

func (r *reweight) round() {
	clear(r.handedOver)
	r.advance()
	r.restrictTo(r.handedOver)
	if anyLane(r.handedOver) {
		r.problem.Revalue(&r.current, r.handedOver)
	}
	r.descent.round()
}

// advance makes, evaluates and judges one trial in each lane that reweights.
func (r *reweight) advance() {
	defer r.Rewind(r.Mark())
	scatter, gaussNoise := r.Matrix(), r.Scalars().Data
	r.makeTrials(scatter, gaussNoise)
	r.restrictTo(r.selected)
	if !anyLane(r.selected) {
		return
	}
	r.evaluateTrials()
	r.judgeTrials(scatter, gaussNoise)
}

// evaluateTrials evaluates the selected trials. One inverse serves the loss and the estimate of its noise.
func (r *reweight) evaluateTrials() {
	defer r.Rewind(r.Mark())
	t, arguments := &r.trial, r.problem.Reweighting()
	t.Tolerance = r.tolerance
	arguments.Whitener = r.Matrix()
	r.Invert(arguments.Whitener, t.Factor)
	for lane, condition := range conditionsGiven(r.Workspace, t.Factor, arguments.Whitener)[:r.Count] {
		arguments.CenterTolerance[lane] = r.lanes[lane].centerTolerance()
		if r.selected[lane] {
			t.Noise.Data[lane] = startNoise(condition)
		}
	}
	r.objective.Evaluate(t, r.selected)
	// The lanes that pg runs have other factors, and need their centres at the minimum.
	arguments.Whitener = tile.Tile{}
	clear(arguments.CenterTolerance)
}

// makeTrials sets each trial to X(S) or to the start, and selects those worth evaluating. It writes S
// into scatter, and into gaussNoise the factor by which finding X(S) magnified rounding.
func (r *reweight) makeTrials(scatter tile.Tile, gaussNoise []float64) {
	for lane := range r.live {
		r.selected[lane] = r.reweights(lane) && r.lanes[lane].source != fromStart
	}
	r.Pack(scatter, r.next, r.offsets[:r.Count])
	r.Mirror(scatter)
	isComplex := r.structure.Field == geom.Complex
	if isComplex {
		// Rounding leaves S a little off the real forms of complex matrices. Nothing else removes that
		// part, and extrapolation would magnify it.
		r.Conform(scatter)
	}
	r.restrictTo(r.selected)
	if anyLane(r.selected) {
		rescaled := r.problem.SolveGauss(&r.trial, scatter, r.responses, r.selected)
		if rescaled || isComplex {
			r.Unpack(r.next, r.offsets[:r.Count], scatter)
		}
	}
	for lane := range r.Count {
		if !r.reweights(lane) {
			continue
		}
		gaussNoise[lane] = r.trial.Noise.Data[lane]
		switch {
		case r.lanes[lane].source == fromStart:
			r.selected[lane] = true
			gaussNoise[lane] = 0
			r.placeTrial(lane)
		case !(gaussNoise[lane] < maxGaussNoise):
			r.selected[lane] = false
			r.reject(lane)
		}
	}
}

// reject follows a failed extrapolation with the plain step, and any other failed trial with pg.
func (r *reweight) reject(lane int) {
	s := &r.lanes[lane]
	if s.source != fromExtrapolation {
		r.handOver(lane)
		return
	}
	s.reset()
	r.responses[lane] = math.NaN()
	r.planPlainStep(lane)
}

// planPlainStep makes the current point's S(X) a lane's next scatter.
func (r *reweight) planPlainStep(lane int) {
	r.lanes[lane].source = fromPlainStep
	copy(r.matrixOf(r.next, lane), r.matrixOf(r.plain, lane))
}

// handOver lets pg go on from a lane's current point.
func (r *reweight) handOver(lane int) {
	r.resume(lane)
	r.handedOver[lane] = true
}

// weightedScatters describes S(X) at the trials.
type weightedScatters struct {
	// These are S(X), the same in X's frame, and the gap in that frame.
	images, whitened, gaps matrixRows
	gapNorms               []float64
}

// matrixRows holds a matrix for each lane, whose rows are contiguous.
type matrixRows struct {
	data              []float64
	laneStep, rowStep int
}

// lowerRow returns row i of a lane's lower triangle.
func (m *matrixRows) lowerRow(lane, i int) []float64 {
	return m.data[lane*m.laneStep+i*m.rowStep:][:i+1]
}

// measure finds S(X) from the trials' gradients, and compares it with the S in scatter, which it overwrites.
func (r *reweight) measure(scatter tile.Tile) weightedScatters {
	t := &r.trial
	whitened, image, gap := r.Matrix(), r.Matrix(), scatter
	r.Scale(whitened, -1, t.Gradient)
	if !r.structure.Proximal {
		// Without a penalty X(S) is S, so the gap is minus the gradient.
		r.Apply(tile.Copy, gap, whitened)
	}
	r.Map(tile.Add, whitened.Diagonal(), whitened.Diagonal(), r.Constant(1))
	if r.structure.Proximal {
		r.Whiten(t.Factor, scatter)
		r.problem.CompletePenalty(t, scatter)
		r.Map(tile.Sub, gap, whitened, scatter)
	}
	r.Congruence(image, t.Factor, whitened, r.Matrix(), tile.LowerOperand)
	return weightedScatters{
		images:   r.byRows(image),
		whitened: r.byRows(whitened),
		gaps:     r.byRows(gap),
		gapNorms: r.norms(gap),
	}
}

// byRows returns each lane's matrix, in a new tile's memory if the lanes are interleaved.
func (r *reweight) byRows(a tile.Tile) matrixRows {
	if r.Width == 1 {
		return matrixRows{a.Data, a.PanelStep, a.RowStep}
	}
	matrices := r.Matrix().Data
	r.Unpack(matrices, r.offsets[:r.Count], a)
	return matrixRows{matrices, r.N * r.N, r.N}
}

// judgeTrials moves the selected lanes to their trials, or rejects those. It overwrites scatter.
func (r *reweight) judgeTrials(scatter tile.Tile, gaussNoise []float64) {
	c, t := &r.current, &r.trial
	scatters := r.measure(scatter)
	var distances tile.Tile
	for lane, selected := range r.selected {
		if !selected {
			continue
		}
		s := &r.lanes[lane]
		if t.CenterReset.Data[lane] != 0 {
			s.startAgain()
		}
		value, noise := t.objective(lane), t.Noise.Data[lane]
		slack := valueSlack(r.N, noise, math.Abs(t.Smooth.Data[lane])+math.Abs(t.Penalty.Data[lane]))
		reliable := tile.Finite(value) && noise < 1/math.Sqrt(tile.Epsilon)
		r.selected[lane] = reliable && (s.source == fromStart || value <= c.objective(lane)+slack)
		if !r.selected[lane] {
			r.reject(lane)
			continue
		}
		if s.source != fromStart {
			if math.IsNaN(s.residual) && r.out.Trace != nil {
				// A start with no S has no gap, so the trace shows the length of the step from it.
				if distances.Data == nil {
					distances = r.Scalars()
					r.RelativeFunction(tile.LogNorm, distances, c.Factor, t.Factor)
				}
				s.residual = distances.Data[lane]
			}
			r.record(lane, c.objective(lane), s.residual, 1)
			r.iterations[lane]++
		}
		r.endOrPlan(lane, &scatters, tile.Epsilon*gaussNoise[lane], slack)
	}
	// A lane that goes to pg is evaluated again, so it needs no gradient.
	r.keepFactors()
	for lane, selected := range r.selected {
		if selected {
			c.takeValues(t, lane)
		}
	}
}

// keepFactors makes the selected trials' factors the current ones. Unless another lane needs its own, the two
// tiles change places.
func (r *reweight) keepFactors() {
	c, t := &r.current, &r.trial
	for lane, selected := range r.selected {
		if !selected && (r.live[lane] || r.ended[lane]) {
			r.copyWhere(r.selected, assignment{&c.Factor, &t.Factor})
			return
		}
	}
	c.Factor, t.Factor = t.Factor, c.Factor
}

// endOrPlan ends a lane at the trial that it has accepted, or plans the next. floor is the part of the
// residual that rounding in X(S) may have hidden, and slack is the rounding in F.
func (r *reweight) endOrPlan(lane int, scatters *weightedScatters, floor, slack float64) {
	s := &r.lanes[lane]
	plain := r.matrixOf(r.plain, lane)
	for i := range r.N {
		copy(plain[i*r.N:], scatters.images.lowerRow(lane, i))
	}
	if s.source == fromStart && math.IsNaN(s.residual) {
		r.planPlainStep(lane)
		return
	}
	value := r.trial.objective(lane)
	s.residual = scatters.gapNorms[lane] + floor + r.problem.Reweighting().CenterGradient[lane]
	s.observe(s.residual, value, slack)
	// Handing over to pg loses nothing, so the shorter patience applies at any residual.
	stuck := s.stuck(s.residual, math.Inf(1))
	limitedByRounding := floor > r.tolerance/2 && s.residual < 16*floor
	switch {
	case s.source != fromStart && s.residual <= r.tolerance:
		r.end(lane, spd.OK, value, s.residual, 1)
	case r.iterations[lane] == r.maxSteps:
		r.end(lane, spd.MaxIter, value, s.residual, 1)
	case stuck || limitedByRounding:
		r.handOver(lane)
	default:
		r.planExtrapolation(lane, scatters)
	}
}

// overRelaxation returns the c and β of a lane's over-relaxed step, from its S(X) and gap in X's frame.
func (r *reweight) overRelaxation(lane int, scatters *weightedScatters) (c, beta float64) {
	n := r.N
	var trace, gapTrace float64
	for i := range n {
		trace += scatters.whitened.lowerRow(lane, i)[i]
		gapTrace += scatters.gaps.lowerRow(lane, i)[i]
	}
	rho := r.problem.Reweighting().ScaleResponse[lane] * r.responses[lane]
	beta = 2 * rho / (float64(n+2) - 2*rho)
	if rho < 1 && gapTrace < trace {
		logC := (beta - rho/(1-rho)) * math.Log1p(-gapTrace/trace)
		return math.Exp(min(max(logC, -1), 1)), beta
	}
	return 1, beta
}

// planExtrapolation makes the extrapolation of S⁺ a lane's next scatter.
func (r *reweight) planExtrapolation(lane int, scatters *weightedScatters) {
	s, n := &r.lanes[lane], r.N
	scatter := r.matrixOf(r.next, lane)
	c, beta := r.overRelaxation(lane, scatters)
	for i := range n {
		combine(r.image[triangle(i):][:i+1], c+beta, scatters.images.lowerRow(lane, i), -beta, scatter[i*n:])
		combine(r.change[triangle(i):][:i+1],
			1+beta, scatters.gaps.lowerRow(lane, i), c-1, scatters.whitened.lowerRow(lane, i))
	}
	// The first step is too long for the map to be nearly affine over it, so it stays out of the history.
	if s.source != fromStart {
		s.extrapolate(r.image, r.change)
	}
	for i := range n {
		copy(scatter[i*n:], r.image[triangle(i):][:i+1])
	}
	s.source = fromExtrapolation
}

// combine sets dst = a·x + b·y.
func combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for k := range dst {
		dst[k] = a*x[k] + b*y[k]
	}
}
