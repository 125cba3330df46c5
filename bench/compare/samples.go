package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// sample is a column of a table: random matrices of one order, or a recording's.
type sample struct {
	name   string
	inputs func() workload.Inputs
}

func (s sample) String() string { return s.name }

func randomSamples(length func(n int) int, usual ...int) []sample {
	return each(orders(usual...), func(n int) sample {
		return sample{strconv.Itoa(n), sync.OnceValue(func() workload.Inputs { return workload.Random(length(n), n) })}
	})
}

// recording is a file of real data, in the folder that SPDOPT_DATA names.
type recording struct {
	name, file string
	n          int
}

func (r recording) String() string { return fmt.Sprintf("%s (%d)", r.name, r.n) }

// read returns the file's array. The stock returns are cut into windows of a year that start ten days apart.
func (r recording) read() spd.Array {
	const year, hop = 250, 10
	x := load(filepath.Join(dataFolder, r.file+".npy"))
	if r != returns {
		return x
	}
	var windows []float64
	days := x.Shape[1]
	for first := 0; first+year <= days; first += hop {
		for stock := range r.n {
			windows = append(windows, x.Data[stock*days+first:][:year]...)
		}
	}
	return spd.NewArray(windows, len(windows)/(r.n*year), r.n, year)
}

var (
	dataFolder = os.Getenv("SPDOPT_DATA")

	tensors = recording{"dti", "dti/small_64D_tensors", 3}
	returns = recording{"returns", "finance/pypfopt_returns", 20}

	ssvep      = recording{"ssvep", "eeg/ssvep_a_raw", 8}
	filterbank = recording{"filterbank", "eeg/ssvep_b_filterbank", 24}
	motor      = recording{"motor", "eeg/motor_8_30hz", 64}
	// eeg has a file of trials for each order, and allEEG every one.
	eeg    = []recording{ssvep, filterbank, motor}
	allEEG = []recording{ssvep, {"filterbank-a", "eeg/ssvep_a_filterbank", 24}, filterbank, motor}

	noteAbsence = sync.OnceFunc(func() {
		fmt.Println("\nThe real recordings are absent; SPDOPT_DATA names their folder.")
	})
)

// present returns the recordings that are chosen, if their folder exists.
func present(recordings ...recording) []recording {
	recordings = slices.DeleteFunc(slices.Clone(recordings), func(r recording) bool {
		return *orderList != "" && !slices.Contains(strings.Split(*orderList, ","), r.name)
	})
	_, err := os.Stat(dataFolder)
	if err != nil && len(recordings) > 0 {
		noteAbsence()
		return nil
	}
	return recordings
}

// recordedSamples pairs each of a recording's matrices with the next one.
func recordedSamples(recordings ...recording) []sample {
	return each(present(recordings...), func(r recording) sample {
		return sample{r.String(), sync.OnceValue(func() workload.Inputs {
			x := r.matrices()
			size := r.n * r.n
			return workload.Between(x, spd.NewArray(slices.Concat(x.Data[size:], x.Data[:size]), x.Shape...))
		})}
	})
}

// matrices returns the covariances of the trials, or the tensors that are positive definite.
func (r recording) matrices() (x spd.Array) {
	if r != tensors {
		workload.Must(spd.Covariance(context.Background(), &x, r.read(), spd.SCM, spd.Sampling{}, nil))
		return x
	}
	data := r.read().Data
	all := spd.NewArray(data, len(data)/(r.n*r.n), r.n, r.n)
	var good []spd.Array
	for k := range all.Shape[0] {
		if spd.LogDet(context.Background(), &x, all.Index(k), nil) == nil {
			good = append(good, all.Index(k))
		}
	}
	return workload.Stack(good...)
}

// operands returns what an operation reads, and the number of items that it computes.
func operands(operation string, in workload.Inputs) (arrays []spd.Array, items int) {
	items = in.X.Shape[0]
	switch operation {
	case "log", "sqrt", "invsqrt":
		return []spd.Array{in.X}, items
	case "distance", "logmap":
		return []spd.Array{in.X, in.Y}, items
	case "tangent":
		var mean batch.Result
		group := workload.First(min(items, 64), in.X)
		workload.Must(batch.Solve(context.Background(), &mean, group, problems.Problem{Loss: problems.Mean}, nil))
		return []spd.Array{in.X, mean.X}, items
	case "pairwise":
		count := min(items, max(32, 768/in.X.Shape[1]))
		return []spd.Array{workload.First(count, in.X)}, count * (count - 1) / 2
	}
	return []spd.Array{in.X, in.Y, in.V}, items
}
