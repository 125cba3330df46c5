package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func on(backend kernel.Backend, workers int, method solvers.Method) batch.Options {
	return batch.Options{Options: spd.Options{Backend: backend, Workers: workers}, Solver: solvers.Settings{Method: method}}
}

func twoWorkers() {
	printHeader("two workers over one", "n = 8")
	in := workload.Between(workload.Covariances(1, 100_000, 8), workload.Covariances(2, 100_000, 8))
	solver := func(input spd.Array, loss problems.Loss) func(int) func() {
		return func(workers int) func() {
			run, _ := workload.Solver(input, problems.Problem{Loss: loss}, on(fastest, workers, ""))
			return run
		}
	}
	for _, row := range []struct {
		name   string
		runner func(workers int) func()
	}{
		{"log of 100,000", func(workers int) func() { run, _ := workload.Operations[0].Runner(fastest, in, workers); return run }},
		{"2,000 student problems", solver(workload.Items(problems.Student, 2000, 8), problems.Student)},
		{"one mean of 100,000", solver(in.X, problems.Mean)},
	} {
		times := race(15, row.runner(1), row.runner(2))
		printRow(row.name, times[0]/times[1])
	}
}

// unevenBatch mixes one slow problem with nine quick ones. Its fair share is the time of
// the two kinds solved apart.
func unevenBatch() {
	printHeader("one problem in ten is slow, n =", "iterations, quick", "iterations, slow", "time over the fair share")
	for _, n := range []int{3, 8, 16} {
		const count = 3200
		var kinds [3][]spd.Array // quick, slow, mixed
		pairs := workload.Items(problems.TraceDC, count, n)
		for k := range count {
			// The smaller A is, the nearer it starts to the solution.
			pair, kind := pairs.Index(k), 0
			if k%10 == 3 {
				kind = 1
			}
			floats.Scale([]float64{0.02, 18}[kind], pair.Index(0).Data)
			kinds[kind], kinds[2] = append(kinds[kind], pair), append(kinds[2], pair)
		}
		var runs []func()
		var results []*batch.Result
		for _, items := range kinds {
			run, result := workload.Solver(workload.Stack(items...), problems.Problem{Loss: problems.TraceDC}, on(fastest, 1, solvers.AdaptiveRPPM))
			runs, results = append(runs, run), append(results, result)
		}
		times := race(7, runs...)
		printRow(fmt.Sprint(n), meanIterations(results[0]), meanIterations(results[1]), times[2]/(times[0]+times[1]))
	}
}

func meanIterations(r *batch.Result) (mean float64) {
	for _, count := range r.Iterations {
		mean += float64(count) / float64(len(r.Iterations))
	}
	return math.Round(10*mean) / 10
}

func differenceOfConvex() {
	printHeader("solves per second (times faster than on netlib), n =", 3, 8, 32)
	for _, loss := range []problems.Loss{problems.TraceDC, problems.TrimmedMean} {
		for _, method := range []solvers.Method{solvers.PG, solvers.AdaptiveRPPM, solvers.DCPPA, solvers.DCA} {
			fmt.Printf("| %s by %s |", loss, method)
			for _, n := range []int{3, 8, 32} {
				count := max(4096/(n*n), 16)
				input := workload.Items(loss, count, n)
				ours, got := workload.Solver(input, problems.Problem{Loss: loss}, on(fastest, 1, method))
				peer, want := workload.Solver(input, problems.Problem{Loss: loss}, on(kernel.Netlib, 1, method))
				times := race(3, ours, peer)
				workload.Must(workload.Agree(got.X.Data, want.X.Data, 1e-6))
				fmt.Printf(" %.0f (%.1f) |", float64(count)/times[0], times[1]/times[0])
			}
			fmt.Println()
		}
	}
}
