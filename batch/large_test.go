package batch_test

import (
	"runtime"
	"testing"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

func TestSpareWorkersChangeNoBitOfALargeSolve(t *testing.T) {
	if testing.Short() {
		t.Skip("too long for -short")
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(16))
	const n, samples = 258, 800
	rng := kit.Seeded(n)
	inputs := map[problems.Loss]spd.Array{
		problems.Student: spd.NewArray(kit.Flatten(kit.HeavyTailed(rng, n, samples)), n, samples),
		problems.Mean:    spd.FromMatrices(kit.Covariance(rng, n), kit.Covariance(rng, n), kit.Covariance(rng, n)),
	}
	for loss, input := range inputs {
		var want []float64
		for _, workers := range []int{1, 2, 3, 16} {
			var result batch.Result
			opts := &batch.Options{Options: spd.Options{Workers: workers}}
			if err := batch.Solve(t.Context(), &result, input, problems.Problem{Loss: loss}, opts); err != nil {
				t.Fatal(err)
			}
			if workers == 1 {
				want = result.X.Data
			} else if !kit.SameBits(result.X.Data, want) {
				t.Errorf("%s changes with %d workers", loss, workers)
			}
		}
	}
}
