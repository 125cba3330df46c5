package iterate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// In a narrow valley, steps that must lower F zigzag between its walls. So a long descent by pg
// goes in cycles: short steps settle on the floor, and the next steps can be long.
const valleyFrom, valleyCycle, valleyLongSteps = 48, 12, 3

// valleyLength takes the length that an iteration would try, and returns the one that it should.
func valleyLength(t *trialStep, length float64, iteration int) float64 {
	place := iteration % valleyCycle
	if place == 1 {
		t.short *= 2
	}
	if !(t.short > 0) || length < t.short && place < valleyCycle-andersonMemory-1 {
		t.short = length
	}
	if iteration >= valleyFrom && place >= valleyLongSteps {
		return t.short
	}
	return length
}

// Along a kink of g even a long step gets nowhere, since the space curves away and the proximal
// map takes most of it back. So after a cycle, auto jumps to where the short steps were leading,
// or part of the way. A very short proximal step keeps the jump on the kink. Like a leap, a jump
// is not an iteration.
const jumpLength, jumpShrink, leastJump = 0.01, 0.25, 0.003

// course is the short steps of a lane's cycle, as lower triangles.
type course struct {
	anderson
	position, step, jump []float64
}

// follow takes in an accepted step, and returns the share of a jump that is due, if any.
func (d *descent) follow(lane int) float64 {
	steps, size := d.walkers[lane].steps, d.N*(d.N+1)/2
	left := valleyCycle - 1 - (steps-1)%valleyCycle
	if steps <= valleyFrom || left > andersonMemory || !d.settings.chosen || !d.structure.Proximal || d.outer != nil {
		return 0
	}
	c := d.courses[lane]
	if c == nil {
		c = &course{newAnderson(make([]float64, andersonVectors*size)), make([]float64, size), make([]float64, size), make([]float64, size)}
		d.courses[lane] = c
	}
	if left == andersonMemory || d.walkers[lane].followed != steps-1 {
		c.forget()
		clear(c.position)
	}
	d.walkers[lane].followed = steps
	for i := range d.N {
		for j := range i + 1 {
			c.step[i*(i+1)/2+j] = *d.carried.At(lane, i, j)
		}
	}
	floats.Add(c.position, c.step)
	copy(c.jump, c.position)
	c.extrapolate(c.jump, c.step)
	if left > 0 {
		return 0
	}
	// Steps that grow lead away from their fixed point.
	floats.Sub(c.jump, c.position)
	if floats.Dot(c.jump, c.step) < 0 {
		floats.Scale(-1, c.jump)
	}
	return 1
}

func (w *walker) wantedLength() float64 {
	if w.jump > 0 {
		return jumpLength * w.short
	}
	return min(w.planned, w.ceiling)
}

// withJumps returns the heading, changed in a new tile if a selected lane jumps.
func (d *descent) withJumps(heading tile.Tile) tile.Tile {
	copied := false
	for lane, selected := range d.selected {
		w := &d.walkers[lane]
		if !selected || w.jump == 0 {
			continue
		}
		if !copied {
			own := d.Matrix()
			d.Apply(tile.Copy, own, heading)
			heading, copied = own, true
		}
		for i := range d.N {
			for j := range i + 1 {
				*heading.At(lane, i, j) -= w.jump / w.wantedLength() * d.courses[lane].jump[i*(i+1)/2+j]
				*heading.At(lane, j, i) = *heading.At(lane, i, j)
			}
		}
	}
	return heading
}

// land reports whether a jump is kept, and otherwise shortens it.
func (w *walker) land(finite bool) (kept bool) {
	kept, w.firstResidual = finite && w.change <= w.slack, 0
	w.jump *= jumpShrink
	if kept || w.jump < leastJump {
		w.jump = 0
	}
	return kept
}
