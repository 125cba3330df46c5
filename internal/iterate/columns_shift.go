package iterate

import (
	"slices"

	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// The sweeps of columns need a feasible W that is positive definite. The start may give none if S is
// indefinite, or if it is singular and some λᵢⱼ are zero. The lane then solves the problem of S + δ·I, for a
// shift δ that makes W positive definite, and takes δ down to zero by the method of centres. The sweeps
// maximise logdet W, which moves W away from the singular matrices. Once W is near that maximum, δ falls by
// most of W's least eigenvalue. So δ either reaches zero, or approaches the least shift that has a solution.
//
// If that is positive, Θ grows along a direction in which tr SΘ + Σ λᵢⱼ·|Θᵢⱼ| is negative. A positive
// definite Θ for which that sum is not positive proves that there is no solution, since F falls without
// bound along its multiples. The value and the residual are always those of S itself, without the shift.

const (
	// From mostStartingGrowth on, the first W counts as singular.
	mostStartingGrowth = 1e12
	// firstMargin is the least eigenvalue of W under the first shift, unless W was further below zero.
	firstMargin = 0.1
	// W is near its maximum if the shifted problem's duality gap is below centeredGap.
	centeredGap = 0.5
	// shiftStep is the share of W's least eigenvalue by which the shift falls.
	shiftStep = 0.8
)

// shift is a lane's progress toward a feasible W.
type shift struct {
	// added is δ, which is on W's diagonal.
	added float64
	// wanted asks for the first shift, and centered allows the next fall.
	wanted, centered bool
}

// judgeShifted takes tr ZΘ and logdet Θ + logdet W, for a new iterate Θ. It notes whether W is centred,
// and reports whether Θ proves F unbounded.
func (s *columnsLane) judgeShifted(linear, logDets float64) (unbounded bool) {
	if s.added == 0 {
		return false
	}
	n := len(s.scales)
	gap := linear - logDets - float64(n)
	for i := range n {
		gap += s.added * s.theta[i*n+i]
	}
	s.centered = gap < centeredGap
	return linear <= 0
}

// moveShifts gives a shift to the lanes that want one, and lowers those of the others where it can.
func (c *columns) moveShifts() {
	for lane, live := range c.live {
		s := &c.lanes[lane]
		c.shifting[lane] = live && (s.wanted || s.added > 0)
	}
	if !anyLane(c.shifting) {
		return
	}
	defer c.Rewind(c.Mark())
	dual, values, vectors := c.Matrix(), c.Row(), c.Matrix()
	c.Pack(dual, c.duals, c.offsets[:c.Count])
	for lane, shifting := range c.shifting[:c.Count] {
		if !shifting {
			dual.SetScaledIdentity(lane, 1)
		}
	}
	c.Eigen(values, vectors, dual)
	spectrum := c.memory(c.N)
	for lane, shifting := range c.shifting {
		if shifting {
			values.Get(lane, spectrum)
			c.moveShift(lane, slices.Min(spectrum))
		}
	}
}

// moveShift takes the least eigenvalue of a lane's W.
func (c *columns) moveShift(lane int, least float64) {
	s := &c.lanes[lane]
	switch {
	case !tile.Finite(least):
		c.fail(lane, spd.Diverged)
	case s.wanted:
		s.setShift(max(firstMargin, -least) + max(-least, 0))
	case least*mostStartingGrowth < 1:
		c.giveUp(lane, 0)
	case shiftStep*least >= s.added:
		s.setShift(0)
	case s.centered:
		s.setShift(s.added - shiftStep*least)
	}
}

// setShift changes the problem that the sweeps solve, so their history no longer counts.
func (s *columnsLane) setShift(added float64) {
	n := len(s.scales)
	for i := range n {
		s.dual[i*n+i] = s.correlation[i*n+i] + added
	}
	s.shift = shift{added: added}
	s.reset()
	s.progress = newProgress()
}
