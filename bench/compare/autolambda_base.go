package main

import (
	"fmt"
	"math"

	"github.com/spdopt/spdopt/bench/internal/job"
)

// autoLambdaAgainstBase times lambda auto on the recordings, and counts the trials on which it agrees.
func autoLambdaAgainstBase() {
	ours, earlier := start(onOneCore(ourWorker())), start(onOneCore(baseWorker()))
	defer ours.stop()
	defer earlier.stop()
	for _, backend := range backends() {
		printHeader(fmt.Sprintf("%s, lambda auto against %s", backend, *base),
			"times faster", "trials with the same λ", "with a neighbour")
		for _, r := range present(allEEG...) {
			signals := r.read()
			j, files, trials := job.Job{Operation: "lambda", Backend: backend}, save(signals), signals.Shape[0]
			mine, theirs := ours.take(j, files), earlier.take(j, files)
			times := race(mine, theirs)
			same, neighbours := compareChoices(r, trials, mine.answer(), theirs.answer())
			share := func(count int) string { return figure(100*float64(count)/float64(trials)) + "%" }
			cells := []string{speedup(times[0], times[1], trials), share(same), share(neighbours)}
			printCells(r.String(), cells, func(text string) string { return text })
		}
	}
}

// compareChoices counts the trials whose λ are the same, and an octave apart. The solutions of the
// first must agree, and there must be no others.
func compareChoices(r recording, trials int, got, want []float64) (same, neighbours int) {
	size := r.n * r.n
	for k := range trials {
		what := fmt.Sprintf("lambda auto on trial %d of %s", k, r)
		switch math.Round(math.Abs(math.Log2(got[k] / want[k]))) {
		case 0:
			same++
			checkAnswer(what, got[trials+k*size:][:size], want[trials+k*size:][:size], sameSolution)
		case 1:
			neighbours++
		default:
			disagreements = append(disagreements, fmt.Sprintf("%s: λ is %g, and was %g", what, got[k], want[k]))
		}
	}
	return same, neighbours
}
