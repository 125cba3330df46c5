package workload

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// GroupSize is the number of matrices in a group.
const GroupSize = 32

// Items returns count different inputs for a loss: groups of 32 covariances, signals
// of 8n heavy-tailed samples, or pairs for which trace-dc has a solution.
func Items(loss problems.Loss, count, n int) spd.Array {
	switch loss {
	case problems.Gauss:
		return Covariances(1, count, n)
	case problems.Student, problems.Tyler:
		rng := kit.Seeded(1)
		return spd.FromMatrices(kit.Many(count, func() *mat.Dense { return kit.HeavyTailed(rng, n, 8*n) })...)
	case problems.TraceDC:
		pairs := Covariances(1, 2*count, n)
		for k := range count {
			floats.Scale(0.04, pairs.Index(2*k+1).Data)
		}
		return spd.NewArray(pairs.Data, count, 2, n, n)
	}
	return spd.NewArray(Covariances(1, count*GroupSize, n).Data, count, GroupSize, n, n)
}

// Solver returns a function that solves the whole batch, and the result that it fills.
func Solver(input spd.Array, problem problems.Problem, opts batch.Options) (run func(), result *batch.Result) {
	result = new(batch.Result)
	return func() { Must(batch.Solve(context.Background(), result, input, problem, &opts)) }, result
}

// Stack joins items along a new first axis.
func Stack(items ...spd.Array) spd.Array {
	stack := spd.Array{Shape: slices.Concat([]int{len(items)}, items[0].Shape)}
	for _, item := range items {
		stack.Data = append(stack.Data, item.Data...)
	}
	return stack
}
