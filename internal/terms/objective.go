package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/reuse"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Objective is one worker's problem: a loss, a proximal term and the user's own.
type Objective struct {
	*Spec
	w *geom.Workspace
	// data works on one item at a time, with its samples or members in the lanes.
	data *geom.Workspace

	loss    loss
	group   *group    // the loss, if it is one
	mcd     *mcd      // the loss, if it is that
	penalty *spectral // nil if there is none
	// ridgePoles is nil if every solution of gauss takes an eigendecomposition.
	ridgePoles *ridgePoles
	// quartic is c in g = c·(logdet X)⁴, or zero.
	quartic   float64
	callbacks *callbacks
	// scaleFree says that the loss, with any terms of the user's, is the same for every multiple of X.
	scaleFree bool
	// finish, if not nil, normalises a solution on its way to the output.
	finish func(x []float64)

	// targets holds the factors of the penalty's P.
	targets *perLane
	// identityTarget says that every P is the identity.
	identityTarget bool

	// perLane heads the list of the tiles whose lanes Adopt copies.
	perLane *perLane
	// laneData has each item's samples or members, or is nil if the loss keeps none.
	laneData *laneData
	staging  staging
	// spectrum and spectrumCopy are scratch for one lane's u.
	spectrum, spectrumCopy []float64
	// solvable is scratch for the lanes whose scatter gauss can be solved for.
	solvable []bool

	reweighting iterate.Reweighting
}

// New builds the objective for up to the given number of lanes of w.
func New(w *geom.Workspace, spec *Spec, lanes int) *Objective {
	o := reuse.New(w.Store, Objective{Spec: spec, w: w, data: spec.acquireData()})
	o.data.Watch(spec.Context)
	o.data.Enlist(spec.Helpers, 1)
	o.staging = newStaging(w)
	o.spectrum = reuse.Slice[float64](w.Store, o.N)
	o.spectrumCopy = reuse.Slice[float64](w.Store, o.N)
	o.solvable = reuse.Slice[bool](w.Store, w.Lanes)
	o.reweighting = iterate.NewReweighting(w)
	o.callbacks = newCallbacks(o, lanes)
	if spec.Penalty != &noPenalty {
		o.penalty = spec.Penalty.new(spec.Values)
	}
	if spec.HasGaps() {
		o.loss = newGapped(o, lanes)
	} else {
		o.loss = spec.Loss.new(o, lanes)
	}
	if o.penalty != nil {
		o.penalty.fillDefaults()
		o.targets = o.matrixPerLane()
		o.ridgePoles = newRidgePoles(o)
		if o.Field == geom.Complex {
			o.penalty = o.penalty.doubled(o.N)
		}
	}
	return o
}

// Close releases the objective's data workspace.
func (o *Objective) Close() { o.data.Release() }

// Adopt implements iterate.Objective.
func (o *Objective) Adopt(lane, staged int) {
	for c := o.perLane; c != nil; c = c.next {
		c.running.CopyLane(lane, &c.staged, staged)
	}
	o.staging.adopted = staged
	if o.ridgePoles != nil {
		o.ridgePoles.solved = false
	}
	if o.laneData != nil {
		o.laneData.adopt(lane, staged)
	}
	if o.group != nil {
		o.group.adopt(lane, staged)
	}
	if g, ok := o.loss.(*gapped); ok {
		g.adopt(lane, staged)
	}
	o.callbacks.items[lane] = o.staging.first + staged
	o.callbacks.faults[lane] = spd.OK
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
	if o.penalty != nil && o.penalty.subtracted != nil {
		o.addSpectral(p.Subtracted, p.Subgradient, p, live, o.penalty.subtracted)
	}
	o.callbacks.add(o.Smooth, p.Smooth, p.Gradient, p, live)
	o.callbacks.add(o.Subtracted, p.Subtracted, p.Subgradient, p, live)
	if o.group != nil && o.group.median {
		o.group.shortenSubgradients(p, live)
	}
	if o.mcd != nil {
		o.mcd.keepLowestCenters(p, live)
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
		o.callbacks.prox(s, live)
	}
}

// Constrain implements iterate.Objective. The user's constraints come first.
func (o *Objective) Constrain(value, gradient, factor tile.Tile, which []int, live []bool) {
	if f, ok := o.loss.(feasible); ok {
		f.constrain(value, gradient, factor, which, live)
	}
	o.callbacks.constrain(value, gradient, factor, which, live)
}

// Fault implements iterate.Objective.
func (o *Objective) Fault(lane int) spd.Status { return o.callbacks.faults[lane] }

// HasProposal implements iterate.Objective.
func (o *Objective) HasProposal(lane int) bool {
	return o.group != nil && o.group.kinks[lane].wanted
}

// Propose implements iterate.Objective.
func (o *Objective) Propose(p *iterate.Point, lane int) { o.group.propose(p, lane) }

// Improve implements iterate.Objective, for a trimmed mean with no other term and no given start.
func (o *Objective) Improve(p *iterate.Point, lane int) bool {
	plain := o.penalty == nil && !o.hasUserTerms() && o.start.data == nil
	return plain && o.group != nil && o.group.trimming != nil && o.group.trimming.improve(p, lane)
}

// Lipschitz implements iterate.Objective, for the mean. The curvature of ½d² is
// at most 1 + d/√2, and the weighted mean of d is at most √(2F).
func (o *Objective) Lipschitz(value float64) float64 {
	return 1 + math.Sqrt(max(value, 0))/o.Field.Stretch()
}

// Finish implements iterate.Objective.
func (o *Objective) Finish(x []float64) {
	if o.finish != nil {
		o.finish(x)
	}
}
