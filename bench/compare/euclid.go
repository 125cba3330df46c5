package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// euclidAgainstNumPy compares with mean(axis=0), which checks neither symmetry nor finiteness.
func euclidAgainstNumPy() {
	ours := startChild(fastest)
	defer ours.stop()
	samples := slices.Concat(randomSamples(workload.Long, 3, 4, 6, 8, 16, 22, 32, 64, 128), recordedSamples(eeg...))
	for _, backend := range backends() {
		numpy, description := startNumPy(backend)
		printHeader(fmt.Sprintf("%s, times faster than %s, n =", backend, description), samples...)
		printCells("Euclidean mean", samples, func(s sample) string {
			x := s.inputs().X
			j := job.Job{Operation: "euclid", Backend: backend}
			files := save(x)
			times := takeTurns(fmt.Sprint("the mean at ", s), 1e-12, ours.take(j, files), numpy.take(j, files))
			return speedup(times[0], times[1], x.Shape[0])
		})
		numpy.stop()
	}
}

// euclideanMean is not in package job, since the first release has no batch.Mean.
func euclideanMean(backend kernel.Backend, x spd.Array) job.Work {
	mean, opts := new(spd.Array), &spd.Options{Backend: backend, Workers: 1}
	return job.Work{Result: mean, Run: func() error {
		return batch.Mean(context.Background(), mean, x, spd.Euclid, spd.Array{}, opts)
	}}
}
