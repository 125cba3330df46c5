package terms

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/problems"
)

// spectral is a convex symmetric function of u, the logs of the eigenvalues of
// P⁻¹X. Its proximal map on matrices is its proximal map on u.
type spectral struct {
	value func(u []float64) float64
	// prox replaces u with the minimiser of step·value + ½‖· − u‖².
	prox func(u []float64, step float64)
	// slope replaces u with a subgradient. It is nil for a constraint.
	slope func(u []float64)
	// concave, if not nil, returns a convex function to subtract, and replaces u
	// with its gradient.
	concave func(u []float64) float64
	// gauss replaces log s with the u that minimises Σ (s·exp(−u) + u) plus the
	// penalty, or with a start for that. An s may be zero.
	gauss func(u []float64)
	// holds reports whether that minimum exists when nullity of the n are zero.
	holds func(nullity, n int) bool
}

// A constraint forgives this much rounding in u.
const constraintSlack = 1e-9

func newSpectral(p *problems.Problem) *spectral {
	switch p.Penalty {
	case problems.Ridge:
		return ridge(p.Lambda)
	case problems.Dist:
		return dist(p.Lambda)
	case problems.L1:
		return l1(p.Lambda)
	case problems.MCP:
		return mcp(p.Lambda, p.Gamma)
	case problems.Trace:
		return trace(p.Lambda)
	case problems.Ball:
		return ball(p.Radius)
	case problems.Box:
		return box(p.Lo, p.Hi)
	case problems.Cond:
		return cond(p.Cond)
	}
	return nil
}

func apply(u []float64, f func(x float64) float64) {
	for i, x := range u {
		u[i] = f(x)
	}
}

func sum(u []float64, f func(x float64) float64) (total float64) {
	for _, x := range u {
		total += f(x)
	}
	return total
}

func norm(u []float64) float64 { return math.Sqrt(floats.Dot(u, u)) }

func always(int, int) bool { return true }
func never(int, int) bool  { return false }

// logOmega solves y + exp y = b, so that exp y is Lambert's W of exp b. Either start is
// near enough for Halley's method to take two or three steps.
func logOmega(b float64) float64 {
	y := b
	if b > 1.5 {
		y = math.Log(b)
		y -= y / (1 + b)
	} else if b > -3 {
		y -= (b + 3) * (b + 3) / 16
	}
	for range 50 {
		e := math.Exp(y)
		newton := (y + e - b) / (1 + e)
		step := newton / (1 - newton*e/(2+2*e))
		if y -= step; !(math.Abs(step) > 1e-5) {
			break
		}
	}
	return y
}

// raiseZeros gives the directions that have no variance a finite start.
func raiseZeros(u []float64) {
	floor := max(slices.Max(u), 0) - 20
	apply(u, func(x float64) float64 { return max(x, floor) })
}

func ridge(lambda float64) *spectral {
	logLambda := math.Log(lambda)
	return &spectral{
		value: func(u []float64) float64 { return lambda / 2 * floats.Dot(u, u) },
		prox:  func(u []float64, step float64) { floats.Scale(1/(1+step*lambda), u) },
		slope: func(u []float64) { floats.Scale(lambda, u) },
		gauss: func(u []float64) {
			// With v = u + 1/λ, the condition s·exp(−u) = 1 + λu is v·exp v = s/λ·exp(1/λ).
			apply(u, func(logS float64) float64 {
				if math.IsInf(logS, -1) {
					return -1 / lambda
				}
				return logS - logLambda - logOmega(logS-logLambda+1/lambda)
			})
		},
		holds: always,
	}
}

func dist(lambda float64) *spectral {
	shrink := func(u []float64, step float64) {
		if length := norm(u); length > step*lambda {
			floats.Scale(1-step*lambda/length, u)
		} else {
			clear(u)
		}
	}
	return &spectral{
		value: func(u []float64) float64 { return lambda * norm(u) },
		prox:  shrink,
		slope: func(u []float64) { floats.Scale(lambda/max(norm(u), constraintSlack), u) },
		gauss: func(u []float64) { raiseZeros(u); shrink(u, 1) },
		holds: func(nullity, _ int) bool { return lambda*lambda > float64(nullity) },
	}
}

func l1(lambda float64) *spectral {
	// Where 1 − λ ≤ s ≤ 1 + λ, the solution of gauss stays at the target.
	above, below := math.Log1p(lambda), math.Log1p(-min(lambda, 1))
	return &spectral{
		value: func(u []float64) float64 { return lambda * floats.Norm(u, 1) },
		prox: func(u []float64, step float64) {
			apply(u, func(x float64) float64 { return x - min(max(x, -step*lambda), step*lambda) })
		},
		slope: func(u []float64) {
			apply(u, func(x float64) float64 { return lambda * x / max(math.Abs(x), constraintSlack) })
		},
		gauss: func(u []float64) {
			apply(u, func(logS float64) float64 {
				if logS < below {
					return logS - below
				}
				return max(logS-above, 0)
			})
		},
		holds: func(int, int) bool { return lambda > 1 },
	}
}

func mcp(lambda, gamma float64) *spectral {
	p, reach := l1(lambda), gamma*lambda
	p.concave = func(u []float64) (total float64) {
		for i, x := range u {
			inside := min(max(x, -reach), reach)
			u[i], total = inside/gamma, total+inside*(x-inside/2)/gamma
		}
		return total
	}
	near := p.gauss
	p.gauss = func(u []float64) {
		for i, logS := range u {
			if math.Abs(logS) <= reach {
				near(u[i : i+1])
			}
		}
	}
	p.holds = never
	return p
}

func trace(lambda float64) *spectral {
	return &spectral{
		value: func(u []float64) float64 { return lambda * sum(u, math.Exp) },
		prox: func(u []float64, step float64) {
			shift := math.Log(step * lambda)
			apply(u, func(x float64) float64 { return logOmega(x+shift) - shift })
		},
		slope: func(u []float64) {
			apply(u, func(x float64) float64 { return lambda * math.Exp(x) })
		},
		gauss: func(u []float64) {
			apply(u, func(logS float64) float64 {
				return logS - math.Log(0.5+math.Hypot(0.5, math.Sqrt(lambda)*math.Exp(logS/2)))
			})
		},
		holds: never,
	}
}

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
		gauss: func(u []float64) { raiseZeros(u); project(u) },
		holds: holds,
	}
}

func ball(radius float64) *spectral {
	return constraint(
		func(u []float64) float64 { return norm(u) - radius },
		func(u []float64) { floats.Scale(min(1, radius/norm(u)), u) },
		always)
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
	project := func(u []float64) {
		if excess(u) <= 0 {
			return
		}
		// The lower end of the window is the mean of the values clipped to it, and of
		// those clipped to the upper end less the width. Take in values until no
		// other lies outside.
		sorted = append(sorted[:0], u...)
		slices.Sort(sorted)
		total, count := sorted[0]+sorted[len(u)-1]-width, 2.0
		for rest := sorted[1 : len(u)-1]; len(rest) > 0; count++ {
			if last := len(rest) - 1; rest[0] < total/count {
				total, rest = total+rest[0], rest[1:]
			} else if rest[last]-width > total/count {
				total, rest = total+rest[last]-width, rest[:last]
			} else {
				break
			}
		}
		apply(u, func(x float64) float64 { return min(max(x, total/count), total/count+width) })
	}
	return constraint(excess, project, func(nullity, n int) bool { return nullity < n })
}
