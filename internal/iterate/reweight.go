package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// The losses of Student and Tyler lie under gauss for the samples as X weights them, and touch it
// at X. So the solution of gauss for that weighted scatter S(X) cannot raise F, and with a
// penalty it takes one decomposition.
//
// Each iterate solves gauss for some scatter S. Then S(X) − S, in X's frame, is minus a
// subgradient of F. Its norm is the residual: pg's for a short step, or a bound on that where F
// has a kink. The next S is S(X), moved along the scale and extrapolated, if that lowers F. A lane
// that can get no further this way goes on by pg, which also tells when there is no solution.
var reweightSolver = Solver{
	Owner: param.Owner{Name: "reweight"}, yieldsTo: &pgSolver,
	objection: func(p Structure) string {
		if !p.Reweights {
			return "it takes only student and tyler, with a penalty of the catalogue and no other term"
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
	// scale, the scatter is replaced with its best multiple.
	SolveGauss(p *Point, scatter tile.Tile, responses []float64, lanes []bool)
	// Revalue sets p.Penalty from p.Factor, which rounding has moved from the solution of gauss.
	Revalue(p *Point, lanes []bool)
	// Reweighting returns what Evaluate and the solver tell each other, besides a Point.
	Reweighting() *Reweighting
}

// Reweighting holds, by lane, the arguments and results of Evaluate that only reweight needs.
type Reweighting struct {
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

// mostNoise is the magnification of rounding past which a solution of gauss is not worth trying.
const mostNoise = 1e8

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
	// residual is the current point's, or NaN if it has no scatter.
	residual float64
}

type reweight struct {
	*descent
	problem   Reweighter
	lanes     []reweightLane
	responses []float64
	offsets   []int
	handed    []bool // to pg, in this round
	// These hold a row-major matrix for each lane: the next trial's S, and the current S(X).
	next, plain []float64
	// image and change are scratch for lower triangles.
	image, change []float64
}

func newReweight(e *engine) method {
	count, size, triangle := len(e.live), e.N*e.N, e.N*(e.N+1)/2
	r := &reweight{
		descent: newDescent(e, pgDefaults.rule()), problem: e.objective.(Reweighter),
		lanes: make([]reweightLane, count), responses: make([]float64, count), offsets: make([]int, count), handed: make([]bool, count),
		next: e.memory(count * size), plain: e.memory(count * size), image: e.memory(triangle), change: e.memory(triangle),
	}
	histories := e.memory(count * andersonVectors * triangle)
	for lane := range r.lanes {
		r.lanes[lane].anderson = newAnderson(histories[lane*andersonVectors*triangle:][:andersonVectors*triangle])
		r.offsets[lane] = lane * size
	}
	return r
}

func (r *reweight) own(matrices []float64, lane int) []float64 {
	return matrices[r.offsets[lane]:][:r.N*r.N]
}

func (r *reweight) enter(lane int) {
	r.restart(lane)
	s, known := &r.lanes[lane], false
	s.forget()
	r.walkers[lane].phase, s.progress, s.source, s.residual = elsewhere, newProgress(), fromStart, 0
	r.responses[lane], known = r.problem.StartScatter(r.own(r.next, lane))
	if !known {
		r.responses[lane], s.residual = math.NaN(), math.NaN()
	}
}

func (r *reweight) round() {
	clear(r.handed)
	r.advance()
	if r.only(r.handed) {
		r.problem.Revalue(&r.current, r.handed)
	}
	r.descent.round()
}

func (r *reweight) advance() {
	defer r.Rewind(r.Mark())
	scatter, noise := r.Matrix(), r.Scalars().Data
	for lane, live := range r.live {
		r.selected[lane] = live && r.walkers[lane].phase == elsewhere && r.lanes[lane].source != fromStart
	}
	r.Pack(scatter, r.next, r.offsets[:r.Count])
	if r.structure.Field == geom.Complex {
		// Nothing else would keep extrapolation from magnifying the part that is no real form.
		r.Conform(scatter)
	}
	if r.only(r.selected) {
		r.problem.SolveGauss(&r.trial, scatter, r.responses, r.selected)
		r.Unpack(r.next, r.offsets[:r.Count], scatter)
	}
	for lane, live := range r.live[:r.Count] {
		noise[lane] = r.trial.Noise.Data[lane]
		switch {
		case !live || r.walkers[lane].phase != elsewhere:
		case r.lanes[lane].source == fromStart:
			r.selected[lane], noise[lane] = true, 0
			r.placeTrial(lane)
		case !(noise[lane] < mostNoise):
			r.selected[lane] = false
			r.reject(lane)
		}
	}
	if r.only(r.selected) {
		for lane := range r.Count {
			r.problem.Reweighting().CenterTolerance[lane] = r.lanes[lane].leeway()
		}
		r.evaluate()
		r.judgeTrials(scatter, noise)
		clear(r.problem.Reweighting().CenterTolerance)
	}
}

// leeway returns how unsettled the next trial's centre may be. It need only keep up with X, unless
// the step is the one that must lower F.
func (s *reweightLane) leeway() float64 {
	switch {
	case s.source == fromStart || math.IsNaN(s.residual):
		return math.Inf(1)
	case s.source == fromPlainStep:
		return 0
	}
	return s.residual
}

// reject falls back on the plain step, or if that has failed on pg.
func (r *reweight) reject(lane int) {
	s := &r.lanes[lane]
	if s.source != fromExtrapolation {
		r.handOver(lane)
		return
	}
	s.forget()
	s.source, r.responses[lane] = fromPlainStep, math.NaN()
	copy(r.own(r.next, lane), r.own(r.plain, lane))
}

func (r *reweight) handOver(lane int) {
	r.restart(lane)
	r.walkers[lane].steps, r.handed[lane] = r.iterations[lane], true
}

// measured is what the trials' weighted scatters say.
type measured struct {
	// These hold a row-major matrix for each lane: S(X), it in X's frame, and S(X) − S there.
	images, weighted, gaps []float64
	residuals              []float64
}

// measure destroys scatter.
func (r *reweight) measure(scatter tile.Tile) measured {
	t, weighted, image := &r.trial, r.Matrix(), r.Matrix()
	flat := func(a tile.Tile) []float64 {
		rows := r.Matrix().Data
		r.Unpack(rows, r.offsets[:r.Count], a)
		return rows
	}
	r.Scale(weighted, -1, t.Gradient)
	if !r.structure.Proximal {
		r.Apply(tile.Copy, scatter, weighted)
	}
	r.Map(tile.Add, weighted.Diagonal(), weighted.Diagonal(), r.Constant(1))
	if r.structure.Proximal {
		r.Whiten(t.Factor, scatter)
		r.Map(tile.Sub, scatter, weighted, scatter)
	}
	r.Congruence(image, t.Factor, weighted, r.Matrix(), tile.LowerOperand)
	return measured{flat(image), flat(weighted), flat(scatter), r.norms(scatter)}
}

func (r *reweight) judgeTrials(scatter tile.Tile, noise []float64) {
	c, t, m := &r.current, &r.trial, r.measure(scatter)
	var distances tile.Tile
	for lane, selected := range r.selected {
		if !selected {
			continue
		}
		s, value := &r.lanes[lane], t.objective(lane)
		if t.CenterReset.Data[lane] != 0 {
			s.forget()
			s.progress, s.source, s.residual = newProgress(), fromStart, math.NaN()
		}
		slack := valueSlack(r.N, t.Noise.Data[lane], math.Abs(t.Smooth.Data[lane])+math.Abs(t.Penalty.Data[lane]))
		sound := tile.Finite(value) && t.Noise.Data[lane] < 1/math.Sqrt(tile.Epsilon)
		r.selected[lane] = sound && (s.source == fromStart || value <= c.objective(lane)+slack)
		if !r.selected[lane] {
			r.reject(lane)
			continue
		}
		if s.source != fromStart {
			if math.IsNaN(s.residual) && r.out.Trace != nil {
				// A start that was given has only the length of its step.
				if distances.Data == nil {
					distances = r.Scalars()
					r.RelativeFunction(tile.LogNorm, distances, c.Factor, t.Factor)
				}
				s.residual = distances.Data[lane]
			}
			r.record(lane, c.objective(lane), s.residual, 1)
			r.iterations[lane]++
		}
		r.goOn(lane, &m, tile.Epsilon*noise[lane], slack)
	}
	r.keepTrials()
}

// goOn ends a lane at its trial, or prepares the next. floor is the part of the residual that
// solving gauss may have hidden.
func (r *reweight) goOn(lane int, m *measured, floor, slack float64) {
	s, value, image := &r.lanes[lane], r.trial.objective(lane), r.own(m.images, lane)
	copy(r.own(r.plain, lane), image)
	if s.source == fromStart && math.IsNaN(s.residual) {
		s.source = fromPlainStep
		copy(r.own(r.next, lane), image)
		return
	}
	s.residual = m.residuals[lane] + floor + r.problem.Reweighting().CenterGradient[lane]
	switch {
	case s.source != fromStart && s.residual <= r.tolerance:
		r.end(lane, spd.OK, value, s.residual, 1)
	case r.iterations[lane] == r.maxSteps:
		r.end(lane, spd.MaxIter, value, s.residual, 1)
	case s.observe(s.residual, math.Inf(1), value, slack), floor > r.tolerance/2 && s.residual < 16*floor:
		r.handOver(lane)
	default:
		r.extrapolate(lane, image, r.own(m.weighted, lane), r.own(m.gaps, lane))
	}
}

// extrapolate sets a lane's next scatter.
func (r *reweight) extrapolate(lane int, image, weighted, gap []float64) {
	s, n, next := &r.lanes[lane], r.N, r.own(r.next, lane)
	var trace, rise float64
	for i := range n {
		trace, rise = trace+weighted[i*n+i], rise+gap[i*n+i]
	}
	// Plain steps would shrink the error in scale by this ratio each, and for Gaussian samples that
	// in shape by 2/(n+2) of it. Take them all at once.
	gain, ratio := 1.0, r.problem.Reweighting().ScaleResponse[lane]*r.responses[lane]
	beyond := 2 * ratio / (float64(n+2) - 2*ratio)
	if ratio < 1 && rise < trace {
		gain = math.Exp(min(max((beyond-ratio/(1-ratio))*math.Log1p(-rise/trace), -1), 1))
	}
	for i, at := 0, 0; i < n; i, at = i+1, at+i+1 {
		for j := range i + 1 {
			k := i*n + j
			r.image[at+j], r.change[at+j] = gain*image[k]+beyond*(image[k]-next[k]), (1+beyond)*gap[k]+(gain-1)*weighted[k]
		}
	}
	// The first step is too long to say much about the last ones.
	if s.source != fromStart {
		s.extrapolate(r.image, r.change)
	}
	for i, at := 0, 0; i < n; i, at = i+1, at+i+1 {
		for j, x := range r.image[at:][:i+1] {
			next[i*n+j], next[j*n+i] = x, x
		}
	}
	s.source = fromExtrapolation
}
