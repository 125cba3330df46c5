package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file has spectral.solveGauss for the penalties that need a search for a root: dist, ball and mcp.

// rootBetween finds where an increasing function, given with its slope, passes zero. It takes
// Newton's steps from x, and halves the bracket where they leave it.
func rootBetween(low, high, x float64, f func(x float64) (value, slope float64)) float64 {
	for range 200 {
		value, slope := f(x)
		if value > 0 {
			high = x
		} else {
			low = x
		}
		next := x - value/slope
		if math.Abs(next-x) < 1e-9 {
			return next
		}
		x = next
		if !(x > low && x < high) {
			x = (low + high) / 2
			if high-low < 1e-14*(1+math.Abs(x)) {
				break
			}
		}
	}
	return x
}

// ridgePath returns the solveGauss of dist (power 1, size λ) or of ball (power 0, size the radius),
// for an s whose solution is neither at dist's kink nor inside the ball.
//
// There the penalty's gradient is a multiple μ·u, so the solution is that of ridge for the weight μ at
// which μ^power·‖u‖ = size. Newton's method solves the log of that equation for log μ. Each element
// of ridge's solution has du/d(log μ) = −μu/(1 + μu + μ), which gives the slope.
func ridgePath(power, size float64) func(u []float64) {
	var logs []float64
	return func(u []float64) {
		logs = append(logs[:0], u...)
		sign := 2*power - 1 // This makes excess an increasing function.
		excess := func(logWeight float64) (value, slope float64) {
			weight := math.Exp(logWeight)
			decrease := 0.0 // −d(½‖u‖²)/d(log μ)
			for i, logS := range logs {
				x := ridgeSolution(logS, weight, logWeight)
				// ridgeSolution has a small absolute error. A Newton step makes the relative one small too.
				if math.Abs(x) < 1e-2 {
					x += (math.Expm1(logS-x) - weight*x) / (1 + weight*x + weight)
				}
				u[i] = x
				decrease += x * x * weight / (1 + weight*x + weight)
			}
			square := floats.Dot(u, u)
			value = power*logWeight + math.Log(square)/2 - math.Log(size)
			slope = power - decrease/square
			return sign * value, sign * slope
		}
		logWeight := rootBetween(-40, 40, 0, excess)
		excess(logWeight) // This leaves the solution in u.
	}
}

// mcpSolution returns the x that minimises s·exp(−x) + x + mcp(x), which is not convex. There are three
// candidates: the kink at 0, log s if the penalty is constant there, and the one local minimum that
// can lie between them.
func mcpSolution(logS, lambda, gamma float64) float64 {
	reach := gamma * lambda
	value := func(x float64) float64 {
		t := min(math.Abs(x), reach)
		return math.Exp(logS-x) + x + lambda*t - t*t/(2*gamma)
	}
	best := logS
	if math.IsInf(logS, -1) {
		return best
	}
	if value(0) <= value(best) {
		best = 0
	}
	slope := func(x float64) (first, second float64) {
		e := math.Exp(logS - x)
		return 1 + math.Copysign(lambda, logS) - x/gamma - e, e - 1/gamma
	}
	// A local minimum lies between 0 and log s, within the penalty's reach, and below log(γs), where
	// the function stops being convex.
	end := clamp(logS, -reach, reach)
	low := min(end, 0)
	high := min(max(end, 0), logS+math.Log(gamma))
	atLow, _ := slope(low)
	atHigh, _ := slope(high)
	if low < high && atLow < 0 && atHigh > 0 {
		// It is at least as good as an end toward which the function rises, whatever rounding says.
		x := rootBetween(low, high, (low+high)/2, slope)
		if value(x) < value(best) || best == low || best == high {
			best = x
		}
	}
	return best
}
