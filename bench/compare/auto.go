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
