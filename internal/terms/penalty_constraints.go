package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/param"
)

// The bounds of box.
var (
	Lo = &param.Parameter{
		Field: "Lo", Flag: "lo", Help: "box's lower bound, as a multiple of the target (0.1 if neither is given)",
	}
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
		Owner: param.Owner{Name: "box", Uses: []param.Use{{Parameter: Lo}, {Parameter: Hi}}}, Complete: completeBox,
		new: func(v param.Values) *spectral { return box(v.Number(Lo), v.Number(Hi)) },
	}
	condPenalty = Penalty{
		Owner: param.Owner{Name: "cond", Uses: []param.Use{{Parameter: condition, Default: 100, Within: param.AtLeastOne}}},
		new:   func(v param.Values) *spectral { return cond(v.Number(condition)) },
	}
)

func completeBox(c *param.Checker) {
	lo, hi := c.Number(Lo), c.Number(Hi)
	switch {
	case lo == 0 && hi == 0:
		c.Set(Lo, 0.1)
		c.Set(Hi, 10)
	case hi != 0 && lo > hi:
		c.Fail("lo %g is above hi %g, which no matrix can meet", lo, hi)
	}
}

// constraintSlack is the rounding in u that is not counted as breaking a constraint, or as leaving a kink.
const constraintSlack = 1e-9

// constraint returns the penalty that is zero where excess is not positive, and +Inf elsewhere.
// project must replace u with the nearest point of that set.
func constraint(excess func(u []float64) float64, project func(u []float64)) *spectral {
	return &spectral{
		value: func(u []float64) float64 {
			if excess(u) > constraintSlack {
				return math.Inf(1)
			}
			return 0
		},
		prox:        func(u []float64, _ float64) { project(u) },
		subgradient: func(u []float64) { clear(u) },
	}
}

// ball keeps ‖u‖ ≤ radius.
func ball(radius float64) *spectral {
	excess := func(u []float64) float64 { return norm(u) - radius }
	project := func(u []float64) { floats.Scale(min(1, radius/norm(u)), u) }
	p := constraint(excess, project)
	p.hasMinimum = always
	onSphere := ridgePath(0, radius)
	p.solveGauss = func(u []float64) {
		if norm(u) > radius {
			onSphere(u)
			p.prox(u, 1)
		}
	}
	return p
}

// box keeps log lo ≤ uᵢ ≤ log hi. A bound that is zero does not bind.
func box(lo, hi float64) *spectral {
	low, high := math.Log(lo), math.Inf(1)
	if hi > 0 {
		high = math.Log(hi)
	}
	excess := func(u []float64) float64 { return max(low-slices.Min(u), slices.Max(u)-high) }
	project := func(u []float64) {
		apply(u, func(x float64) float64 { return clamp(x, low, high) })
	}
	p := constraint(excess, project)
	p.hasMinimum = func(int, int) bool { return lo > 0 }
	p.solveGauss = project
	return p
}

// cond keeps max u − min u ≤ log limit. Projecting and solving gauss both clip u to a window of that
// width. They differ in the mean that places the window: of the logs, or of the eigenvalues.
func cond(limit float64) *spectral {
	width := math.Log(limit)
	excess := func(u []float64) float64 { return slices.Max(u) - slices.Min(u) - width }
	var sorted []float64
	// clip returns the map onto the window whose lower end place finds. place may overwrite sorted.
	clip := func(place func() float64) func(u []float64) {
		return func(u []float64) {
			if excess(u) <= 0 {
				return
			}
			sorted = append(sorted[:0], u...)
			slices.Sort(sorted)
			low := place()
			apply(u, func(x float64) float64 { return clamp(x, low, low+width) })
		}
	}
	byLogs := func() float64 {
		return lowerEnd(sorted, func(x float64) float64 { return x - width })
	}
	byEigenvalues := func() float64 {
		// Dividing by the largest eigenvalue prevents overflow.
		top := sorted[len(sorted)-1]
		apply(sorted, func(x float64) float64 { return math.Exp(x - top) })
		return top + math.Log(lowerEnd(sorted, func(x float64) float64 { return x / limit }))
	}
	p := constraint(excess, clip(byLogs))
	p.solveGauss = clip(byEigenvalues)
	p.hasMinimum = func(nullity, n int) bool { return nullity < n }
	return p
}

// lowerEnd returns the lower end τ of the best window for the sorted values. lower maps a window's
// upper end to its lower end.
//
// At the optimum, τ is the mean of the values x < τ together with lower(x) for the values with
// lower(x) > τ. The two extremes are always among them. Others are added from either end, for as long
// as one lies outside the window of the current mean.
func lowerEnd(sorted []float64, lower func(float64) float64) float64 {
	total := sorted[0] + lower(sorted[len(sorted)-1])
	count := 2.0
	inside := sorted[1 : len(sorted)-1]
	for len(inside) > 0 {
		mean, last := total/count, len(inside)-1
		switch {
		case inside[0] < mean:
			total += inside[0]
			inside = inside[1:]
		case lower(inside[last]) > mean:
			total += lower(inside[last])
			inside = inside[:last]
		default:
			return mean
		}
		count++
	}
	return total / count
}
