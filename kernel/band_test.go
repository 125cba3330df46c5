package kernel

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func (r *rig) checkBand(t *testing.T, rng *rand.Rand) {
	bander, canBand := r.Kernels.(tile.Bander)
	if !canBand || r.N < 4 {
		return
	}
	n := r.N
	r.use(1 + rng.IntN(r.Lanes))
	matrices := kit.Many(r.count, func() *mat.Dense { return kit.Scaled(1e5, kit.Symmetric(rng, n)) })
	diagonal, couplings, basis := r.blank(1, n), r.blank(1, n), r.blank(n, n)
	bander.Tridiagonalize(diagonal, couplings, basis, r.pack(matrices))
	for k, q := range r.unpack(basis) {
		band := mat.NewDense(n, n, nil)
		for i := range n {
			band.Set(i, i, *diagonal.At(k, 0, i))
			before := (i + n - 1) % n // The first coupling lands in the corners, which must be zero.
			band.Set(i, before, *couplings.At(k, 0, i))
			band.Set(before, i, *couplings.At(k, 0, i))
		}
		what := fmt.Sprintf("n=%d lane %d: Tridiagonalize", n, k)
		kit.Close(t, what+"'s basis", kit.Product(q.T(), q), kit.Identity(n), 1e-14)
		kit.Close(t, what, kit.Congruent(q, band), matrices[k], 1e-14)
	}

	const rows = 2 * tile.BandFormRows
	random := func() *mat.Dense { return kit.Scaled(0.5, kit.Normal(rng, rows, n)) }
	multipliers, weights, lane := kit.Many(r.count, random), kit.Many(r.count, random), r.count-1
	multiplierLane, weightLane := r.pack(multipliers).Lane(lane), r.pack(weights).Lane(lane)
	r.use(1)
	samples := r.Width * (1 + rng.IntN(3))
	x, want := kit.Normal(rng, n, samples), mat.NewDense(rows, samples, nil)
	signal, got := r.blank(n, samples/r.Width), r.blank(rows, samples/r.Width)
	r.PackSignal(signal, tile.Signal{Data: kit.Flatten(x), Samples: samples, ChannelStep: samples, SampleStep: 1}, false)
	want.Apply(func(row, at int, sum float64) float64 {
		z := 0.0
		for i := range n {
			z = x.At(i, at) + multipliers[lane].At(row, i)*z
			sum += weights[lane].At(row, i) * z * z
		}
		return sum
	}, want)
	bander.BandForms(got, signal, multiplierLane, weightLane)
	kit.Close(t, fmt.Sprintf("n=%d: BandForms", n), mat.NewDense(rows, samples, got.Data), want, 1e-13)
}
