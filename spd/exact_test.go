package spd_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// exactReflection returns I − 2vvᵀ/n for random signs v. If n is a power of two, neither
// it nor a matrix with this basis and small whole eigenvalues is rounded.
func exactReflection(rng *rand.Rand, n int) *mat.Dense {
	v := mat.NewDense(n, 1, nil)
	for i := range n {
		v.Set(i, 0, float64(2*rng.IntN(2)-1))
	}
	return kit.Sum(1, kit.Identity(n), -2/float64(n), kit.Product(v, v.T()))
}

// With half the spectrum at each end, QL alone misses the promise from about n = 32 on.
func TestLogKeepsItsPromiseJustUnderCondition1e3(t *testing.T) {
	for _, n := range []int{8, 32, 64, 128} {
		rng := kit.Seeded(n)
		var matrices, want []*mat.Dense
		for range 8 {
			values, logs := make([]float64, n), make([]float64, n)
			for i := range values {
				values[i] = []float64{1, float64(900 + rng.IntN(100))}[rng.IntN(2)]
				logs[i] = math.Log(values[i])
			}
			basis := exactReflection(rng, n)
			matrices = append(matrices, kit.Congruent(basis, kit.Diagonal(values...)))
			want = append(want, kit.Congruent(basis, kit.Diagonal(logs...)))
		}
		eachBackend(t, func(t *testing.T, opts *spd.Options) {
			var got spd.Array
			must(t, spd.Log(t.Context(), &got, spd.FromMatrices(matrices...), opts))
			miss := floats.Distance(got.Data, kit.Flatten(want...), math.Inf(1))
			if !(miss <= 1e-12) || floats.HasNaN(got.Data) {
				t.Errorf("n=%d: an element is off by %.2g", n, miss)
			}
		})
	}
}
