package iterate

import "github.com/spdopt/spdopt/internal/tile"

// In a narrow valley, steps that must lower F zigzag between its walls. So a long descent by pg
// goes in cycles: short steps settle on the floor, and the next steps can be long.
const valleyFrom, valleyCycle, valleyLongSteps = 48, 12, 3

// valleyLength takes the length that an iteration would try, and returns the one that it should.
func valleyLength(t *trialStep, length float64, iteration int) float64 {
	if iteration%valleyCycle == 1 {
		t.short *= 2
	}
	if !(t.short > 0 && t.short < length) {
		t.short = length
	}
	if iteration >= valleyFrom && iteration%valleyCycle >= valleyLongSteps {
		return t.short
	}
	return length
}

// Along a kink of g even a long step gets nowhere, since the space curves away and the proximal
// map takes most of it back. So between cycles auto coasts: while F falls, it repeats its last
// step with a very short proximal gradient step added. Like a leap, that is not an iteration.
const firstMomentum, coastingShare, mostCoasting = 4, 0.1, 64

func (w *walker) wantedLength() float64 {
	if w.momentum > 0 {
		return coastingShare * w.short
	}
	return min(w.planned, w.ceiling)
}

func (d *descent) firstMomentum(steps int) float64 {
	if steps > valleyFrom && steps%valleyCycle == 0 && d.settings.chosen && d.structure.Proximal && d.outer == nil {
		return firstMomentum
	}
	return 0
}

// withMomentum returns the heading, changed in a new tile if a selected lane has momentum.
func (d *descent) withMomentum(heading tile.Tile) tile.Tile {
	copied := false
	for lane, selected := range d.selected {
		w := &d.walkers[lane]
		if !selected || w.momentum == 0 {
			continue
		}
		if !copied {
			own := d.Matrix()
			d.Apply(tile.Copy, own, heading)
			heading, copied = own, true
		}
		for i := range d.N {
			for j := range d.N {
				*heading.At(lane, i, j) -= w.momentum / w.wantedLength() * *d.carried.At(lane, i, j)
			}
		}
	}
	return heading
}

// coast reports whether a trial with momentum is kept.
func (w *walker) coast(finite bool) (kept bool) {
	w.momentum, w.firstResidual = 0, 0
	w.coasted++
	if kept = finite && w.change < -w.slack; kept && w.coasted < mostCoasting {
		w.momentum = 1
	}
	return kept
}
