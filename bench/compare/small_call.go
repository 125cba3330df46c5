package main

import "github.com/spdopt/spdopt/bench/internal/job"

// smallCallAgainstNumPy times the log of one covariance, where a call's overhead counts most.
func smallCallAgainstNumPy() {
	recordings := present(eeg...)
	if len(recordings) == 0 {
		return
	}
	const peer = "bench/compare/small_call_peer.py"
	ours, theirs := start(onOneCore(python, peer)), start(onOneCore(python, peer))
	defer ours.stop()
	defer theirs.stop()
	printHeader("logm of one matrix from Python, one core", "µs, spdopt", "µs, NumPy's eigh", "times faster")
	for _, r := range recordings {
		files := save(r.matrices())
		times := takeTurns("one logm of "+r.name, 1e-9,
			ours.take(job.Job{Operation: "spdopt"}, files),
			theirs.take(job.Job{Operation: "numpy"}, files))
		printRow(r.String(), 1e6*times[0].median(), 1e6*times[1].median(), times[1].over(times[0]))
	}
}
