package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// sameSolution is the relative tolerance between two solvers that stop at a residual of 1e-8.
const sameSolution = 1e-5

// solveCount returns how many problems make a batch.
func solveCount(n int) int { return max(4096/(n*n), 8) }

// parseSolve reads problem/penalty/solver/window, where what is empty or absent is the default.
func parseSolve(text string) job.Job {
	parts := strings.Split(text+"///", "/") // The slashes supply the parts that are absent.
	j := job.Job{
		Operation: "solve",
		Loss:      problems.Loss(parts[0]),
		Penalty:   problems.Penalty(parts[1]),
		Solver:    solvers.Method(parts[2]),
	}
	if parts[3] != "" {
		var err error
		j.Window, err = strconv.Atoi(parts[3])
		if err != nil {
			fatalf("the window in %s is not a number", text)
		}
	}
	return j
}

// randomItems returns a batch for a solve. For windows it is one long signal.
func randomItems(j job.Job, n int) spd.Array {
	if j.Window == 0 {
		return workload.Items(j.Loss, solveCount(n), n)
	}
	return spd.FromMatrices(kit.HeavyTailed(kit.Seeded(1), n, solveCount(n)*j.Window))
}

// items returns a recording's trials, or their covariances as one group. It returns false
// for a loss that takes neither.
func (r recording) items(loss problems.Loss) (spd.Array, bool) {
	switch loss {
	case problems.Gauss, problems.Student, problems.Tyler:
		return r.read(), true
	case problems.Mean, problems.Median, problems.TrimmedMean:
		return workload.Stack(r.matrices()), true
	}
	return spd.Array{}, false
}

var (
	everydaySolves = []string{"student", "tyler", "mean", "median"}
	// The papers' solvers on differences of convex functions.
	dcSolves = []string{
		"trace-dc//pg", "trace-dc//adaptive-rppm", "trace-dc//dcppa",
		"trimmed-mean//pg", "trimmed-mean//adaptive-rppm", "trimmed-mean//dcppa",
	}
)

func solvesAgainstBase() {
	ours, earlier := start(onOneCore(ourWorker())), start(onOneCore(baseWorker()))
	defer ours.stop()
	defer earlier.stop()
	ns := orders(3, 8, 32)
	recordings := present(slices.Concat(allEEG, []recording{returns})...)
	for _, backend := range backends() {
		printSolves(ours, earlier, backend, chosen(*solveList, everydaySolves...), ns, recordings)
		if *solveList == "" && len(ns) > 0 {
			printSolves(ours, earlier, backend, dcSolves, ns, nil)
		}
	}
}

func printSolves(ours, earlier *process, backend kernel.Backend, names []string, ns []int, recordings []recording) {
	columns := append(each(ns, strconv.Itoa), each(recordings, recording.String)...)
	printHeader(fmt.Sprintf("%s, times faster than %s, n =", backend, *base), columns...)
	for _, name := range names {
		j := parseSolve(name)
		j.Backend = backend
		cell := func(input spd.Array) string {
			files := save(input)
			mine := ours.take(j, files)
			times := takeTurns(fmt.Sprint(name, input.Shape), sameSolution, mine, earlier.take(j, files))
			n := input.Shape[len(input.Shape)-2]
			return speedup(times[0], times[1], len(mine.answer())/(n*n))
		}
		cells := each(ns, func(n int) string { return cell(randomItems(j, n)) })
		for _, r := range recordings {
			text := ""
			if input, ok := r.items(j.Loss); ok {
				text = cell(input)
			}
			cells = append(cells, text)
		}
		printCells(name, cells, func(text string) string { return text })
	}
}

func twoWorkers() {
	recordings := present(motor)
	printHeader("two workers over one", "times faster")
	row := func(name string, j job.Job, x spd.Array) {
		times := takeTurns(name, 0, each([]int{1, 2}, func(workers int) runner {
			j.Workers = workers
			return filling(workload.Runner(j, workload.Inputs{X: x}))
		})...)
		printRow(name, times[0].over(times[1]))
	}
	matrices := workload.Covariances(1, 100_000, 8)
	student := parseSolve("student")
	row("log of 100,000, n = 8", job.Job{Operation: "log"}, matrices)
	row("2,000 student problems, n = 8", student, workload.Items(problems.Student, 2000, 8))
	for _, r := range recordings {
		row(fmt.Sprint("student on ", r), student, r.read())
	}
	row("one mean of 100,000, n = 8", parseSolve("mean"), matrices)
}
