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

var scalarFunctions = map[tile.Function]func(float64) float64{
	tile.Logarithm: math.Log, tile.Root: math.Sqrt, tile.InverseRoot: func(x float64) float64 { return 1 / math.Sqrt(x) },
	tile.Exponential: math.Exp, tile.LogNorm: math.Log,
}

func TestRulesHoldOverTheirRanges(t *testing.T) {
	for f, list := range rules {
		for _, r := range list {
			for _, x := range kit.Geometric(500, 1/r.spread, 1) {
				sum, want := r.constant, scalarFunctions[tile.Function(f)](x)
				for k, shift := range slices.Backward(r.shifts) {
					sum += r.weights[k] / (x + shift)
				}
				kit.Near(t, fmt.Sprintf("function %d with %d poles at %g", f, len(r.shifts), x), sum, want,
					5e-15*(1+math.Abs(want)))
			}
		}
		if last := list[len(list)-1].spread; last < tile.WidestSpread {
			t.Errorf("function %d reaches only %g", f, last)
		}
	}
}

func (r *rig) outputs(f tile.Function) (dst, spectrum tile.Tile, limit float64) {
	dst, spectrum, limit = r.blank(r.N, r.N), r.blank(1, tile.BoundCount), tile.WidestSpread
	switch f {
	case tile.LogNorm:
		dst = r.blank(1, 1)
	case tile.Exponential:
		limit = tile.WidestExponential
	}
	return dst, spectrum, limit
}

func (r *rig) evaluate(f tile.Function, matrices []*mat.Dense) (results, spectra []*mat.Dense) {
	r.use(len(matrices))
	dst, spectrum, limit := r.outputs(f)
	r.Evaluate(f, dst, spectrum, r.pack(matrices), limit)
	return r.unpack(dst), r.unpack(spectrum)
}

// checkFunctions puts spectra for every rule side by side, with matrices that must be declined.
func (r *rig) checkFunctions(t *testing.T, rng *rand.Rand) {
	n, basis := r.N, kit.Orthogonal(rng, r.N)
	_, declinesAll := r.Kernels.(*library)
	for f, scalar := range scalarFunctions {
		var spectra [][]float64
		for k, spread := range []float64{3e5, 1.001, 300, 3, 2e3, 30, 4e6, 2e4} {
			scale := math.Pow(1e20, float64(k%3-1))
			values := kit.Geometric(n, scale/spread, scale)
			for i := 0; f == tile.Exponential && i < n; i++ {
				values[i] = math.Log(values[i]) / 2
			}
			spectra = append(spectra, values)
		}
		spectra = spectra[:min(len(spectra), 2+4096/(n*n))]
		bad := kit.Geometric(n, 1, 2)
		bad[0] = -20
		spectra = append(spectra, bad, kit.Geometric(n, math.NaN(), 1))
		for chunk := range slices.Chunk(spectra, r.Lanes) {
			k := -1
			matrices := kit.Many(len(chunk), func() *mat.Dense { k++; return kit.Congruent(basis, kit.Diagonal(chunk[k]...)) })
			results, bounds := r.evaluate(f, matrices)
			for k, values := range chunk {
				what, b := fmt.Sprintf("n=%d, function %d, from %g to %g", n, f, values[0], values[n-1]), kit.Flatten(bounds[k])
				mustDecline := declinesAll || n == 1 || values[0] == -20 || math.IsNaN(values[0])
				declined := math.IsNaN(b[tile.Spread])
				if declined != mustDecline {
					t.Fatalf("%s: the spread is %g", what, b[tile.Spread])
				} else if declined {
					continue
				}
				checkFunction(t, what, f, scalar, basis, values, results[k], b)
				if alone, _ := r.evaluate(f, matrices[k:k+1]); !kit.SameBits(kit.Flatten(alone...), kit.Flatten(results[k])) {
					t.Fatalf("%s: differs when alone", what)
				}
			}
		}
	}
}

func checkFunction(
	t *testing.T, what string, f tile.Function, scalar func(float64) float64,
	basis *mat.Dense, values []float64, got *mat.Dense, b []float64,
) {
	n, mapped, total := len(values), slices.Clone(values), 0.0
	for i, x := range values {
		mapped[i], total = scalar(x), total+b[tile.Top]/x
	}
	want, spread := kit.Congruent(basis, kit.Diagonal(mapped...)), values[n-1]/values[0]
	if f == tile.Exponential {
		spread = 4 * (1 + math.Abs(values[0]))
	} else if !(b[tile.LeastSpread] < spread*1.001 && spread < b[tile.Spread]*1.001 &&
		total < b[tile.TotalSpread]*1.001 && b[tile.TotalSpread] < 3*total) {
		t.Fatalf("%s: the bounds are %v", what, b)
	}
	if f == tile.LogNorm {
		want = kit.Diagonal(kit.Norm(want))
	}
	if !mat.Equal(got, got.T()) {
		t.Fatalf("%s: not symmetric", what)
	}
	// A log's error is absolute.
	size := kit.Norm(want)
	if f == tile.Logarithm || f == tile.LogNorm {
		size = 1 + size/spread
	}
	kit.Near(t, what, kit.Norm(kit.Sum(1, got, -1, want)), 0, 4*tile.Epsilon*float64(n+4)*(spread+4)*size)
}
