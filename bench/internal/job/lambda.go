package job

import (
	"context"
	"errors"
	"reflect"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// chooseLambda prepares lambda auto, with its warnings on. The result is the items' λ and then their
// solutions. The first release lacks these fields, so they are found by name.
func chooseLambda(j Job, in Inputs) (Work, error) {
	problem, solved, result := new(problems.Problem), new(batch.Result), new(spd.Array)
	opts := &batch.Options{Options: spd.Options{Backend: j.Backend, Workers: max(j.Workers, 1)}}
	field := func(owner any, name string) reflect.Value { return reflect.ValueOf(owner).Elem().FieldByName(name) }
	auto := field(problem, "AutoLambda")
	if !auto.IsValid() {
		return Work{}, errors.New("this commit has no lambda auto")
	}
	auto.SetBool(true)
	discardWarnings(&opts.Options)
	run := func() error {
		err := batch.Solve(context.Background(), solved, in.X, *problem, opts)
		lambdas := field(solved, "Lambda").Interface().([]float64)
		result.Data = append(append(result.Data[:0], lambdas...), solved.X.Data...)
		result.Shape = []int{len(result.Data)}
		return err
	}
	return Work{run, result}, nil
}
