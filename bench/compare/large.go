package main

import (
	"context"
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// largeOperands returns one sample covariance of 2n+4 normal samples, or two for a distance. Their
// condition number is about 34. At these orders workload.Covariances would take longer than the table.
func largeOperands(operation string, n int) []spd.Array {
	arrays := make([]spd.Array, 1, 2)
	if operation == "distance" {
		arrays = arrays[:2]
	}
	for k := range arrays {
		signal := spd.NewArray(kit.Normal(kit.Seeded(k), n, 2*n+4).RawMatrix().Data, 1, n, 2*n+4)
		workload.Must(spd.Covariance(context.Background(), &arrays[k], signal, spd.SCM, spd.Sampling{}, nil))
	}
	return arrays
}

func largeAgainstNumPy() {
	ns := orders(1500, 2500)
	ours := start(onOneCore(ourWorker()))
	defer ours.stop()
	for _, backend := range backends() {
		numpy, description := startNumPy(backend)
		printHeader(fmt.Sprintf("%s, one matrix, times faster than %s, n =", backend, description), ns...)
		for _, operation := range among("log", "distance") {
			printCells(operation, ns, func(n int) string {
				j := job.Job{Operation: operation, Backend: backend}
				files := save(largeOperands(operation, n)...)
				times := takeTurns(fmt.Sprint(operation, " at ", n), 1e-11, ours.take(j, files), numpy.take(j, files))
				return speedup(times[0], times[1], 1)
			})
		}
		numpy.stop()
	}
}

// twoWorkersOnOneMatrix needs two idle cores. The answers must be equal.
func twoWorkersOnOneMatrix() {
	ns := orders(256, 400, 1000, 2000)
	for _, backend := range backends() {
		printHeader(fmt.Sprintf("%s, one matrix, two workers over one, n =", backend), ns...)
		for _, operation := range chosen(*operationList, "log", "sqrt", "distance", "logmap") {
			printCells(operation, ns, func(n int) string {
				pair := largeOperands("distance", n)
				times := takeTurns(fmt.Sprint(operation, " at ", n), 0, each([]int{1, 2}, func(workers int) runner {
					j := job.Job{Operation: operation, Backend: backend, Workers: workers}
					return filling(workload.Runner(j, workload.Inputs{X: pair[0], Y: pair[1]}))
				})...)
				return speedup(times[1], times[0], 1)
			})
		}
	}
}
