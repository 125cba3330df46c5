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

func (r *rig) checkWeigh(t *testing.T, rng *rand.Rand) {
	r.use(1)
	n, samples := r.N, 1+rng.IntN(70)
	cols, x, lower := r.PanelsFor(samples), kit.Normal(rng, n, samples), kit.Normal(rng, n, n)
	lower.Apply(func(i, j int, v float64) float64 { return v * float64(min(max(i-j+1, 0), 1)) }, lower)
	signal, dst, offsets, whitener := r.blank(n, cols), r.blank(n, cols), r.allocate(cols*r.Width), r.allocate(n*n)
	copy(whitener, kit.Flatten(lower))
	r.PackSignal(signal, tile.Signal{Data: kit.Flatten(x), Samples: samples, ChannelStep: samples, SampleStep: 1}, false)
	want, wantLogs, wantSquares := kit.Product(lower, x), 0.0, 0.0
	scales, wantScales := r.allocate(len(offsets)), mat.NewVecDense(samples, nil)
	for k := range offsets {
		offsets[k] = 1
		if k < samples {
			column := want.ColView(k).(*mat.VecDense)
			norm := mat.Dot(column, column)
			offsets[k] = float64(k % 2)
			size := norm + offsets[k]
			wantScales.SetVec(k, 1/math.Sqrt(size))
			column.ScaleVec(1/math.Sqrt(size), column)
			wantLogs, wantSquares = wantLogs+math.Log(size), wantSquares+norm*norm/(size*size)
		}
	}
	logs, squares := r.Weigh(dst, signal, scales, offsets, whitener)
	what := fmt.Sprintf("n=%d, %d samples: Weigh", n, samples)
	kit.Close(t, what, mat.NewDense(n, dst.RowStep, dst.Data[:n*dst.RowStep]).Slice(0, n, 0, samples), want, 1e-13)
	kit.Close(t, what+"'s scales", mat.NewVecDense(samples, scales[:samples]), wantScales, 1e-13)
	kit.Near(t, what+"'s logs", logs, wantLogs, 1e-11)
	kit.Near(t, what+"'s squares", squares, wantSquares, 1e-12)

	whitener[0] = 1e200
	if logs, _ := r.Weigh(dst, signal, scales, offsets, whitener); !math.IsNaN(logs) {
		t.Fatalf("%s overflowed, and gave %g", what, logs)
	}
}
