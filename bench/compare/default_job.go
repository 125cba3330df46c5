package main

import (
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
)

// defaultJobAgainstBase times the default solve as the command and Python call it, with its warnings.
func defaultJobAgainstBase() {
	ours, earlier := start(onOneCore(ourWorker())), start(onOneCore(baseWorker()))
	defer ours.stop()
	defer earlier.stop()
	recordings := present(allEEG...)
	printHeader(fmt.Sprintf("the default job, times faster than %s", *base), recordings...)
	for _, backend := range backends() {
		j := job.Job{Operation: "solve", Backend: backend, Warns: true}
		printCells(string(backend), recordings, func(r recording) string {
			trials := r.read()
			files := save(trials)
			times := takeTurns(fmt.Sprint("the default job on ", r), sameAnswer, ours.take(j, files), earlier.take(j, files))
			return speedup(times[0], times[1], trials.Shape[0])
		})
	}
}
