package dense

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
)

// The second reflector of this matrix ends in a zero, and the first does not.
func TestReflectorsOfDifferentLengths(t *testing.T) {
	const n = 200
	rng, a := kit.Seeded(1), mat.NewSymDense(n, nil)
	for i := 1; i < n; i++ {
		for j := i; j < n; j++ {
			a.SetSym(i, j, float64(1+rng.IntN(9)))
		}
	}
	a.SetSym(0, n-1, 1)
	a.SetSym(1, n-1, 0)
	values, rows := make([]float64, n), mat.DenseCopyOf(a)
	if !Gonum(n).Eigen(values, rows.RawMatrix().Data, true) {
		t.Fatal("no convergence")
	}
	kit.Close(t, "rebuilt", kit.Congruent(rows.T(), kit.Diagonal(values...)), a, 1e-13)
}
