package geom

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// The bound must hold, and be sharp enough to matter. With two eigenvalues it is exact.
func TestEntrySpreadIsASharpBound(t *testing.T) {
	const n, spread = 40, 500
	w := Acquire(kernel.Go, n)
	defer w.Release()
	twoValues := kit.Geometric(n, spread, spread)
	twoValues[0] = 1
	for slack, values := range map[float64][]float64{1 + 1e-9: twoValues, 3: kit.Geometric(n, 1, spread)} {
		a := kit.WithSpectrum(kit.Seeded(n), values)
		want := spread * mat.Max(kit.Power(a, -1).DiagView())
		log := w.Matrix()
		log.Set(0, kit.Flatten(kit.Function(a, math.Log)))
		got := w.entrySpread(log, bounds{tile.Spread: spread, tile.Top: spread})
		if !(got >= want*(1-1e-9) && got <= want*slack) {
			t.Errorf("the bound is %g, and the entry spread %g", got, want)
		}
	}
}
