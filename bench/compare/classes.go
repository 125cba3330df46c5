package main

import (
	"fmt"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// classesAgainstPeers times small calls from Python, and the classes for scikit-learn.
func classesAgainstPeers() {
	const peer = "bench/compare/classes_peer.py"
	ours, theirs := start(onOneCore(python, peer, "ours")), start(onOneCore(python, peer, "theirs"))
	defer ours.stop()
	defer theirs.stop()
	cell := func(operation string, tolerance float64, x spd.Array) string {
		task := job.Job{Operation: operation}
		files := save(x)
		times := takeTurns(fmt.Sprint(operation, x.Shape), tolerance, ours.take(task, files), theirs.take(task, files))
		return speedup(times[0], times[1], 1)
	}
	recordings := present(eeg...)
	if len(recordings) > 0 {
		printHeader("times faster from Python, one core", recordings...)
		for _, row := range []struct{ name, operation string }{
			{"`logm` of one matrix, than NumPy's `eigh` recipe", "logm"},
			{"`MDM.predict` of one trial, than pyRiemann", "predict"},
			{"`TangentSpace.transform` of one trial, than pyRiemann", "transform_one"},
			{"`TangentSpace.transform` of all, than pyRiemann", "transform_all"},
		} {
			printCells(row.name, recordings, func(r recording) string { return cell(row.operation, sameSolution, r.matrices()) })
		}
	}
	// Both stop the mean at a gradient of 1e-7 n².
	const subjects, nearSolution = 20, 1e-2
	ns := orders(100, 400)
	printHeader("times faster than nilearn, one core, n =", ns...)
	printCells("tangent `ConnectivityMeasure` of 20 subjects", ns, func(n int) string {
		return cell("connectivity", nearSolution, workload.Items(problems.Student, subjects, n))
	})
}
