package iterate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// This file speeds up pg on ill-conditioned problems. In a narrow valley, steps that must lower F
// zigzag between the walls, and the line search cuts back the long Barzilai-Borwein steps that would
// make progress along the floor. Two devices help. Neither lets F rise by more than rounding.
//
// Short steps. Let bₖ be the Barzilai-Borwein length after k accepted steps, and p = k mod 12 the place
// in a cycle. A short length s tracks the reciprocal of the greatest curvature: it starts as b₁,
// doubles when p = 1, and becomes min(s, bₖ) when p < 6. From k = 48 on, the next trial has the length
// bₖ if p < 3, and s otherwise. The nine short steps damp the gradient's components across the valley,
// so the three that follow see only the curvature along it, and can be long. Compare C. C. Gonzaga and
// R. M. Schneider, "On the steepest descent algorithm for quadratic functions", Comput. Optim. Appl.,
// 2016. The cycle and its constants are this package's own.
//
// Extrapolation. Along a kink of g even a long step gains little, since the geodesic leaves the kink
// and the proximal map takes most of the step back. But the last six steps of a cycle have one length,
// so they iterate one map. Take their velocities on arrival v₁, …, v₆ as vectors of one space, and let
// xⱼ = v₁ + … + vⱼ. Anderson's extrapolation of the images xⱼ with the residuals vⱼ estimates the
// map's fixed point x. Let e = ±(x − x₆), with the sign that makes ⟨e, v₆⟩ ≥ 0. The next trial is
//
//	prox_αg(exp_X(t·e − α(grad f − w))),   w ∈ ∂h(X),   α = s/100,
//
// for t = 1, 1/4, …, 1/256 in turn, until F does not rise. The very short proximal step keeps the trial
// on the kink. Such a trial does not count as an iteration. It is not in the published method, so it
// is made only if auto chose the solver, and never within a subproblem.

const (
	valleyFrom      = 48 // accepted steps before the cycles begin
	valleyCycle     = 12 // steps in a cycle
	valleyLongSteps = 3  // the first steps of a cycle, which may be long
	// valleyEqualFrom is the place in a cycle from which the short length stays as it is.
	valleyEqualFrom = valleyCycle - andersonMemory - 1

	extrapolationLength = 0.01  // α, as a multiple of the short length
	extrapolationShrink = 0.25  // multiplies t after a rejection
	leastExtrapolation  = 0.003 // no smaller t is tried
)

// valleyLength takes the Barzilai-Borwein length after so many accepted steps, and returns the length
// to try next. It updates t.shortLength.
func valleyLength(t *trialStep, length float64, steps int) float64 {
	place := steps % valleyCycle
	if place == 1 {
		t.shortLength *= 2
	}
	known := t.shortLength > 0
	if !known || (place < valleyEqualFrom && length < t.shortLength) {
		t.shortLength = length
	}
	if steps >= valleyFrom && place >= valleyLongSteps {
		return t.shortLength
	}
	return length
}

// valleyHistory is what a lane keeps of the equal steps of a cycle. Its vectors are packed lower triangles.
type valleyHistory struct {
	anderson
	// position is xⱼ and velocity is vⱼ. extrapolation is e, once the cycle has ended.
	position, velocity, extrapolation []float64
}

func newValleyHistory(n int) *valleyHistory {
	size := triangle(n)
	memory := make(arena, (andersonVectors+3)*size)
	return &valleyHistory{
		anderson:      newAnderson(size, &memory),
		position:      memory.take(size),
		velocity:      memory.take(size),
		extrapolation: memory.take(size),
	}
}

// recordValleyStep adds the step that a lane has just accepted to its history, if it is one of the
// equal steps. After the last of them, it makes the lane's next trial the extrapolation.
func (d *descent) recordValleyStep(lane int) {
	s := &d.descents[lane]
	place := (s.steps - 1) % valleyCycle
	extrapolates := d.settings.automatic && d.structure.Proximal && d.outer == nil
	if !extrapolates || s.steps <= valleyFrom || place < valleyEqualFrom {
		return
	}
	// Few descents last this long, so the history is allocated on first use.
	if d.histories[lane] == nil {
		d.histories[lane] = newValleyHistory(d.N)
	}
	h := d.histories[lane]
	if place == valleyEqualFrom || s.lastRecorded != s.steps-1 {
		h.reset()
		clear(h.position)
	}
	s.lastRecorded = s.steps

	for i := range d.N {
		for j := range i + 1 {
			h.velocity[triangle(i)+j] = *d.transported.At(lane, i, j)
		}
	}
	floats.Add(h.position, h.velocity)
	copy(h.extrapolation, h.position)
	h.extrapolate(h.extrapolation, h.velocity)
	if place < valleyCycle-1 {
		return
	}
	floats.Sub(h.extrapolation, h.position)
	// Steps that grow lead away from their fixed point, so F falls in the opposite direction.
	if floats.Dot(h.extrapolation, h.velocity) < 0 {
		floats.Scale(-1, h.extrapolation)
	}
	s.extrapolation = 1
}

// withExtrapolations returns the direction, less t·e/α in the selected lanes that extrapolate. If there
// are any, the result is a new tile.
func (d *descent) withExtrapolations(direction tile.Tile) tile.Tile {
	copied := false
	for lane, selected := range d.selected {
		s := &d.descents[lane]
		if !selected || !s.extrapolating() {
			continue
		}
		if !copied {
			original := direction
			direction = d.Matrix()
			d.Apply(tile.Copy, direction, original)
			copied = true
		}
		weight := s.extrapolation / s.wantedLength()
		for i := range d.N {
			for j := range i + 1 {
				*direction.At(lane, i, j) -= weight * d.histories[lane].extrapolation[triangle(i)+j]
				*direction.At(lane, j, i) = *direction.At(lane, i, j)
			}
		}
	}
	return direction
}

// extrapolating reports whether the lane's trial is an extrapolation.
func (s *descentLane) extrapolating() bool { return s.extrapolation > 0 }

// judgeExtrapolation reports whether an extrapolated trial is kept. If not, the next trial takes a
// smaller fraction, or is an ordinary step.
func (s *descentLane) judgeExtrapolation(finite bool) (kept bool) {
	kept = finite && s.change <= s.slack
	s.firstResidual = 0
	s.extrapolation *= extrapolationShrink
	if kept || s.extrapolation < leastExtrapolation {
		s.extrapolation = 0
	}
	return kept
}
