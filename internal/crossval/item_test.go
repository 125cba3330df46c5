package crossval

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/geom"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

func checked(t *testing.T, input spd.Array, backend kernel.Backend, problem problems.Problem) *driver.Plan {
	t.Helper()
	plan := &driver.Plan{Input: input, Problem: problem, Options: spd.Options{Backend: backend}}
	if err := plan.Check(t.Context()); err != nil {
		t.Fatal(err)
	}
	return plan
}

// begun returns a signal's search under the default problem, with its worker.
func begun(t *testing.T, x *mat.Dense, backend kernel.Backend) (*worker, *search) {
	t.Helper()
	problem := problems.Problem{AutoLambda: true, Sampling: spd.Sampling{Layout: spd.ChannelsFirst}}
	plan := checked(t, spd.FromMatrices(x), backend, problem)
	w := &worker{call: newCall(plan), data: geom.AcquireForData(plan.Spec.Backend, plan.Spec.N, tile.Signals)}
	t.Cleanup(w.data.Release)
	w.data.Use(1)
	w.beginNotes(0, 1)
	s := new(search)
	if err := w.begin(s, 0); err != nil {
		t.Fatal(err)
	}
	return w, s
}

// loaded returns a signal as the default problem's cross-validation holds it.
func loaded(t *testing.T, x *mat.Dense) item {
	t.Helper()
	_, s := begun(t, x, "")
	return s.item
}

// nearestTraining returns the least distance, around the ring, from a held-out sample to a training one.
func nearestTraining(it item) int {
	times := make([]float64, it.count)
	for t := range times {
		times[t] = float64(t)
	}
	nearest := it.count
	for _, f := range it.folds {
		for _, trained := range f.appendTrainingOf(nil, times, 1) {
			for heldOut := f.from; heldOut < f.to; heldOut++ {
				apart := int(math.Abs(trained - float64(heldOut)))
				nearest = min(nearest, apart, it.count-apart)
			}
		}
	}
	return nearest
}

func TestNoTrainingSampleIsACopyOfAHeldOutOne(t *testing.T) {
	const n, samples, repeats = 6, 800, 8
	white := kit.Normal(kit.Seeded(1), n, samples)
	if got := nearestTraining(loaded(t, white)); got != 1 {
		t.Errorf("independent samples are kept %d apart", got)
	}
	var repeated mat.Dense
	repeated.Apply(func(i, t int, _ float64) float64 { return white.At(i, t/repeats) }, white)
	if got := nearestTraining(loaded(t, &repeated)); got < repeats {
		t.Errorf("samples that repeat %d times are kept only %d apart", repeats, got)
	}
}

func TestABurstCountsForNothing(t *testing.T) {
	const n, samples, from, to = 6, 800, 300, 340
	x := kit.Normal(kit.Seeded(2), n, samples)
	x.Apply(func(_, t int, v float64) float64 {
		if t >= from && t < to {
			return v + 50
		}
		return v
	}, x)
	it := loaded(t, x)
	if burst, rest := slices.Max(it.scoreWeights[from:to]), slices.Min(it.scoreWeights[:from]); burst > 1e-4 || rest < 1 {
		t.Errorf("the burst weighs up to %g in the score, and other samples down to %g", burst, rest)
	}
	if got := nearestTraining(it); got != 1 {
		t.Errorf("the burst passes for autocorrelation, and keeps samples %d apart", got)
	}
	for k, f := range it.folds {
		if farthest := max(slices.Max(f.center), -slices.Min(f.center)); farthest > 0.3 {
			t.Errorf("the burst moves the centre of fold %d by %g deviations", k, farthest)
		}
	}
}
