// Package job describes one piece of work to time, and serves it to command compare.
//
// It is also built against earlier commits, so it uses only the API of the first release.
package job

import (
	"context"
	"fmt"
	"reflect"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// Job is an operation on a whole batch.
type Job struct {
	Operation string
	Backend   kernel.Backend
	// Workers is one by default.
	Workers int

	// These are for the operation "solve", and Window and Hop also for "covariance".
	Loss    problems.Loss
	Penalty problems.Penalty
	Solver  solvers.Method
	Window  int
	Hop     int
	// Warns has a solve or a covariance look for what to warn of, as the command and Python do.
	Warns bool
}

// Inputs are two batches of points and one of tangent vectors at X. For "tangent", Y is the
// reference. Signals and a solver's items are in X.
type Inputs struct{ X, Y, V spd.Array }

// Work is a job that is ready to be repeated.
type Work struct {
	Run func() error
	// Result is filled by Run.
	Result *spd.Array
}

// Ours prepares spdopt's call.
func Ours(j Job, in Inputs) (Work, error) {
	if j.Operation == "lambda" {
		return chooseLambda(j, in)
	}
	ctx := context.Background()
	solved := new(batch.Result)
	sampling := spd.Sampling{Window: j.Window, Hop: j.Hop}
	all := &batch.Options{
		Options: spd.Options{Backend: j.Backend, Workers: max(j.Workers, 1)},
		Solver:  solvers.Settings{Method: j.Solver},
	}
	dst, opts := &solved.X, &all.Options
	// The command listens for warnings, so it pays for the screening of each signal.
	warning := all.Options
	discardWarnings(&warning)
	if j.Warns {
		all.Options = warning
	}
	problem := problems.Problem{Loss: j.Loss, Penalty: j.Penalty, Sampling: sampling}
	calls := map[string]func() error{
		"log":        func() error { return spd.Log(ctx, dst, in.X, opts) },
		"sqrt":       func() error { return spd.Sqrt(ctx, dst, in.X, opts) },
		"invsqrt":    func() error { return spd.InvSqrt(ctx, dst, in.X, opts) },
		"eigh":       func() error { return spd.Eigen(ctx, dst, in.X, opts) },
		"exp":        func() error { return spd.Exp(ctx, dst, in.V, opts) },
		"tangent":    func() error { return spd.Tangent(ctx, dst, in.X, in.Y, opts) },
		"logmap":     func() error { return spd.LogMap(ctx, dst, in.X, in.Y, opts) },
		"expmap":     func() error { return spd.ExpMap(ctx, dst, in.X, in.V, opts) },
		"transport":  func() error { return spd.Transport(ctx, dst, in.X, in.Y, in.V, opts) },
		"distance":   func() error { return spd.Distance(ctx, dst, in.X, in.Y, spd.Riemann, opts) },
		"pairwise":   func() error { return spd.Pairwise(ctx, dst, in.X, spd.Array{}, spd.Riemann, opts) },
		"covariance": func() error { return spd.Covariance(ctx, dst, in.X, spd.SCM, sampling, opts) },
		"auto":       func() error { return spd.Covariance(ctx, dst, in.X, "auto", sampling, opts) },
		"cov-auto":   func() error { return spd.Covariance(ctx, dst, in.X, "auto", sampling, &warning) },
		"solve":      func() error { return batch.Solve(ctx, solved, in.X, problem, all) },
	}
	run, known := calls[j.Operation]
	if !known {
		return Work{}, fmt.Errorf("unknown operation %q", j.Operation)
	}
	return Work{run, dst}, nil
}

// discardWarnings sets Options.Warn, by name, since the first release has none.
func discardWarnings(opts *spd.Options) {
	warn := reflect.ValueOf(opts).Elem().FieldByName("Warn")
	if warn.IsValid() {
		warn.Set(reflect.MakeFunc(warn.Type(), func([]reflect.Value) []reflect.Value { return nil }))
	}
}
