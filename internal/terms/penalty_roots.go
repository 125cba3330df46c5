package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file solves gauss, as spectral.gauss does, under the penalties that have no formula for it.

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

// ridgePath returns the gauss of dist or of ball. Each has the solution of ridge for the weight μ
// at which μ^power·‖u‖ = size, for the power 1 or 0.
func ridgePath(power, size float64) func(u []float64) {
	var logs []float64
	return func(u []float64) {
		logs = append(logs[:0], u...)
		sign := 2*power - 1
		excess := func(logWeight float64) (value, slope float64) {
			weight, falls := math.Exp(logWeight), 0.0
			for i, logS := range logs {
				x := ridgeSolution(logS, weight, logWeight)
				// A Newton step makes a small x accurate beside its own size.
				if math.Abs(x) < 1e-2 {
					x += (math.Expm1(logS-x) - weight*x) / (1 + weight*x + weight)
				}
				u[i], falls = x, falls+x*x*weight/(1+weight*x+weight)
			}
			square := floats.Dot(u, u)
			return sign * (power*logWeight + math.Log(square)/2 - math.Log(size)), sign * (power - falls/square)
		}
		excess(rootBetween(-40, 40, 0, excess))
	}
}

// mcpSolution returns the global minimum for one eigenvalue: the best of the target, of log s if the
// penalty is level there, and of the one local minimum that can lie between.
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
	// The function is convex up to log(γs).
	end := min(max(logS, -reach), reach)
	low, high := min(end, 0), min(max(end, 0), logS+math.Log(gamma))
	atLow, _ := slope(low)
	if atHigh, _ := slope(high); low < high && atLow < 0 && atHigh > 0 {
		// It is at least as good as an end toward which the function rises, whatever rounding says.
		x := rootBetween(low, high, (low+high)/2, slope)
		if value(x) < value(best) || best == low || best == high {
			best = x
		}
	}
	return best
}
