//go:build netlib

package cloop

/*
#cgo CFLAGS: -O3
#cgo LDFLAGS: -llapacke -lopenblas -lm
#include <stdlib.h>
#include "cloop.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"math"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/spd"
)

func init() { Prepare = prepare }

// loop is an operation at one order. Its memory lasts as long as the process.
type loop struct {
	memory  C.struct_loop
	variant C.int
}

var loops = map[string]*loop{}

func newLoop(n int) *loop {
	doubles := func(count int) *C.double { return (*C.double)(C.aligned_alloc(64, C.size_t(count/8+1)*64)) }
	works, iworks := 1+70*n+2*n*n, 3+5*n
	return &loop{memory: C.struct_loop{
		n: C.int(n), works: C.int(works), iworks: C.int(iworks),
		a: doubles(n * n), b: doubles(n * n), values: doubles(n), work: doubles(works),
		iwork: (*C.int)(C.calloc(C.size_t(iworks), C.sizeof_int)),
	}}
}

func prepare(j job.Job, in job.Inputs) (job.Work, error) {
	count, n := in.X.Shape[0], in.X.Shape[1]
	key := fmt.Sprint(j.Operation, n)
	l, tuned := loops[key]
	if !tuned {
		l = newLoop(n)
		loops[key] = l
	}
	first := func(a *spd.Array) *C.double { return (*C.double)(&a.Data[0]) }
	var result spd.Array
	var call func(count C.int) C.int
	switch j.Operation {
	case "log":
		result = spd.NewArray(nil, count, n, n)
		call = func(count C.int) C.int { return C.logs(&l.memory, l.variant, count, first(&result), first(&in.X)) }
	case "distance":
		result = spd.NewArray(nil, count)
		call = func(count C.int) C.int {
			return C.distances(&l.memory, l.variant, count, first(&result), first(&in.X), first(&in.Y))
		}
	default:
		return job.Work{}, fmt.Errorf("no C loop for %q", j.Operation)
	}
	work := func(count int) job.Work {
		return job.Work{Result: &result, Run: func() error {
			if call(C.int(count)) != 0 {
				return errors.New("LAPACK failed")
			}
			return nil
		}}
	}
	if tuned {
		return work(count), nil
	}
	return work(count), l.tune(work(1), 1+4096/(n*n))
}

// tune keeps the variant with the best time for some repeats of a trial.
func (l *loop) tune(trial job.Work, repeats int) error {
	const enough = 0.06 // seconds
	best := l.variant
	least := math.Inf(1)
	for round, spent := 0, 0.0; round < 2 || spent < enough; round++ {
		l.variant = C.int(round % 2)
		seconds, err := trial.Time(repeats)
		if err != nil {
			return err
		}
		spent += seconds
		if seconds < least {
			best, least = l.variant, seconds
		}
	}
	l.variant = best
	return nil
}
