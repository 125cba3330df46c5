package kernel

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func TestEvaluateRational(t *testing.T) {
	f := tile.Rational{
		Constant: 0.5, Slope: 0.25, Shifts: []float64{1e-3, 0.1, 5, 1e3}, Weights: []float64{0.1, 1, 3, 700},
	}
	scalar := func(x float64) float64 {
		sum := f.Slope
		for k, shift := range f.Shifts {
			sum += f.Weights[k] / (x + shift)
		}
		return f.Constant + x*sum
	}
	for _, backend := range Available() {
		for _, n := range []int{64, 65, 71, 100} {
			s := tile.NewSpace(string(backend), n, tile.General)
			evaluator, ok := s.Kernels.(tile.RationalEvaluator)
			if !ok {
				continue
			}
			what, x := fmt.Sprint(backend, ", n=", n), kit.WithSpectrum(kit.Seeded(n), kit.Geometric(n, 1e-3, 50))
			a, dst, spectrum, got := s.Matrix(), s.Matrix(), s.New(1, tile.BoundCount, 1), make([]float64, n*n)
			a.Set(0, kit.Flatten(x))
			evaluator.EvaluateRational(&f, dst, spectrum, a)
			dst.Get(0, got)
			kit.Close(t, what, mat.NewDense(n, n, got), kit.Function(x, scalar), 1e-12)

			*a.At(0, 3, 3) = -1
			evaluator.EvaluateRational(&f, dst, spectrum, a)
			if !math.IsNaN(spectrum.Data[tile.Spread]) {
				t.Errorf("%s: an indefinite matrix was not declined", what)
			}
		}
	}
}
