package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// wideKind is a family of matrices with wide spectra.
type wideKind struct {
	name string
	// condition is that of the matrix before its channels are given their units.
	condition float64
	// unit returns the scale of a channel, from its place between 0 and 1.
	unit func(place float64) float64
}

var wideKinds = []wideKind{
	{"condition 1e8", 1e8, func(float64) float64 { return 1 }},
	{"condition 1e12", 1e12, func(float64) float64 { return 1 }},
	{"units over 1e6", 30, func(place float64) float64 { return math.Pow(1e6, place) }},
	{"three units, 1e3 apart", 1e3, func(place float64) float64 { return math.Pow(1e3, math.Floor(3*place)) }},
}

// batch returns some matrices, and a well-conditioned reference in the same units.
func (k wideKind) batch(n int) (x, reference spd.Array) {
	rng := kit.Seeded(n)
	units := make([]float64, n)
	for i, place := range rng.Perm(n) {
		units[i] = k.unit(float64(place) / float64(n))
	}
	draw := func(condition float64) *mat.Dense {
		a := kit.WithSpectrum(rng, kit.Geometric(n, 1, 1/condition))
		a.Apply(func(i, j int, x float64) float64 { return x * (units[i] * units[j]) }, a)
		return a
	}
	count := 32
	if n >= 96 {
		count = 4
	}
	x = spd.FromMatrices(kit.Many(count, func() *mat.Dense { return draw(k.condition) })...)
	return x, spd.FromMatrices(draw(10)).Index(0)
}

// wideAgainstNumPy compares our answers with those of the backend gonum, since NumPy's can be NaN here.
func wideAgainstNumPy() {
	ours := start(onOneCore(ourWorker()))
	defer ours.stop()
	ns := orders(16, 32, 64, 128, 306)
	for _, backend := range backends() {
		numpy, description := startNumPy(backend)
		printHeader(fmt.Sprintf("%s, times faster than %s, n =", backend, description), ns...)
		for _, operation := range chosen(*operationList, "log", "sqrt", "invsqrt", "eigh", "tangent") {
			for _, kind := range wideKinds {
				printCells(operation+", "+kind.name, ns, func(n int) string {
					x, reference := kind.batch(n)
					arrays := []spd.Array{x}
					if operation == "tangent" {
						arrays = append(arrays, reference)
					}
					j, files := job.Job{Operation: operation, Backend: backend}, save(arrays...)
					own := ours.take(j, files)
					times := race(own, numpy.take(j, files))
					kind.check(j, own.answer(), x, reference)
					return speedup(times[0], times[1], x.Shape[0])
				})
			}
		}
		numpy.stop()
	}
}

// check compares the first item's answer. Of an eigendecomposition it takes the logs of the values.
func (k wideKind) check(j job.Job, answer []float64, x, reference spd.Array) {
	n := x.Shape[1]
	what := fmt.Sprintf("%s, %s, at %d on %s", j.Operation, k.name, n, j.Backend)
	j.Backend = kernel.Gonum
	work, err := job.Ours(j, workload.Inputs{X: workload.First(1, x), Y: reference})
	workload.Must(err)
	workload.Must(work.Run())
	want := work.Result.Data
	got := slices.Clone(answer[:len(want)])
	if j.Operation == "eigh" {
		got, want = each(got[:n], math.Log), each(want[:n], math.Log)
	}
	checkAnswer(what, got, want, 1e-8+100*0x1p-52*k.condition)
}
