package iterate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// lasso minimises ½βᵀWβ − rᵀβ + Σ boundᵢ·|βᵢ| by an active set, whose cost does not depend on
// W's condition. Every step lowers the objective.
type lasso struct {
	n int
	// w is row-major. The problem leaves out one of its rows and columns.
	w, r, bound, beta []float64
	// fitted gets Wβ.
	fitted []float64

	// support lists the coefficients that may be other than zero, and signs has theirs by index.
	support []int
	signs   []float64
	// factor holds the rows of the Cholesky factor of W on the support, n apart, and reciprocals
	// those of its diagonal.
	factor, reciprocals []float64
	goal                []float64
}

func newLasso(n int, memory func(int) []float64) lasso {
	return lasso{
		n: n, bound: memory(n), fitted: memory(n), support: make([]int, 0, n), signs: memory(n),
		factor: memory(n * n), reciprocals: memory(n), goal: memory(n),
	}
}

// solve goes on from beta, without the given coefficient. It fails if W is singular on the support.
func (l *lasso) solve(without int) bool {
	l.support = l.support[:0]
	clear(l.signs)
	for i, b := range l.beta {
		if b != 0 && !l.admit(i, b) {
			return false
		}
	}
	// Only rounding can bring a support back.
	for range 4 * l.n {
		for !l.descend() {
		}
		clear(l.fitted)
		for _, i := range l.support {
			floats.AddScaled(l.fitted, l.beta[i], l.w[i*l.n:][:l.n])
		}
		rounding, worst := 4*tile.Epsilon*(1+floats.Norm(l.beta, 1)), 0.0
		excesses := l.goal
		for i, sign := range l.signs {
			excesses[i] = 0
			if sign == 0 && i != without {
				excesses[i] = math.Abs(l.r[i]-l.fitted[i]) - l.bound[i] - rounding
			}
			if excesses[i] > worst {
				worst = excesses[i]
			}
		}
		if worst == 0 {
			break
		}
		for i, excess := range excesses {
			if excess > worst/2 && !l.admit(i, l.r[i]-l.fitted[i]) {
				return false
			}
		}
	}
	return true
}

// admit adds a coefficient to the support.
func (l *lasso) admit(i int, sign float64) bool {
	row, column := l.factor[len(l.support)*l.n:][:len(l.support)+1], l.w[i*l.n:][:l.n]
	for k, j := range l.support {
		row[k] = column[j]
	}
	known := row[:len(l.support)]
	l.forward(known)
	pivot := math.Sqrt(column[i] - dot(known, known))
	row[len(known)], l.reciprocals[len(known)] = pivot, 1/pivot
	l.support, l.signs[i] = append(l.support, i), math.Copysign(1, sign)
	return pivot > 0
}

// dismiss takes the support's k-th coefficient out, and rotates the factor back to a triangle.
func (l *lasso) dismiss(k int) {
	n, i := l.n, l.support[k]
	l.beta[i], l.signs[i], l.support = 0, 0, slices.Delete(l.support, k, k+1)
	for row := k; row < len(l.support); row++ {
		copy(l.factor[row*n:][:row+2], l.factor[(row+1)*n:])
	}
	for ; k < len(l.support); k++ {
		a, b := l.factor[k*n+k], l.factor[k*n+k+1]
		l.reciprocals[k] = 1 / math.Sqrt(a*a+b*b)
		cos, sin := a*l.reciprocals[k], b*l.reciprocals[k]
		for row := k; row < len(l.support); row++ {
			pair := l.factor[row*n+k:][:2]
			pair[0], pair[1] = cos*pair[0]+sin*pair[1], cos*pair[1]-sin*pair[0]
		}
	}
}

// descend moves toward the minimum for the present signs. It reports whether it got there, and
// otherwise dismisses the coefficient that reached zero first.
func (l *lasso) descend() bool {
	goal := l.goal[:len(l.support)]
	for k, i := range l.support {
		goal[k] = l.r[i] - l.signs[i]*l.bound[i]
	}
	l.forward(goal)
	l.backward(goal)
	length, blocking := 1.0, -1
	for k, i := range l.support {
		if goal[k]*l.signs[i] < 0 {
			if reach := l.beta[i] / (l.beta[i] - goal[k]); reach <= length {
				length, blocking = reach, k
			}
		}
	}
	for k, i := range l.support {
		l.beta[i] = (1-length)*l.beta[i] + length*goal[k]
	}
	if blocking >= 0 {
		l.dismiss(blocking)
	}
	return blocking < 0
}

func (l *lasso) forward(x []float64) {
	for k := range x {
		x[k] = (x[k] - dot(x[:k], l.factor[k*l.n:])) * l.reciprocals[k]
	}
}

func (l *lasso) backward(x []float64) {
	for k := len(x) - 1; k >= 0; k-- {
		x[k] *= l.reciprocals[k]
		solved := x[k]
		for j, a := range l.factor[k*l.n:][:k] {
			x[j] -= solved * a
		}
	}
}

// dot is the product over a's length. Most are too short to pay for a call to assembly.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	if len(a) > 12 {
		return floats.Dot(a, b)
	}
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
