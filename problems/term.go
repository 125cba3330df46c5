package problems

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/spd"
)

// Term is a function of one matrix, with its gradient.
//
// The callbacks are told which item of the batch they work for, in row-major
// order. They run concurrently for different items, and must not keep x or dst.
// A panic fails that item with [spd.Panicked], and a NaN with [spd.NotFinite].
// An infinite value or gradient means that the step was too long, and it is
// shortened.
type Term struct {
	Value func(item int, x *mat.SymDense) float64
	// Gradient writes the gradient, or a subgradient, into dst, which starts at
	// zero.
	Gradient func(dst *mat.SymDense, item int, x *mat.SymDense)
	// Riemannian says that Gradient gives X·∇·X, not the Euclidean ∇.
	Riemannian bool
}

// Proximal is a geodesically convex function g with its proximal map. The rules
// of [Term] hold for its callbacks.
type Proximal struct {
	// Value may be +Inf outside a constraint, but should forgive the rounding of
	// Map.
	Value func(item int, x *mat.SymDense) float64
	// Map writes the X that minimises step·g(X) + ½d²(X, Z) into dst.
	Map func(dst *mat.SymDense, item int, z *mat.SymDense, step float64)
}

// CheckGradient compares a term's gradient at x with central differences of its
// value along several geodesics. It returns the largest disagreement, relative to
// the size of the slopes: about 1e-8 for a right gradient, and above 1e-4 for most
// wrong ones. Choose an x where the term is smooth and its gradient is not zero.
func CheckGradient(term Term, item int, x mat.Symmetric) (float64, error) {
	const directions, step = 8, 1e-4
	if lacksCallback(&term) {
		return 0, fault.Setting.Errorf("a term needs both a Value and a Gradient")
	}
	var root, moved mat.SymDense
	if err := spd.SqrtSym(&root, x); err != nil {
		return 0, err
	}
	n := x.SymmetricDim()
	gradient := mat.NewSymDense(n, nil)
	term.Gradient(gradient, item, spd.FromMatrices(x).Sym(0))

	rng := rand.New(rand.NewPCG(1, 1))
	var worst, size float64
	for range directions {
		// The direction is v = X^½·(W + Wᵀ)·X^½ for a random W, so that its length does not depend on x.
		white := mat.NewDense(n, n, nil)
		white.Apply(func(int, int, float64) float64 { return rng.NormFloat64() / float64(2*n) }, white)
		var v, product mat.Dense
		product.Product(&root, white, &root)
		v.Add(&product, product.T())

		var values [2]float64
		for k, t := range []float64{step, -step} {
			product.Scale(t, &v)
			if err := spd.ExpMapSym(&moved, x, spd.FromMatrices(&product).Sym(0)); err != nil {
				return 0, err
			}
			values[k] = term.Value(item, &moved)
		}
		measured := (values[0] - values[1]) / (2 * step)

		product.MulElem(gradient, &v)
		claimed := mat.Sum(&product)
		if term.Riemannian {
			var err error
			claimed, err = spd.InnerSym(x, gradient, spd.FromMatrices(&v).Sym(0))
			if err != nil {
				return 0, err
			}
		}
		worst = max(worst, math.Abs(claimed-measured))
		size = max(size, math.Abs(claimed), math.Abs(measured))
	}
	if math.IsNaN(worst) || math.IsInf(worst, 0) {
		return 0, fault.Setting.Errorf("the term's value or gradient is not finite near x")
	}
	return worst / max(size, math.SmallestNonzeroFloat64), nil
}
