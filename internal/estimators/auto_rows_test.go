package estimators

import (
	"math"
	"testing"

	"github.com/spdopt/spdopt/internal/geom"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

func TestSumOfLogs(t *testing.T) {
	rng := kit.Seeded(1)
	for _, backend := range kernel.Available() {
		w := geom.AcquireFor(backend, 2, tile.Signals)
		w.Use(1)
		for _, samples := range []int{1, 7, 9, 40, 64, 101} {
			// A product of eight overflows at the second size, is subnormal at the third, and is 0 at the last.
			for _, size := range []float64{3, 1e50, 1e-40, 1e-300} {
				a := &auto{Workspace: w, samples: samples, signal: tile.Tile{Cols: w.PanelsFor(samples)}}
				a.counts = a.row()
				x, want := a.row(), 0.0
				clear(x.Data)
				for k := range samples {
					a.counts.Data[k], x.Data[k] = 1, size*(1+rng.Float64())
					want += math.Log(x.Data[k])
				}
				if got := a.sumOfLogs(x); !(math.Abs(got/want-1) < 1e-14) {
					t.Errorf("%s, %d samples near %g: got %v, want %v", backend, samples, size, got, want)
				}
			}
		}
		w.Release()
	}
}
