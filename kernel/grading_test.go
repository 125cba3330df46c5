package kernel

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

// The product of the eigenvalues is the determinant, which a Cholesky factor gives in any units.
func TestGradedEigenKeepsSmallValues(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		if b == Gonum || b == Netlib {
			t.Skip("a library has its own iteration")
		}
		for _, n := range []int{9, 30, 100} {
			a := kit.Congruent(kit.Diagonal(kit.Geometric(n, 1e-12, 1)...), kit.Covariance(kit.Seeded(n), n))
			r := newRig(b, n)
			r.Grade(true)
			values, _ := r.eigen([]*mat.Dense{a})
			sum := 0.0
			for _, value := range kit.Flatten(values[0]) {
				sum += math.Log(value)
			}
			kit.Near(t, "the sum of the logs", sum, kit.LogDet(a), 1e-11)
		}
	})
}
