package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/spd"
)

// glassoAgainstSklearn compares the graphical lasso on correlations, at the default λ of 0.1.
func glassoAgainstSklearn() {
	if len(present(returns)) == 0 {
		return
	}
	ours, theirs := start(onOneCore(ourWorker())), start(onOneCore(python, "bench/compare/glasso_peer.py"))
	defer ours.stop()
	defer theirs.stop()
	printHeader("glasso on 20 stocks, one core", "ms for a problem", "ms, scikit-learn", "times faster")
	row := func(name string, x spd.Array) {
		files := save(x)
		count := float64(x.Shape[0])
		times := takeTurns("glasso on "+name, 1e-7, ours.take(parseSolve("glasso"), files), theirs.take(job.Job{}, files))
		printRow(name, 1e3*times[0].median()/count, 1e3*times[1].median()/count, times[1].over(times[0]))
	}
	const few = 16
	n := returns.n
	windows := returns.matrices()
	// Turn each covariance into a correlation.
	for a := range slices.Chunk(windows.Data, n*n) {
		covariance := slices.Clone(a)
		for k := range a {
			i, j := k/n, k%n
			a[k] /= math.Sqrt(covariance[i*n+i] * covariance[j*n+j])
		}
	}
	row("one year", spd.NewArray(windows.Data[:n*n], 1, n, n))
	row(fmt.Sprint(few, " windows of a year"), spd.NewArray(windows.Data[:few*n*n], few, n, n))
}
