package main

import (
	"log"
	"os"
	"slices"

	"github.com/spdopt/spdopt/bench/internal/cloop"
	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/bench/internal/workload"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// startChild starts another compare, for the jobs that command worker's public API cannot do.
// Its OpenBLAS is restricted to the instructions of the backend.
func startChild(backend kernel.Backend) *process {
	self, err := os.Executable()
	workload.Must(err)
	return start(restrictedTo(backend, onOneCore(self, "-serve")))
}

func serveParent() {
	err := job.Serve(func(j job.Job, in job.Inputs) (job.Work, error) {
		if j.Operation == "euclid" {
			return euclideanMean(j.Backend, in.X), nil
		}
		switch j.Backend {
		case kernel.Netlib:
			return cloop.Prepare(j, in)
		case kernel.Gonum:
			return workload.OnLAPACK(j, in)
		}
		return decompose(j.Backend, in.X)
	})
	if err != nil {
		log.Fatal(err)
	}
}

// decompose prepares a full eigendecomposition, with its packing and unpacking. Its result is
// the ascending eigenvalues.
func decompose(backend kernel.Backend, x spd.Array) (job.Work, error) {
	count, n := x.Shape[0], x.Shape[1]
	backend, err := backend.Resolve(n)
	if err != nil {
		return job.Work{}, err
	}
	s := tile.NewSpace(string(backend), n, tile.General)
	a := s.Matrix()
	values := s.Row()
	vectors := s.Matrix()
	allValues := spd.NewArray(nil, count, n)
	allVectors := make([]float64, len(x.Data))
	matrices, rows := make([]int, count), make([]int, count)
	for k := range count {
		matrices[k], rows[k] = k*n*n, k*n
	}
	return job.Work{Result: &allValues, Run: func() error {
		for from := 0; from < count; from += s.Lanes {
			to := min(from+s.Lanes, count)
			s.Focus(0, s.PanelsFor(to-from))
			s.Pack(a, x.Data, matrices[from:to])
			s.Eigen(values, vectors, a)
			s.Unpack(allValues.Data, rows[from:to], values)
			s.Unpack(allVectors, matrices[from:to], vectors)
		}
		for _, at := range rows {
			slices.Sort(allValues.Data[at:][:n])
		}
		return nil
	}}, nil
}
