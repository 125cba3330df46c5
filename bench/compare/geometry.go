package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/plot/plotter"

	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/chart"
	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/npy"
	"github.com/spdopt/spdopt/spd"
)

// timeGeometry returns the seconds per matrix of each implementation.
func timeGeometry(op workload.Operation, in workload.Inputs, implementations ...kernel.Backend) []float64 {
	var runs []func()
	var results []*spd.Array
	for _, implementation := range implementations {
		run, result := op.Runner(implementation, in, 1)
		runs, results = append(runs, run), append(results, result)
	}
	times := race(15, runs...)
	for _, result := range results[1:] {
		workload.Must(workload.Agree(result.Data, results[0].Data, 1e-7))
	}
	return each(times, func(t float64) float64 { return t / float64(in.X.Shape[0]) })
}

func speedupOver(op workload.Operation, in workload.Inputs, ours, peer kernel.Backend) float64 {
	times := timeGeometry(op, in, ours, peer)
	return times[1] / times[0]
}

func againstNetlib() {
	sizes := []int{3, 8, 16, 32, 64, 128}
	inputs := each(sizes, workload.Random)
	picture := chart.New("spdopt against OpenBLAS, one core", "n", "times faster")
	chart.LogScale(&picture.X)
	chart.LogScale(&picture.Y)
	var ours [][]float64
	printHeader("times faster than netlib, n =", sizes...)
	for k, op := range workload.Operations {
		times := each(inputs, func(in workload.Inputs) []float64 { return timeGeometry(op, in, fastest, kernel.Netlib) })
		ratios := each(times, func(t []float64) float64 { return t[1] / t[0] })
		printRow(op.Name, ratios...)
		ours = append(ours, each(times, func(t []float64) float64 { return t[0] * 1e6 }))
		var points plotter.XYs
		for i, n := range sizes {
			points = append(points, plotter.XY{X: float64(n), Y: ratios[i]})
		}
		chart.AddCurve(picture, op.Name, k, points)
	}
	picture.Y.Min = min(picture.Y.Min, 1)
	var image bytes.Buffer
	workload.Must(chart.Write(&image, "svg", picture))
	workload.Must(os.WriteFile("docs/speed.svg", image.Bytes(), 0o666))

	printHeader("µs per matrix, n =", sizes...)
	for k, op := range workload.Operations {
		printRow(op.Name, ours[k]...)
	}
	// The textbook counts: 9n³ for QL with vectors and n³ to rebuild; 4n³/3 to
	// reduce, and as much for two factors, their quotient and its Gram matrix.
	peak := peakRate()
	printHeader(fmt.Sprintf("percent of the peak of %.1f GFLOP/s, n =", peak/1e9), sizes...)
	for k, cubes := range []float64{10, 8. / 3} {
		shares := slices.Clone(ours[k])
		for i, n := range sizes {
			shares[i] = 100 * cubes * float64(n*n*n) / (shares[i] / 1e6) / peak
		}
		printRow(workload.Operations[k].Name, shares...)
	}
}

// peakRate returns the faster of OpenBLAS's product and ours, in the cache, in FLOP/s.
func peakRate() float64 {
	const large, small = 384, 12
	a, c, lib := workload.Covariances(1, 1, large).Data, make([]float64, large*large), dense.Netlib(large)
	s := tile.NewSpace(string(fastest), small, tile.General)
	x, y := s.Matrix(), s.Matrix()
	s.Focus(0, 1)
	times := race(9,
		func() { lib.Dgemm(blas.NoTrans, blas.NoTrans, large, large, large, 1, a, large, a, large, 0, c, large) },
		func() { s.Mul(y, x, x, tile.Dense) })
	return max(2*large*large*large/times[0], float64(2*small*small*small*s.Width)/times[1])
}

func otherSizes() {
	sizes := []int{16, 19, 22, 24, 32, 60, 64, 68, 96, 160, 256}
	inputs := each(sizes, workload.Random)
	printHeader("times faster than netlib, n =", sizes...)
	for _, op := range workload.Operations[:2] {
		printRow(op.Name, each(inputs, func(in workload.Inputs) float64 { return speedupOver(op, in, fastest, kernel.Netlib) })...)
	}
}

// onRecordings pairs each trial's covariance with the next one's.
func onRecordings() {
	if _, err := os.Stat(dataFolder); err != nil {
		fmt.Println("\nThe real recordings are absent; SPDOPT_DATA names their folder.")
		return
	}
	printHeader("times faster than netlib", "n", "log", "log, random", "distance", "distance, random")
	for _, name := range []string{"eeg/ssvep_a_raw", "eeg/ssvep_b_filterbank", "eeg/motor_8_30hz"} {
		values, dims, err := npy.ReadFile(filepath.Join(dataFolder, name+".npy"))
		workload.Must(err)
		var x spd.Array
		workload.Must(spd.Covariance(context.Background(), &x, spd.NewArray(values, dims...), spd.SCM, spd.Sampling{}, nil))
		n := dims[1]
		real, random := workload.Between(x, spd.NewArray(slices.Concat(x.Data[n*n:], x.Data[:n*n]), x.Shape...)), workload.Random(n)
		row := []float64{float64(n)}
		for _, op := range workload.Operations[:2] {
			row = append(row, speedupOver(op, real, fastest, kernel.Netlib), speedupOver(op, random, fastest, kernel.Netlib))
		}
		printRow(name, row...)
	}
}

func amongBackends() {
	sizes := []int{2, 3, 5, 8, 16, 24, 32, 64}
	inputs := each(sizes, workload.Random)
	for _, pair := range [][2]kernel.Backend{{fastest, kernel.Gonum}, {kernel.AVX2, kernel.AVX512}, {kernel.Go, kernel.Gonum}} {
		if !slices.Contains(kernel.Available(), pair[1]) {
			continue
		}
		printHeader(fmt.Sprintf("rate of %s over %s, n =", pair[0], pair[1]), sizes...)
		for _, op := range workload.Operations {
			printRow(op.Name, each(inputs, func(in workload.Inputs) float64 { return speedupOver(op, in, pair[0], pair[1]) })...)
		}
	}
}

func oneMatrix() {
	sizes := []int{2, 3, 4, 8, 16, 32, 64}
	printHeader("one matrix alone, times faster than gonum's mat package, n =", sizes...)
	for _, op := range workload.Operations[:2] {
		printRow(op.Name, each(sizes, func(n int) float64 {
			in := workload.Random(n).First(1)
			ours, got := op.Runner(fastest, in, 1)
			peer, want := workload.WithMat(op.Name, in)
			times := race(9, ours, peer)
			workload.Must(workload.Agree(got.Data, want, 1e-10))
			return times[1] / times[0]
		})...)
	}
	printHeader("one matrix alone, times faster than gonum's bare LAPACK, n =", sizes...)
	for _, op := range workload.Operations {
		printRow(op.Name, each(sizes, func(n int) float64 { return speedupOver(op, workload.Random(n).First(1), fastest, kernel.Gonum) })...)
	}
}
