package main

import (
	"fmt"
	"log"
	"math"
	"slices"
	"time"

	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/spd"
)

// runner is one side of a comparison.
type runner struct {
	// time returns the seconds that some runs take together.
	time   func(repeats int) float64
	answer func() []float64
}

// byTheClock makes a runner whose time is the time elapsed.
func byTheClock(run func(), answer func() []float64) runner {
	return runner{func(repeats int) float64 {
		start := time.Now()
		for range repeats {
			run()
		}
		return time.Since(start).Seconds()
	}, answer}
}

// filling is byTheClock for a function that fills an array.
func filling(run func(), result *spd.Array) runner {
	return byTheClock(run, func() []float64 { return result.Data })
}

// laps holds a runner's seconds for one run, in each round.
type laps []float64

func (l laps) median() float64 {
	sorted := slices.Sorted(slices.Values(l))
	return math.Sqrt(sorted[(len(l)-1)/2] * sorted[len(l)/2])
}

// over returns the median over the rounds of l/other, which a change in the machine's speed
// hardly moves.
func (l laps) over(other laps) float64 {
	ratios := slices.Clone(l)
	for round := range ratios {
		ratios[round] /= other[round]
	}
	return ratios.median()
}

// turn is the least time, in seconds, for which a runner is repeated before the next one runs.
const turn = 0.002

// sameAnswer is the relative tolerance between two implementations of an operation of the geometry.
const sameAnswer = 1e-7

// takeTurns times the runners as race does. Their answers must agree to a relative tolerance.
func takeTurns(what string, tolerance float64, runners ...runner) []laps {
	times := race(runners...)
	want := runners[0].answer()
	for _, r := range runners[1:] {
		checkAnswer(what, r.answer(), want, tolerance)
	}
	return times
}

// race times the runners in rounds. In a round each runs for one turn, and the order rotates from round to round.
func race(runners ...runner) []laps {
	repeats := each(runners, func(r runner) int {
		if r.time(1) > 10*turn {
			return 1
		}
		for repeats := 1; ; repeats *= 4 {
			seconds := r.time(repeats)
			if seconds > turn/4 {
				return int(math.Ceil(turn / seconds * float64(repeats)))
			}
		}
	})
	times := make([]laps, len(runners))
	start := time.Now()
	for round := 0; round < *rounds || time.Since(start) < *budget; round++ {
		for i := range runners {
			k := (i + round) % len(runners)
			times[k] = append(times[k], runners[k].time(repeats[k])/float64(repeats[k]))
		}
	}
	return times
}

func checkAnswer(what string, got, want []float64, tolerance float64) {
	if err := workload.Agree(got, want, tolerance); err != nil {
		disagreements = append(disagreements, fmt.Sprintf("%s: %v", what, err))
	}
}

var disagreements []string

func reportDisagreements() {
	for _, text := range disagreements {
		log.Print(text)
	}
	if len(disagreements) > 0 {
		log.Fatal("some answers disagree")
	}
}
