package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/param"
)

// The bounds of box.
var (
	Lo = &param.Parameter{Field: "Lo", Flag: "lo", Help: "box's lower bound, as a multiple of the target (0.1 if neither is given)"}
	Hi = &param.Parameter{Field: "Hi", Flag: "hi", Help: "box's upper bound (10 if neither is given)"}
)

var (
	radius    = &param.Parameter{Field: "Radius", Flag: "radius", Help: "the radius of ball or feasible"}
	condition = &param.Parameter{Field: "Cond", Flag: "cond", Help: "the condition number that cond allows"}
)

// The penalties that keep X in a set.
var (
	ballPenalty = Penalty{
		Owner: param.Owner{Name: "ball", Uses: []param.Use{{Parameter: radius, Default: 1}}},
		new:   func(v param.Values) *spectral { return ball(v.Number(radius)) },
	}
	boxPenalty = Penalty{
		Owner: param.Owner{Name: "box", Uses: []param.Use{{Parameter: Lo}, {Parameter: Hi}}}, Settle: settleBox,
		new: func(v param.Values) *spectral { return box(v.Number(Lo), v.Number(Hi)) },
	}
	condPenalty = Penalty{
		Owner: param.Owner{Name: "cond", Uses: []param.Use{{Parameter: condition, Default: 100, Within: param.AtLeastOne}}},
		new:   func(v param.Values) *spectral { return cond(v.Number(condition)) },
	}
)

func settleBox(c *param.Checker) {
	switch lo, hi := c.Number(Lo), c.Number(Hi); {
	case lo == 0 && hi == 0:
		c.Set(Lo, 0.1)
		c.Set(Hi, 10)
	case hi != 0 && lo > hi:
		c.Fail("lo %g is above hi %g, which no matrix can meet", lo, hi)
	}
}

// A constraint forgives this much rounding in u.
const constraintSlack = 1e-9

// constraint returns the penalty that is zero where excess is not positive.
func constraint(excess func(u []float64) float64, project func(u []float64), holds func(nullity, n int) bool) *spectral {
	return &spectral{
		value: func(u []float64) float64 {
			if excess(u) > constraintSlack {
				return math.Inf(1)
			}
			return 0
		},
		prox:  func(u []float64, _ float64) { project(u) },
		slope: func(u []float64) { clear(u) },
		holds: holds,
	}
}

func ball(radius float64) *spectral {
	onSphere, p := ridgePath(0, radius), constraint(
		func(u []float64) float64 { return norm(u) - radius },
		func(u []float64) { floats.Scale(min(1, radius/norm(u)), u) },
		always)
	p.gauss = func(u []float64) {
		if norm(u) > radius {
			onSphere(u)
			p.prox(u, 1)
		}
	}
	return p
}

// box leaves out a bound that is zero.
func box(lo, hi float64) *spectral {
	low, high := math.Log(lo), math.Inf(1)
	if hi > 0 {
		high = math.Log(hi)
	}
	project := func(u []float64) { apply(u, func(x float64) float64 { return min(max(x, low), high) }) }
	p := constraint(
		func(u []float64) float64 { return max(low-slices.Min(u), slices.Max(u)-high) },
		project,
		func(int, int) bool { return lo > 0 })
	p.gauss = project
	return p
}

func cond(limit float64) *spectral {
	width := math.Log(limit)
	excess := func(u []float64) float64 { return slices.Max(u) - slices.Min(u) - width }
	var sorted []float64
	// Projecting and solving gauss both clip u to a window. They differ in the mean that places
	// it: of the logs, or of the eigenvalues.
	clip := func(ofLogs bool) func(u []float64) {
		return func(u []float64) {
			if excess(u) <= 0 {
				return
			}
			sorted = append(sorted[:0], u...)
			slices.Sort(sorted)
			var low float64
			if top := sorted[len(u)-1]; ofLogs {
				low = lowerEnd(sorted, func(x float64) float64 { return x - width })
			} else {
				apply(sorted, func(x float64) float64 { return math.Exp(x - top) })
				low = top + math.Log(lowerEnd(sorted, func(x float64) float64 { return x / limit }))
			}
			apply(u, func(x float64) float64 { return min(max(x, low), low+width) })
		}
	}
	p := constraint(excess, clip(true), func(nullity, n int) bool { return nullity < n })
	p.gauss = clip(false)
	return p
}

// lowerEnd returns the lower end of a window: the mean of the values clipped to it, and of those
// clipped to the upper end once they are lowered. It takes in values until no other lies outside.
func lowerEnd(sorted []float64, lower func(float64) float64) float64 {
	total, count := sorted[0]+lower(sorted[len(sorted)-1]), 2.0
	for rest := sorted[1 : len(sorted)-1]; len(rest) > 0; count++ {
		if last := len(rest) - 1; rest[0] < total/count {
			total, rest = total+rest[0], rest[1:]
		} else if lower(rest[last]) > total/count {
			total, rest = total+lower(rest[last]), rest[:last]
		} else {
			break
		}
	}
	return total / count
}
