package main

import (
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// signalCase is a column of the table of sample covariances.
type signalCase struct {
	name        string
	signals     spd.Array
	window, hop int
}

func (c signalCase) String() string { return c.name }

// items counts the covariances.
func (c signalCase) items() int {
	if c.window == 0 {
		return c.signals.Shape[0]
	}
	return (c.signals.Shape[2]-c.window)/c.hop + 1
}

func randomSignals(count, n, samples int) spd.Array {
	return spd.NewArray(kit.Flatten(kit.Normal(kit.Seeded(n), count*n, samples)), count, n, samples)
}

// windowsAgainstBase listens for warnings, so it also times the screen for damage.
func windowsAgainstBase() {
	ours, earlier := start(onOneCore(ourWorker())), start(onOneCore(baseWorker()))
	defer ours.stop()
	defer earlier.stop()
	cases := []signalCase{
		{"64 channels, 1000 by 20", randomSignals(1, 64, 20000), 1000, 20},
		{"50 channels, 250 by 1", randomSignals(1, 50, 2500), 250, 1},
		{"16 channels, 250 by 5", randomSignals(1, 16, 10000), 250, 5},
		{"64 channels, 512 by 128", randomSignals(1, 64, 20000), 512, 128},
		{"128 channels, 1000 by 50", randomSignals(1, 128, 10000), 1000, 50},
		{name: "5 trials of 4×50", signals: randomSignals(5, 4, 50)},
	}
	for _, r := range present(eeg...) {
		cases = append(cases, signalCase{name: r.String(), signals: r.read()})
	}
	printHeader(fmt.Sprintf("sample covariances, times faster than %s", *base), cases...)
	for _, backend := range backends() {
		printCells(string(backend), cases, func(c signalCase) string {
			j := job.Job{Operation: "covariance", Backend: backend, Window: c.window, Hop: c.hop, Warns: true}
			files := save(c.signals)
			times := takeTurns(fmt.Sprint("covariances of ", c), 1e-13, ours.take(j, files), earlier.take(j, files))
			return speedup(times[0], times[1], c.items())
		})
	}
}
