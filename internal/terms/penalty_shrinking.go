package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/param"
)

var gamma = &param.Parameter{Field: "Gamma", Flag: "gamma", Help: "the reach of mcp"}

// The penalties that pull toward the target.
var (
	ridgePenalty = weighted("ridge", smoothGrid, sharedRidge)
	distPenalty  = weighted("dist", normGrid, dist)
	l1Penalty    = weighted("l1", kinkGrid, l1)
	tracePenalty = weighted("trace", smoothGrid, trace)
	mcpPenalty   = Penalty{
		Owner:   param.Owner{Name: "mcp", Uses: []param.Use{defaultWeight, {Parameter: gamma, Default: 3}}},
		concave: true, grid: kinkGrid,
		new: func(v param.Values) *spectral { return mcp(v.Number(Lambda), v.Number(gamma)) },
	}
)

// logOmega solves y + exp y = b, so that exp y is Wright's ω of b, or Lambert's W of exp b. Each of
// its starts is near enough for Halley's method to take two or three steps.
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
		y -= step
		if !(math.Abs(step) > 1e-5) {
			break
		}
	}
	return y
}

// ridgeSolution solves s·exp(−u) = 1 + λu. With v = u + 1/λ, that is v·exp v = s/λ·exp(1/λ).
func ridgeSolution(logS, lambda, logLambda float64) float64 {
	if !(logS > math.Inf(-1)) {
		return -1 / lambda
	}
	return logS - logLambda - logOmega(logS-logLambda+1/lambda)
}

var ridges cache[float64, spectral]

// sharedRidge spares the default penalty its allocations. Workers can share a ridge, since it has no scratch, and
// leaves nothing to fillDefaults.
func sharedRidge(lambda float64) *spectral { return ridges.get(lambda, ridge) }

// ridge is λ/2·‖u‖².
func ridge(lambda float64) *spectral {
	logLambda := math.Log(lambda)
	return &spectral{
		value:       func(u []float64) float64 { return lambda / 2 * floats.Dot(u, u) },
		prox:        func(u []float64, step float64) { floats.Scale(1/(1+step*lambda), u) },
		subgradient: func(u []float64) { floats.Scale(lambda, u) },
		solveGauss: func(u []float64) {
			apply(u, func(logS float64) float64 { return ridgeSolution(logS, lambda, logLambda) })
		},
		solveGaussLanes: ridgeLanes(lambda).solveGauss,
		hasMinimum:      always,
	}
}

// dist is λ·‖u‖. The solution of gauss stays at the target while the loss's gradient there, 1 − s, is
// no longer than λ.
func dist(lambda float64) *spectral {
	offTarget := ridgePath(1, lambda)
	shrink := func(u []float64, step float64) {
		if length := norm(u); length > step*lambda {
			floats.Scale(1-step*lambda/length, u)
		} else {
			clear(u)
		}
	}
	return &spectral{
		value:       func(u []float64) float64 { return lambda * norm(u) },
		prox:        shrink,
		subgradient: func(u []float64) { floats.Scale(lambda/max(norm(u), constraintSlack), u) },
		solveGauss: func(u []float64) {
			squaredGradient := sum(u, func(logS float64) float64 { return math.Expm1(logS) * math.Expm1(logS) })
			if squaredGradient > lambda*lambda {
				offTarget(u)
			} else {
				clear(u)
			}
		},
		hasMinimum: func(nullity, _ int) bool { return lambda*lambda > float64(nullity) },
	}
}

// l1 is λ·Σ |uᵢ|.
func l1(lambda float64) *spectral {
	// Where 1 − λ ≤ s ≤ 1 + λ, the solution of gauss stays at the target.
	above, below := math.Log1p(lambda), math.Log1p(-min(lambda, 1))
	return &spectral{
		value: func(u []float64) float64 { return lambda * floats.Norm(u, 1) },
		prox: func(u []float64, step float64) {
			apply(u, func(x float64) float64 { return x - clamp(x, -step*lambda, step*lambda) })
		},
		subgradient: func(u []float64) {
			apply(u, func(x float64) float64 { return lambda * x / max(math.Abs(x), constraintSlack) })
		},
		solveGauss: func(u []float64) {
			apply(u, func(logS float64) float64 {
				if logS < below {
					return logS - below
				}
				return max(logS-above, 0)
			})
		},
		hasMinimum: func(int, int) bool { return lambda > 1 },
	}
}

// mcp is the minimax concave penalty: l1 less a Huber function, whose slope reaches λ at |uᵢ| = γλ.
func mcp(lambda, gamma float64) *spectral {
	p := l1(lambda)
	reach := gamma * lambda
	p.subtracted = func(u []float64) (total float64) {
		for i, x := range u {
			inside := clamp(x, -reach, reach)
			u[i] = inside / gamma
			total += inside * (x - inside/2) / gamma
		}
		return total
	}
	p.solveGauss = func(u []float64) {
		apply(u, func(logS float64) float64 { return mcpSolution(logS, lambda, gamma) })
	}
	p.hasMinimum = never
	return p
}

// trace is λ·Σ exp uᵢ. Under it, gauss has the eigenvalues x that solve λx² + x = s.
func trace(lambda float64) *spectral {
	return &spectral{
		value: func(u []float64) float64 { return lambda * sum(u, math.Exp) },
		prox: func(u []float64, step float64) {
			shift := math.Log(step * lambda)
			apply(u, func(x float64) float64 { return logOmega(x+shift) - shift })
		},
		proxLanes: traceProx(lambda).apply,
		subgradient: func(u []float64) {
			apply(u, func(x float64) float64 { return lambda * math.Exp(x) })
		},
		solveGauss: func(u []float64) {
			apply(u, func(logS float64) float64 {
				return logS - math.Log(0.5+math.Hypot(0.5, math.Sqrt(lambda)*math.Exp(logS/2)))
			})
		},
		hasMinimum: never,
	}
}
