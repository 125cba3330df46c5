package main

import (
	"context"
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// complexAgainstPyRiemann times both from Python. The files have a last axis for a number's two parts.
func complexAgainstPyRiemann() {
	const peer = "bench/compare/complex_peer.py"
	ours, theirs := start(onOneCore(python, peer, "ours")), start(onOneCore(python, peer, "theirs"))
	defer ours.stop()
	defer theirs.stop()
	noise := func(count, n, samples int) spd.Array {
		return spd.NewComplex(kit.ComplexNormal(kit.Seeded(n), count*n*samples), count, n, samples)
	}
	cell := func(operation string, tolerance float64, z spd.Array) string {
		task := job.Job{Operation: operation}
		files := save(spd.NewArray(z.Data, append(z.Shape, 2)...))
		times := takeTurns(fmt.Sprint("complex ", operation, z.Shape), tolerance,
			ours.take(task, files), theirs.take(task, files))
		return speedup(times[0], times[1], z.Shape[0])
	}
	ns := orders(3, 8, 16, 32, 64)
	printHeader("complex, times faster than pyRiemann, n =", ns...)
	for _, operation := range among("log", "distance") {
		printCells(operation, ns, func(n int) string {
			var covariances spd.Array
			signals := noise(workload.Long(n)/2, n, 2*n+4)
			workload.Must(spd.Covariance(context.Background(), &covariances, signals, spd.SCM, spd.Sampling{}, nil))
			return cell(operation, sameAnswer, covariances)
		})
	}
	printHeader("complex, times faster than pyRiemann at a tolerance of", "1e-8", "1e-2, its default")
	printCells("`tyler`, n = 3 with 49 samples", []string{"tyler", "loose tyler"}, func(operation string) string {
		tolerance := sameSolution
		if operation == "loose tyler" {
			tolerance = 2e-2
		}
		return cell(operation, tolerance, noise(256, 3, 49))
	})
}
