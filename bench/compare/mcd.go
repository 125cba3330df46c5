package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/spd"
)

// mcdAgainstSklearn compares single fits from Python. The two searches end at different local minima, so
// the answers are compared by their log-determinants.
func mcdAgainstSklearn() {
	const signals = 3
	peer := start(onOneCore(python, "bench/compare/mcd_peer.py"))
	ours := start(onOneCore(python, "bench/compare/mcd_peer.py"))
	defer peer.stop()
	defer ours.stop()
	printHeader("mcd, one core", "ms for a signal", "ms, scikit-learn", "times faster", "logdet ÷ n less theirs, at worst")
	row := func(name string, x spd.Array) {
		files, n := save(x), float64(x.Shape[1])
		for _, backend := range backends() {
			sides := []runner{
				ours.take(job.Job{Operation: string(backend)}, files), peer.take(job.Job{Operation: "sklearn"}, files),
			}
			times := race(sides...)
			excess, theirs := math.Inf(-1), sides[1].answer()
			for k, logDet := range sides[0].answer() {
				excess = max(excess, (logDet-theirs[k])/n)
			}
			printCells(fmt.Sprint(name, ", ", backend), []string{
				figure(1e3 * times[0].median() / signals), figure(1e3 * times[1].median() / signals),
				figure(times[1].over(times[0])), fmt.Sprintf("%+.4f", excess),
			}, func(cell string) string { return cell })
		}
	}
	for _, r := range present(ssvep, returns, motor) {
		x := r.read()
		samples := x.Shape[2]
		row(r.String(), spd.NewArray(x.Data[:signals*r.n*samples], signals, r.n, samples))
	}
	for _, n := range orders(5, 20) {
		row(fmt.Sprintf("30%% outliers (%d)", n), shiftedNoise(signals, n, 20*n+100))
	}
}

// shiftedNoise returns Gaussian signals, in which a random 30% of the samples have 3 added to every channel.
func shiftedNoise(count, n, samples int) spd.Array {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), spd.NewArray(nil, count, n, samples)
	for item := range count {
		for t, rank := range rng.Perm(samples) {
			shift := 0.0
			if 10*rank < 3*samples {
				shift = 3
			}
			for i := range n {
				x.Data[(item*n+i)*samples+t] = rng.NormFloat64() + shift
			}
		}
	}
	return x
}
