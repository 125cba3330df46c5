package kernel

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

// packSignal loads x from memory that holds it channel by channel, or sample by sample.
func (r *rig) packSignal(x *mat.Dense, interleaved, center bool) tile.Tile {
	_, samples := x.Dims()
	s := tile.Signal{Data: r.allocate(r.N * samples), Samples: samples, ChannelStep: samples, SampleStep: 1}
	if interleaved {
		s.ChannelStep, s.SampleStep, x = 1, r.N, mat.DenseCopyOf(x.T())
	}
	copy(s.Data, kit.Flatten(x))
	signal := r.blank(r.N, r.PanelsFor(samples))
	r.PackSignal(signal, s, center)
	r.Expect(s.Data)
	return signal
}

func (r *rig) checkSignal(t *testing.T, rng *rand.Rand, samples int) {
	r.use(1)
	n, x := r.N, kit.Normal(rng, r.N, samples)
	for _, center := range []bool{false, true} {
		what, want := fmt.Sprintf("n=%d, %d samples, center %t: ", n, samples, center), kit.Scatter(x)
		if center {
			want = kit.Scatter(kit.Centered(x))
		}
		flat, inLane := r.allocate(n*n), r.blank(n, n)
		rowMajor, scale := tile.Tile{Data: flat, Rows: n, Cols: n, RowStep: n, ColStep: 1}, 1/float64(samples)
		signal := r.packSignal(x, false, center)
		r.Scatter(rowMajor, signal, scale, false)
		got := mat.NewDense(n, n, flat)
		kit.Close(t, what+"Scatter", got, want, 1e-14)

		r.Scatter(inLane.Lane(r.Width-1), r.packSignal(x, true, center), scale, false)
		turned, transposed := make([]float64, n*n), inLane.T()
		transposed.Get(r.Width-1, turned)
		if !kit.SameBits(flat, turned) {
			t.Fatal(what + "the result depends on the layouts, or is not symmetric")
		}

		r.Scatter(rowMajor, signal, -2, true)
		kit.Close(t, what+"Scatter with add", got, kit.Scaled(-2*float64(1+samples), want), 1e-14)
	}
}

func (r *rig) checkSignals(t *testing.T, rng *rand.Rand) {
	for _, samples := range []int{1 + rng.IntN(8), 9 + rng.IntN(64)} {
		r.checkSignal(t, rng, samples)
	}
	if r.N%4 == 1 && r.N > 8 && r.N < 40 {
		r.checkSignal(t, rng, (1+r.N%5)*stripSamples(r.N, longStrip)+1+rng.IntN(16))
	}
}

func TestEverySignalLength(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, n := range []int{1, 2, 7, 10} {
			r, rng := newRig(b, n), kit.Seeded(n)
			for samples := 1; samples <= 81; samples++ {
				r.checkSignal(t, rng, samples)
			}
		}
	})
}
