package main

import (
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/spd"
)

// acceleratedAgainstPlain times pyRiemann's pipelines, and the calls that have least to gain.
func acceleratedAgainstPlain() {
	const peer = "bench/compare/accelerate_peer.py"
	with, without := start(onOneCore(python, peer, "accelerated")), start(onOneCore(python, peer))
	defer with.stop()
	defer without.stop()
	gain := func(operation string, x spd.Array) string {
		j := job.Job{Operation: operation}
		files := save(x)
		times := takeTurns(fmt.Sprint(operation, x.Shape), sameSolution, with.take(j, files), without.take(j, files))
		return figure(times[1].over(times[0]))
	}
	recordings := present(eeg...)
	if len(recordings) > 0 {
		printHeader("times faster when accelerated: `oas`, then", recordings...)
		for _, estimator := range []string{"MDM", "TangentSpace", "Potato"} {
			printCells("`"+estimator+"`", recordings, func(r recording) string { return gain(estimator, r.read()) })
		}
	}
	ns := orders(2, 8, 32, 400)
	printHeader("times faster when accelerated: one call, n =", ns...)
	for _, call := range []string{"logm", "powm", "distance", "mean of two", "complex logm", "indefinite powm"} {
		printCells(call, ns, func(n int) string { return gain(call, workload.Covariances(1, 2, n)) })
	}
}
