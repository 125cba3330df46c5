package main

import (
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// autoAgainstLedoitWolf compares times alone; bench/estimators compares the errors.
func autoAgainstLedoitWolf() {
	const count = 16
	ours := start(onOneCore(ourWorker()))
	theirs := startPyRiemann()
	defer ours.stop()
	defer theirs.stop()
	printHeader("one signal, one core", "µs, auto", "µs, `ledoit_wolf`", "times faster")
	for _, n := range orders(4, 16, 64) {
		rng := kit.Seeded(n)
		samples := 10 * n
		var data []float64
		for range count {
			data = append(data, kit.Flatten(kit.HeavyTailed(rng, n, samples))...)
		}
		files := save(spd.NewArray(data, count, n, samples))
		times := race(
			ours.take(job.Job{Operation: "auto"}, files),
			theirs.take(job.Job{Operation: "ledoit_wolf"}, files))
		printRow(fmt.Sprint(n, "×", samples), 1e6*times[0].median()/count, 1e6*times[1].median()/count,
			times[1].over(times[0]))
	}
}

// autoAgainstBase times the estimator auto as the command calls it.
func autoAgainstBase() {
	const toRounding = 1e-10
	ours, earlier := start(onOneCore(ourWorker())), start(onOneCore(baseWorker()))
	defer ours.stop()
	defer earlier.stop()
	recordings := present(allEEG...)
	printHeader(fmt.Sprint("cov --estimator auto, times faster than ", *base), recordings...)
	for _, backend := range backends() {
		printCells(string(backend), recordings, func(r recording) string {
			signals := r.read()
			j, files := job.Job{Operation: "cov-auto", Backend: backend}, save(signals)
			times := takeTurns(fmt.Sprint("auto on ", r), toRounding, ours.take(j, files), earlier.take(j, files))
			return speedup(times[0], times[1], signals.Shape[0])
		})
	}
}
