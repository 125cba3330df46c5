package iterate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/tile"
)

// lasso minimises ½βᵀWβ − rᵀβ + Σ boundᵢ·|βᵢ| by an active set method, whose cost does not depend on
// W's condition.
//
// It keeps a support A with a sign sᵢ for each member, and the Cholesky factor of W on A. The invariant is
// that βᵢ·sᵢ ≥ 0 on A, and that β is zero elsewhere. For those signs the objective is a quadratic, whose
// minimum solves W_AA·β_A = r_A − s∘bound. β moves toward it in a straight line. If a coefficient reaches
// zero on the way, it leaves A, and the move begins again. At the minimum, a coefficient outside A violates
// optimality by |rᵢ − (Wβ)ᵢ| − boundᵢ, if that is positive. All whose violation is over half of the largest
// join A, with the sign of rᵢ − (Wβ)ᵢ. If there are none, β is the solution. No move raises the objective.
//
// Compare M. R. Osborne, B. Presnell and B. A. Turlach, "A new approach to variable selection in least
// squares problems", IMA J. Numer. Anal., 2000, where one coefficient joins at a time.
type lasso struct {
	n int
	// w is row-major. The problem leaves out one of its rows and columns.
	w, r, bound, beta []float64
	// fitted gets Wβ.
	fitted []float64

	// support lists A, in the order of the factor's rows. signs has sᵢ at index i, and zero outside A.
	support []int
	signs   []float64
	// factor holds the rows of the Cholesky factor of W on the support, n apart, and reciprocals
	// holds the reciprocals of its diagonal.
	factor, reciprocals []float64
	scratch             []float64
}

func newLasso(n int, memory func(int) []float64) lasso {
	return lasso{
		n:           n,
		fitted:      memory(n),
		support:     make([]int, 0, n),
		signs:       memory(n),
		factor:      memory(n * n),
		reciprocals: memory(n),
		scratch:     memory(n),
	}
}

// solve overwrites beta, which is also the start, with the solution in which the given coefficient is
// held at zero. It fails if W is singular on the support.
func (l *lasso) solve(without int) (ok bool) {
	l.support = l.support[:0]
	clear(l.signs)
	for i, b := range l.beta {
		if b == 0 {
			continue
		}
		pivot := l.add(i, b)
		if !(pivot > 0) {
			return false
		}
	}
	// In exact arithmetic no support recurs. The limit guards against a cycle caused by rounding.
	for range 4 * l.n {
		l.minimiseOnSupport()
		violations := l.scratch
		worst := l.findViolations(violations, without)
		if worst == 0 {
			break
		}
		for i, violation := range violations {
			if violation > worst/2 {
				pivot := l.add(i, l.r[i]-l.fitted[i])
				if !(pivot > 0) {
					return false
				}
			}
		}
	}
	return true
}

// minimiseOnSupport moves beta to the minimum for its signs, removing the coefficients that reach zero.
// It sets fitted.
func (l *lasso) minimiseOnSupport() {
	for {
		blocking := l.move()
		if blocking < 0 {
			break
		}
		l.remove(blocking)
	}
	clear(l.fitted)
	for _, i := range l.support {
		floats.AddScaled(l.fitted, l.beta[i], l.w[i*l.n:][:l.n])
	}
}

// findViolations writes each coefficient's violation of optimality, less rounding. It returns the
// largest, or zero if none is positive.
func (l *lasso) findViolations(violations []float64, without int) (worst float64) {
	rounding := 4 * tile.Epsilon * (1 + floats.Norm(l.beta, 1))
	for i, sign := range l.signs {
		violations[i] = 0
		if sign == 0 && i != without {
			violations[i] = math.Abs(l.r[i]-l.fitted[i]) - l.bound[i] - rounding
		}
		if violations[i] > worst {
			worst = violations[i]
		}
	}
	return worst
}

// add puts coefficient i in the support, and appends its row to the factor. It returns the row's
// diagonal entry, which is zero or NaN if W is singular on the new support.
func (l *lasso) add(i int, sign float64) (pivot float64) {
	size := len(l.support)
	row, column := l.factor[size*l.n:][:size+1], l.w[i*l.n:][:l.n]
	for k, j := range l.support {
		row[k] = column[j]
	}
	offDiagonal := row[:size]
	l.forward(offDiagonal)
	pivot = math.Sqrt(column[i] - dot(offDiagonal, offDiagonal))
	row[size] = pivot
	l.reciprocals[size] = 1 / pivot
	l.support = append(l.support, i)
	l.signs[i] = math.Copysign(1, sign)
	return pivot
}

// remove takes the support's k-th coefficient out, and deletes its row of the factor. Each later row is
// then one entry too long, and Givens rotations of neighbouring columns restore the triangle.
func (l *lasso) remove(k int) {
	n, i := l.n, l.support[k]
	l.beta[i], l.signs[i] = 0, 0
	l.support = slices.Delete(l.support, k, k+1)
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

// move takes beta toward the minimum for its signs, until a coefficient reaches zero. It returns that
// coefficient's place in the support, or −1 if beta got to the minimum.
func (l *lasso) move() (blocking int) {
	minimum := l.scratch[:len(l.support)]
	for k, i := range l.support {
		minimum[k] = l.r[i] - l.signs[i]*l.bound[i]
	}
	l.forward(minimum)
	l.backward(minimum)
	length := 1.0
	blocking = -1
	for k, i := range l.support {
		if minimum[k]*l.signs[i] < 0 {
			toZero := l.beta[i] / (l.beta[i] - minimum[k])
			if toZero <= length {
				length, blocking = toZero, k
			}
		}
	}
	for k, i := range l.support {
		l.beta[i] = (1-length)*l.beta[i] + length*minimum[k]
	}
	return blocking
}

// forward overwrites x with L⁻¹x, where L is the factor's leading triangle of x's length.
func (l *lasso) forward(x []float64) {
	for k := range x {
		x[k] = (x[k] - dot(x[:k], l.factor[k*l.n:])) * l.reciprocals[k]
	}
}

// backward overwrites x with L⁻ᵀx.
func (l *lasso) backward(x []float64) {
	for k := len(x) - 1; k >= 0; k-- {
		x[k] *= l.reciprocals[k]
		solved := x[k]
		for j, a := range l.factor[k*l.n:][:k] {
			x[j] -= solved * a
		}
	}
}

// dot returns the inner product of a with the start of b. Most here are too short to pay for a call to
// assembly.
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
