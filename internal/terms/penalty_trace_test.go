package terms

import (
	"math"
	"testing"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

func TestTraceProxSolvesItsEquation(t *testing.T) {
	const lambda, length = 0.5, 3
	for _, backend := range kernel.Available() {
		w := geom.Acquire(backend, 2)
		u, step := w.Row(), iterate.Step{Length: w.Scalars(), Penalty: w.Scalars()}
		w.Use(1)
		step.Length.Data[0] = length
		for x := -60.0; x < 60; x += 1. / 16 {
			u.Set(0, []float64{x, 0})
			traceProx(lambda).apply(w, u, &step, []bool{true})
			y := *u.At(0, 0, 0)
			pull := length * lambda * math.Exp(y)
			if miss := (y + pull - x) / (1 + pull); !(math.Abs(miss) <= 4*tile.Epsilon*(1+math.Abs(x))) {
				t.Fatalf("%s: %g maps to %g, which is off by %g", backend, x, y, miss)
			}
		}
		w.Release()
	}
}
