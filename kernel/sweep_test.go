package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func (r *rig) checkSweep(t *testing.T, rng *rand.Rand, samples int) {
	sweeper := r.Sweeper()
	if sweeper == nil {
		return
	}
	r.use(1)
	n, x, lower := r.N, kit.Normal(rng, r.N, samples), kit.Normal(rng, r.N, r.N)
	lower.Apply(func(i, j int, v float64) float64 { return v * float64(min(max(i-j+1, 0), 1)) }, lower)
	signal := r.packSignal(x, false, false)
	offsets, whitener := r.allocate(signal.Cols*r.Width), r.allocate(n*n)
	copy(whitener, kit.Flatten(lower))
	white, want := kit.Product(lower, x), mat.NewDense(n, n, nil)
	var wantLogs, wantSquares float64
	for k := range offsets {
		offsets[k] = 1
		if k < samples {
			offsets[k] = float64(k % 2)
			y := white.ColView(k)
			norm := mat.Dot(y, y)
			size := norm + offsets[k]
			want.RankOne(want, 1/size, y, y)
			wantLogs += math.Log(size)
			wantSquares += norm * norm / (size * size)
		}
	}
	what := fmt.Sprintf("n=%d, %d samples: Sweep", n, samples)
	dst := tile.Tile{Data: r.allocate(n * n), Rows: n, Cols: n, RowStep: n, ColStep: 1}
	got := mat.NewDense(n, n, dst.Data)
	logs, squares := sweeper.Sweep(dst, signal, offsets, whitener, 3, false)
	kit.Close(t, what, got, kit.Scaled(3, want), 1e-13)
	kit.Near(t, what+"'s logs", logs, wantLogs, 1e-11)
	kit.Near(t, what+"'s squares", squares, wantSquares, 1e-12)
	sweeper.Sweep(dst, signal, offsets, whitener, -2, true)
	kit.Close(t, what+" with add", got, kit.Scaled(-8, want), 1e-13)

	// The first sample has no offset, so its size overflows, or else is subnormal.
	for _, gain := range []float64{1e200, 1e-158} {
		copy(whitener, kit.Flatten(kit.Scaled(gain, lower)))
		logs, _ = sweeper.Sweep(dst, signal, offsets, whitener, 1, false)
		if !math.IsNaN(logs) {
			t.Fatalf("%s gave %g for a whitener times %g", what, logs, gain)
		}
	}
}

func TestSweepOfEveryLength(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, n := range []int{1, 8, 11} {
			r, rng := newRig(b, n), kit.Seeded(n)
			for samples := 1; samples <= 420; samples += 3 {
				r.checkSweep(t, rng, samples)
			}
		}
	})
}
