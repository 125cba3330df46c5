package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// loss is the part of a problem that comes from its item.
type loss interface {
	// stage loads the items of a staging, and fills in what it knows.
	stage(s *staging)
	// evaluate sets f and h, which start at zero.
	evaluate(p *iterate.Point, live []bool)
}

// carried is a tile of problem data, for the staged and for the running lanes.
type carried struct{ staged, running tile.Tile }

// Objective is one worker's problem: a loss, a proximal term and the user's own.
type Objective struct {
	*Spec
	w *geom.Workspace
	// data works on one item at a time, with its samples or members in the lanes.
	data *geom.Workspace

	loss    loss
	group   *group    // the loss, if it is one
	penalty *spectral // nil if there is none
	// quartic is c in g = c·(logdet X)⁴, or zero.
	quartic float64
	own     *callbacks

	// targets holds the factors of the penalty's P.
	targets *carried
	carried []*carried
	held    *heldTiles
	staging staging
}

// New builds the objective for up to the given number of lanes of w.
func New(w *geom.Workspace, spec *Spec, lanes int) *Objective {
	o := &Objective{Spec: spec, w: w, data: geom.AcquireForData(spec.Backend, spec.N), penalty: newSpectral(&spec.Problem)}
	o.staging = newStaging(w)
	o.own = newCallbacks(o, lanes)
	switch spec.Loss {
	case problems.Gauss:
		o.loss = newGauss(o)
	case problems.Student, problems.Tyler:
		o.loss = newElliptical(o, lanes)
	case problems.Mean, problems.Median, problems.TrimmedMean, problems.Feasible:
		o.group = newGroup(o, lanes)
		o.loss = o.group
	case problems.TraceDC:
		o.loss, o.penalty = newTraceDC(o), trace(spec.Lambda)
	case problems.Broadcast:
		o.loss, o.penalty = newBroadcast(o), box(0, 1)
	case problems.LogDetCubic:
		o.loss, o.quartic = &logDetPowers{o, 3, 1}, 1./12
	case problems.LogDetQuartic:
		o.loss, o.quartic = &logDetPowers{o, 0, 2}, 1
	case problems.LogDetDist:
		o.loss, o.penalty = &logDetPowers{o, 4, 0}, dist(spec.Lambda)
	case problems.Custom:
		o.loss = &logDetPowers{o, 0, 0}
	}
	if o.penalty != nil {
		o.targets = o.carry()
	}
	return o
}

// Close releases what the objective holds.
func (o *Objective) Close() { o.data.Release() }

func (o *Objective) carry() *carried {
	c := &carried{o.w.Matrix(), o.w.Matrix()}
	o.carried = append(o.carried, c)
	return c
}

// Adopt implements iterate.Objective.
func (o *Objective) Adopt(lane, staged int) {
	for _, c := range o.carried {
		c.running.CopyLane(lane, &c.staged, staged)
	}
	if o.held != nil {
		o.held.adopt(lane, staged)
	}
	if o.group != nil {
		o.group.vertices[lane] = vertex{tried: -1}
	}
	o.own.items[lane], o.own.faults[lane] = o.staging.first+staged, spd.OK
}

// Evaluate implements iterate.Objective.
func (o *Objective) Evaluate(p *iterate.Point, live []bool) {
	clear(p.Smooth.Data)
	clear(p.Subtracted.Data)
	o.w.Apply(tile.Copy, p.Gradient, o.w.Constant(0))
	if p.Subgradient.Data != nil {
		o.w.Apply(tile.Copy, p.Subgradient, o.w.Constant(0))
	}
	o.loss.evaluate(p, live)
	if o.penalty != nil && o.penalty.concave != nil {
		o.addSpectral(p.Subtracted, p.Subgradient, p, live, o.penalty.concave)
	}
	o.own.add(o.Smooth, p.Smooth, p.Gradient, p, live)
	o.own.add(o.Subtracted, p.Subtracted, p.Subgradient, p, live)
	if o.Loss == problems.Median {
		o.group.settleVertices(p, live)
	}
}

// Prox implements iterate.Objective.
func (o *Objective) Prox(s *iterate.Step, live []bool) {
	switch {
	case o.penalty != nil:
		o.spectralProx(s, live)
	case o.quartic != 0:
		o.quarticProx(s, live)
	default:
		o.own.prox(s, live)
	}
}

// Constrain implements iterate.Objective. The user's constraints come first.
func (o *Objective) Constrain(value, gradient, factor tile.Tile, which []int, live []bool) {
	if o.Loss == problems.Feasible {
		o.group.constrain(value, gradient, factor, which, live)
	}
	o.own.constrain(value, gradient, factor, which, live)
}

// Fault implements iterate.Objective.
func (o *Objective) Fault(lane int) spd.Status { return o.own.faults[lane] }

// WantsLeap implements iterate.Objective.
func (o *Objective) WantsLeap(lane int) bool { return o.group != nil && o.group.vertices[lane].wanted }

// Leap implements iterate.Objective.
func (o *Objective) Leap(p *iterate.Point, lane int) { o.group.leap(p, lane) }

// Lipschitz implements iterate.Objective, for the mean. The curvature of ½d² is
// at most 1 + d/√2, and the weighted mean of d is at most √(2F).
func (o *Objective) Lipschitz(value float64) float64 { return 1 + math.Sqrt(max(value, 0)) }

// Finish implements iterate.Objective.
func (o *Objective) Finish(x []float64) {
	if o.Loss != problems.Tyler || o.penalty != nil || o.hasOwnTerms() {
		return
	}
	mean := 0.0
	for i := range o.N {
		mean += x[i*o.N+i] / float64(o.N)
	}
	for i := range x {
		x[i] /= mean
	}
}

// heldTiles gives each staged or running item a tile of the data workspace, for
// its samples or members. Adopting an item hands its tile over.
type heldTiles struct {
	staged, running, spare []tile.Tile
	create                 func() tile.Tile
}

func (o *Objective) hold(lanes int, create func() tile.Tile) {
	o.held = &heldTiles{staged: make([]tile.Tile, lanes), running: make([]tile.Tile, lanes), create: create}
}

// stage returns a staged lane's tile. The data workspace must not be rewound past
// it.
func (h *heldTiles) stage(lane int) tile.Tile {
	switch last := len(h.spare) - 1; {
	case h.staged[lane].Data != nil:
	case last >= 0:
		h.staged[lane], h.spare = h.spare[last], h.spare[:last]
	default:
		h.staged[lane] = h.create()
	}
	return h.staged[lane]
}

func (h *heldTiles) adopt(lane, staged int) {
	if h.running[lane].Data != nil {
		h.spare = append(h.spare, h.running[lane])
	}
	h.running[lane], h.staged[staged] = h.staged[staged], tile.Tile{}
}
