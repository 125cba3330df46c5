package spd_test

import "math"

// doubled is a number of about 32 digits, as an unevaluated sum.
type doubled struct{ hi, lo float64 }

func exactSum(a, b float64) doubled {
	sum := a + b
	fromB := sum - a
	return doubled{sum, (a - (sum - fromB)) + (b - fromB)}
}

func (a doubled) plus(b doubled) doubled {
	sum := exactSum(a.hi, b.hi)
	return exactSum(sum.hi, sum.lo+a.lo+b.lo)
}

func (a doubled) times(b doubled) doubled {
	// The conversion keeps the product from being fused.
	product := float64(a.hi * b.hi)
	return doubled{product, math.FMA(a.hi, b.hi, -product) + a.hi*b.lo + a.lo*b.hi}
}

func (a doubled) inverse() doubled {
	guess := 1 / a.hi
	return exactSum(guess, guess*a.times(doubled{hi: -guess}).plus(doubled{hi: 1}).hi)
}

// doubledMatrix is a symmetric matrix, by rows.
type doubledMatrix [][]doubled

func newDoubledMatrix(n int, element func(i, j int) doubled) doubledMatrix {
	m := make(doubledMatrix, n)
	for i := range m {
		m[i] = make([]doubled, n)
		for j := range i + 1 {
			m[i][j] = element(i, j)
			m[j][i] = m[i][j]
		}
	}
	return m
}

func widened(a []float64, n int) doubledMatrix {
	return newDoubledMatrix(n, func(i, j int) doubled { return doubled{hi: a[i*n+j]} })
}

func doubledDiagonal(values []float64) doubledMatrix {
	return newDoubledMatrix(len(values), func(i, j int) doubled {
		if i != j {
			return doubled{}
		}
		return doubled{hi: values[i]}
	})
}

func (m doubledMatrix) rounded() []float64 {
	flat := make([]float64, 0, len(m)*len(m))
	for i := range m {
		for j := range m {
			x := m[max(i, j)][min(i, j)]
			flat = append(flat, x.hi+x.lo)
		}
	}
	return flat
}

func (m doubledMatrix) offDiagonalTimes(x doubled) doubledMatrix {
	return newDoubledMatrix(len(m), func(i, j int) doubled {
		if i == j {
			return m[i][i]
		}
		return m[i][j].times(x)
	})
}

// factor multiplies a vector, in place, by a matrix.
type factor func(x []doubled)

// reflection is I − 2wwᵀ/wᵀw on some channels.
func reflection(channels []int, w []float64) factor {
	var squares doubled
	for _, x := range w {
		squares = squares.plus(doubled{hi: x}.times(doubled{hi: x}))
	}
	scale := squares.inverse().times(doubled{hi: -2})
	return func(x []doubled) {
		var dot doubled
		for k, i := range channels {
			dot = dot.plus(x[i].times(doubled{hi: w[k]}))
		}
		dot = dot.times(scale)
		for k, i := range channels {
			x[i] = x[i].plus(dot.times(doubled{hi: w[k]}))
		}
	}
}

func scaling(by []doubled) factor {
	return func(x []doubled) {
		for i := range x {
			x[i] = x[i].times(by[i])
		}
	}
}

// congruent returns g·m·gᵀ, where g applies the factors in turn.
func (m doubledMatrix) congruent(g []factor) doubledMatrix {
	for range 2 {
		turned := make(doubledMatrix, len(m))
		for j := range m {
			column := make([]doubled, len(m))
			for i := range m {
				column[i] = m[i][j]
			}
			for _, f := range g {
				f(column)
			}
			turned[j] = column
		}
		m = turned
	}
	return m
}

// apply returns f(m) for an m that is diagonal but for rounding errors, to first order in
// those errors. Each f(mᵢᵢ) is as good as f, so to about an ulp. The slope of f at x is taken
// over a step of run(x).
func (m doubledMatrix) apply(f, run func(float64) float64) doubledMatrix {
	values, rises, runs := make([]float64, len(m)), make([]float64, len(m)), make([]float64, len(m))
	for i := range m {
		x := m[i][i].hi
		values[i], runs[i] = f(x), run(x)
		rises[i] = f(x+runs[i]) - values[i]
	}
	return newDoubledMatrix(len(m), func(i, j int) doubled {
		if i == j {
			return exactSum(values[i], rises[i]*(m[i][i].lo/runs[i]))
		}
		if gap := m[i][i].hi - m[j][j].hi; math.Abs(gap) > runs[i] {
			return doubled{hi: (values[i] - values[j]) * (m[i][j].hi / gap)}
		}
		return doubled{hi: rises[i] * (m[i][j].hi / runs[i])}
	})
}
