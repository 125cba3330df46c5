package batch_test

import (
	"errors"
	"testing"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func TestErrorsHaveKinds(t *testing.T) {
	ctx, square, oblong := t.Context(), spd.NewArray([]float64{1, 0, 0, 1}, 2, 2), spd.NewArray(nil, 2, 3)
	solve := func(input spd.Array, p problems.Problem, s solvers.Settings) error {
		return batch.Solve(ctx, new(batch.Result), input, p, by(s))
	}
	dst, none := new(spd.Array), solvers.Settings{}
	for want, errs := range map[error][]error{
		spd.ErrShape: {
			spd.Log(ctx, dst, oblong, nil), spd.Log(ctx, dst, spd.Array{Shape: []int{2, 2}}, nil),
			spd.Distance(ctx, dst, spd.NewArray(nil, 3, 2, 2), spd.NewArray(nil, 2, 2, 2), "", nil),
			spd.Covariance(ctx, dst, oblong, "", spd.Sampling{Window: 4}, nil),
			solve(square, problems.Problem{Loss: problems.Mean}, none), solve(square, problems.Problem{Start: oblong}, none),
			solve(oblong, problems.Problem{Loss: problems.LogDetDist}, none),
		},
		spd.ErrSetting: {
			spd.Log(ctx, dst, square, &spd.Options{Backend: "gpu"}), spd.Log(ctx, dst, square, &spd.Options{Floor: 2}),
			spd.Distance(ctx, dst, square, square, "taxi", nil), spd.Covariance(ctx, dst, oblong, "mle", spd.Sampling{}, nil),
			solve(square, problems.Problem{Nu: 1}, none), solve(square, problems.Problem{Penalty: "l0"}, none),
			solve(square, problems.Problem{}, solvers.Settings{Method: solvers.Newton}),
			solve(square, problems.Problem{}, solvers.Settings{Step: -1}),
		},
	} {
		for k, err := range errs {
			if !errors.Is(err, want) || errors.Is(err, spd.ErrShape) == errors.Is(err, spd.ErrSetting) {
				t.Errorf("case %d, %v, should match only %q", k, err, want)
			}
		}
	}
}

// A new record is held to this at once: it agrees with auto on the problems that it takes.
func TestEverySolverSolvesSomething(t *testing.T) {
	group := inputFor(problems.Mean, 1, 2, 3)
	for _, method := range solvers.Methods() {
		taken := false
		for _, loss := range []problems.Loss{problems.Mean, problems.Student, problems.Feasible, problems.GraphicalLasso} {
			input, p := inputFor(loss, 1, 2, 3), problems.Problem{Loss: loss}
			if loss == problems.Feasible {
				input, p.Radius = group, 5
			}
			err := batch.Solve(t.Context(), new(batch.Result), input, p, by(solvers.Settings{Method: method}))
			if errors.Is(err, spd.ErrSetting) {
				continue
			}
			got, want := solve(t, input, p, by(solvers.Settings{Method: method})), solve(t, input, p, nil)
			var gaps spd.Array
			err = spd.Distance(t.Context(), &gaps, got.X, want.X, "", nil)
			if err != nil || !(max(gaps.Data[0], gaps.Data[1]) < 1e-6) {
				t.Errorf("%s on %s is off by %v: %v", method, loss, gaps.Data, err)
			}
			taken = true
		}
		if !taken {
			t.Errorf("%s takes none of the problems", method)
		}
	}
}
