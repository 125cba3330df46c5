package iterate

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

// With a difference for each dimension, the extrapolation of an affine map is its fixed point. Later
// differences depend on those, and must not spoil it.
func TestAndersonSolvesAnAffineMap(t *testing.T) {
	for n := 1; n <= andersonMemory; n++ {
		rng := kit.Seeded(n)
		slope := kit.WithSpectrum(rng, kit.Geometric(andersonMemory, 0.9, 0.1)[:n])
		fixedPoint := kit.Normal(rng, n, 1)
		memory := make(arena, andersonVectors*n)
		history := newAnderson(n, &memory)
		x := mat.NewDense(n, 1, nil)
		for step := range n + 4 {
			image := kit.Flatten(kit.Sum(1, fixedPoint, 1, kit.Product(slope, kit.Sum(1, x, -1, fixedPoint))))
			residual := floats.SubTo(make([]float64, n), image, kit.Flatten(x))
			history.extrapolate(image, residual)
			x = mat.NewDense(n, 1, image)
			if step >= n {
				kit.Close(t, "the extrapolation", x, fixedPoint, 1e-9)
			}
		}
	}
}
