package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

// realForm returns that of U·diag(values)·Uᴴ.
func realForm(u kit.Unitary, values []float64) *mat.Dense {
	n := len(values)
	a := mat.NewDense(2*n, 2*n, nil)
	for k, z := range u.Turn(kit.Flatten(kit.Diagonal(values...))) {
		i, j := k/n*2, k%n*2
		block := mat.NewDense(2, 2, []float64{real(z), -imag(z), imag(z), real(z)})
		a.Slice(i, i+2, j, j+2).(*mat.Dense).Copy(block)
	}
	return a
}

// checkHermitian puts a matrix that must be declined between others.
func (r *rig) checkHermitian(t *testing.T, rng *rand.Rand) {
	kernels, ok := r.Kernels.(tile.Hermitian)
	if !ok || r.N%2 != 0 || r.N < 4 {
		return
	}
	n := r.N / 2
	u := kit.NewUnitary(rng, n)
	spectra := [][]float64{kit.Geometric(n, 0.5, 2), kit.Geometric(n, math.NaN(), 1), kit.Geometric(n, 1e-3, 0.3)}
	var matrices []*mat.Dense
	for _, values := range spectra {
		matrices = append(matrices, realForm(u, values))
	}
	for f, scalar := range scalarFunctions {
		r.use(len(matrices))
		dst, spectrum, limit := r.outputs(f)
		kernels.EvaluateHermitian(f, dst, spectrum, r.pack(matrices), limit)
		for k, got := range r.unpack(dst) {
			what, mapped := fmt.Sprintf("complex n=%d, function %d, lane %d", n, f, k), slices.Clone(spectra[k])
			if declined := math.IsNaN(*spectrum.At(k, 0, tile.Spread)); declined != (k == 1) {
				t.Fatalf("%s: declined is %t", what, declined)
			} else if declined {
				continue
			}
			for i, x := range mapped {
				mapped[i] = scalar(x)
			}
			want := realForm(u, mapped)
			if f == tile.LogNorm {
				want = kit.Diagonal(kit.Norm(want))
			}
			kit.Close(t, what, got, want, 2e-13)
			if !mat.Equal(got, got.T()) {
				t.Fatalf("%s: not symmetric", what)
			}
		}
	}
}
