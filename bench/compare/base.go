package main

import (
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
)

func againstBase() {
	ours, earlier := start(onOneCore(ourWorker())), start(onOneCore(baseWorker()))
	defer ours.stop()
	defer earlier.stop()
	samples := slices.Concat(
		randomSamples(workload.Long, 3, 4, 8, 16, 24, 32, 48, 64), recordedSamples(tensors), recordedSamples(eeg...))
	operations := chosen(*operationList, "log", "sqrt", "tangent", "logmap", "expmap", "transport", "distance", "pairwise")
	for _, backend := range backends() {
		printHeader(fmt.Sprintf("%s, times faster than %s, n =", backend, *base), samples...)
		for _, operation := range operations {
			printCells(operation, samples, func(s sample) string {
				arrays, items := operands(operation, s.inputs())
				j := job.Job{Operation: operation, Backend: backend}
				files := save(arrays...)
				times := takeTurns(fmt.Sprint(operation, " at ", s), sameAnswer, ours.take(j, files), earlier.take(j, files))
				return speedup(times[0], times[1], items)
			})
		}
	}
}
