package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

func startPyRiemann() *process { return start(onOneCore(python, "bench/compare/pyriemann_peer.py")) }

// fileToFile returns how much faster a whole run of spdopt is than pyRiemann's load,
// compute and save.
func fileToFile(peer *process, task, command string, inputs ...spd.Array) float64 {
	files := save(inputs...)
	output := filepath.Join(scratch, "ours.npy")
	flags := strings.Fields(command + " --workers 1 -q -o")
	args := slices.Concat([]string{absolute("bin/spdopt")}, flags, []string{output}, files)
	theirs := peer.take(job.Job{Operation: task}, files)
	times := takeTurns(command, sameSolution,
		byTheClock(func() { mustRun(onOneCore(args...)) }, func() []float64 { return load(output).Data }),
		byTheClock(func() { theirs.time(1) }, theirs.answer))
	return times[1].over(times[0])
}

func againstPyRiemann() {
	peer := startPyRiemann()
	ns := orders(3, 8, 32)
	defer peer.stop()
	printHeader("times faster than pyRiemann, file to file, n =", ns...)
	pairs := each(ns, func(n int) []spd.Array {
		return []spd.Array{workload.Covariances(1, 1<<22/(n*n), n), workload.Covariances(2, 1<<22/(n*n), n)}
	})
	row := func(task, command string, operands int) {
		printRow("`"+command+"`", each(pairs, func(pair []spd.Array) float64 {
			return fileToFile(peer, task, command, pair[:operands]...)
		})...)
	}
	row("logm", "fn log", 1)
	row("log_map", "log", 2)
	row("distance", "distance", 2)
	for _, loss := range []problems.Loss{problems.Mean, problems.Median, problems.Tyler} {
		printRow("`"+string(loss)+"`", each(ns, func(n int) float64 {
			count := min(400, max(12288/(n*n), 8))
			if loss == problems.Tyler {
				count = 400
			}
			return fileToFile(peer, string(loss), "batch --problem "+string(loss), workload.Items(loss, count, n))
		})...)
	}
}

// studentAgainstPyRiemann also times us without the penalty, which is the problem that pyRiemann solves.
func studentAgainstPyRiemann() {
	// At our tolerance pyRiemann is slow, and gets only the first trials.
	const few = 4
	recordings := present(allEEG...)
	if len(recordings) == 0 {
		return
	}
	sides := []*process{start(onOneCore(ourWorker())), start(onOneCore(ourWorker())), startPyRiemann(), startPyRiemann()}
	for _, side := range sides {
		defer side.stop()
	}
	printHeader("ms for a trial, one core", "the default job", "with no penalty", "pyRiemann's `stu`, tol 1e-2",
		"`stu`, tol 1e-8")
	for _, r := range recordings {
		signals := r.read()
		files := save(signals)
		count := float64(signals.Shape[0])
		byDefault := sides[0].take(parseSolve("student"), files)
		plain := sides[1].take(parseSolve("student/none"), files)
		loose := sides[2].take(job.Job{Operation: "loose_student"}, files)
		first := spd.NewArray(signals.Data[:few*r.n*signals.Shape[2]], few, r.n, signals.Shape[2])
		tight := sides[3].take(job.Job{Operation: "tight_student"}, save(first))
		times := race(byDefault, plain, loose, tight)
		checkAnswer(fmt.Sprint("stu on ", r), tight.answer(), plain.answer()[:few*r.n*r.n], sameSolution)
		printRow(r.String(), 1e3*times[0].median()/count, 1e3*times[1].median()/count,
			1e3*times[2].median()/count, 1e3*times[3].median()/few)
	}
}

func fromPython() {
	fromGo := start(onOneCore(ourWorker()))
	ours, theirs := startPyRiemann(), startPyRiemann()
	defer fromGo.stop()
	defer ours.stop()
	defer theirs.stop()
	solve := job.Job{Operation: "solve"}
	files := save(workload.Items(problems.Student, 1500, 8))
	times := takeTurns("a solve from Python", 0, fromGo.take(solve, files), ours.take(solve, files))
	printHeader("one call, one core", "ms from Go", "ms from Python", "ratio")
	printRow("1,500 student problems", 1e3*times[0].median(), 1e3*times[1].median(), times[1].over(times[0]))

	recordings := present(eeg...)
	printHeader("covariances, mean and tangent features, one core", "ms, spdopt", "ms, pyRiemann", "times faster")
	pipeline := func(name string, signals spd.Array) {
		files := save(signals)
		times := takeTurns(name, 1e-3,
			ours.take(job.Job{Operation: "our_pipeline"}, files),
			theirs.take(job.Job{Operation: "their_pipeline"}, files))
		printRow(fmt.Sprint(name, " ", signals.Shape), 1e3*times[0].median(), 1e3*times[1].median(), times[1].over(times[0]))
	}
	pipeline("examples/trials", load("examples/trials.npy"))
	for _, r := range recordings {
		pipeline(r.file, r.read())
	}
}
