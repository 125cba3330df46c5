package main

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// autoLambdaAgainstDefault measures the cost of cross-validation, and its gain in accuracy where the truth is known.
func autoLambdaAgainstDefault() {
	printHeader("lambda auto, one core", "default solves", "distance to the truth at the best scale", "the default's")
	row := func(name string, signals spd.Array, truth mat.Matrix) {
		var results [2]batch.Result
		times := race(each([]int{0, 1}, func(k int) runner {
			problem := problems.Problem{AutoLambda: k == 0, Sampling: spd.Sampling{Layout: spd.ChannelsFirst}}
			return filling(func() {
				opts := &batch.Options{Options: spd.Options{Workers: 1}}
				if err := batch.Solve(context.Background(), &results[k], signals, problem, opts); err != nil {
					fatalf("%s: %v", name, err)
				}
			}, &results[k].X)
		})...)
		if truth == nil {
			printRow(name, times[0].over(times[1]))
			return
		}
		printRow(name, times[0].over(times[1]), shapeError(results[0].X, truth), shapeError(results[1].X, truth))
	}
	rng := kit.Seeded(1)
	for _, size := range [][2]int{{4, 40}, {16, 12}, {16, 160}, {16, 1600}, {32, 64}} {
		n, samples := size[0], size[1]
		root := kit.WithSpectrum(rng, kit.Geometric(n, 1, 4))
		signals := kit.Many(2048/n, func() *mat.Dense { return kit.Product(root, kit.Normal(rng, n, samples)) })
		row(fmt.Sprintf("%d×%d, Gaussian", n, samples), spd.FromMatrices(signals...), kit.Product(root, root))
	}
	for _, r := range present(motor) {
		row(r.String(), r.read(), nil)
	}
}

// shapeError returns the mean distance from the truth to the nearest multiple of each estimate.
func shapeError(estimates spd.Array, truth mat.Matrix) (mean float64) {
	count, n := estimates.Shape[0], estimates.Shape[1]
	for k := range count {
		log := kit.WhitenedLog(truth, estimates.Sym(k))
		mean += kit.Norm(kit.Sum(1, log, -log.Trace()/float64(n), kit.Identity(n))) / float64(count)
	}
	return mean
}
