package batch_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// expect checks that every item has one of the statuses, and a matrix to match.
func expect(t *testing.T, r *batch.Result, allowed ...spd.Status) {
	t.Helper()
	for k, status := range r.Status {
		hasMatrix := status.Good() || status == spd.MaxIter || status == spd.Stalled
		if !slices.Contains(allowed, status) || hasMatrix == floats.HasNaN(r.X.Sym(k).RawSymmetric().Data) {
			t.Errorf("%s with %s by %s: item %d is %s after %d iterations, residual %g; want %v",
				r.Problem.Loss, r.Problem.Penalty, r.Solver.Method, k, status, r.Iterations[k], r.Residual[k], allowed)
			return
		}
	}
}

func TestOverflowingStepsAreShortened(t *testing.T) {
	input := inputFor(problems.Gauss, 1, 5, 4)
	want := solve(t, input, problems.Problem{}, nil)
	for _, scale := range []float64{1e-30, 1, 1e30} {
		for _, method := range []solvers.Method{solvers.PG, solvers.NCRPG, solvers.CRPG, solvers.AdaptiveRPPM} {
			p := problems.Problem{Start: one(kit.Scaled(scale, kit.Identity(4)))}
			got := try(t, input, p, by(solvers.Settings{Method: method, Step: 1e9}))
			if method == solvers.AdaptiveRPPM && scale < 1 {
				// Its λ never falls again, so it may be left crawling.
				expect(t, got, spd.OK, spd.MaxIter, spd.Stalled)
				continue
			}
			expect(t, got, spd.OK)
			kit.Close(t, string(method), got.X.Sym(3), want.X.Sym(3), 1e-7)
		}
	}
}

// With a long step, d/α is small wherever the iterate is.
func TestLongStepsProveNothing(t *testing.T) {
	input := inputFor(problems.Student, 1, 5, 3)
	for _, penalty := range []problems.Penalty{problems.Ball, problems.Ridge, problems.MCP} {
		p := binding(problems.Student, penalty)
		want := solve(t, input, p, nil)
		for _, settings := range everySetting {
			settings.Step = 1e10
			if settings.Method == solvers.DCA {
				continue
			}
			var got batch.Result
			_ = batch.Solve(t.Context(), &got, input, p, by(settings))
			for k, status := range got.Status {
				if status.Good() {
					kit.Near(t, string(settings.Method)+" with "+string(penalty), got.Objective[k], want.Objective[k], 1e-9)
				}
			}
		}
	}
}

func TestProblemsWithoutASolution(t *testing.T) {
	rng := kit.Seeded(1)
	tyler := problems.Problem{Loss: problems.Tyler, Sampling: spd.Sampling{Layout: spd.ChannelsFirst}}
	for _, samples := range []int{3, 5} {
		expect(t, try(t, one(kit.Normal(rng, 5, samples)), tyler, nil), spd.Diverged)
	}
	// Too many samples on one line make Tyler's estimate collapse onto it.
	signal := kit.Normal(rng, 3, 40)
	signal.Slice(1, 3, 0, 30).(*mat.Dense).Zero()
	tyler.Sampling.NoCenter = true
	expect(t, try(t, one(signal), tyler, nil), spd.Diverged)
	expect(t, try(t, one(kit.Product(kit.Orthogonal(rng, 3), signal)), tyler, nil), spd.Diverged)

	singular := one(kit.Scatter(kit.Normal(rng, 4, 3)))
	expect(t, try(t, singular, problems.Problem{Penalty: problems.None}, nil), spd.Diverged)
	expect(t, try(t, singular, problems.Problem{Penalty: problems.L1}, nil), spd.Diverged)
	for _, penalty := range []problems.Penalty{problems.Ridge, problems.Ball, problems.Box, problems.Cond} {
		expect(t, try(t, singular, problems.Problem{Penalty: penalty}, nil), spd.OK)
	}

	logDet := &problems.Term{
		Value:      func(_ int, x *mat.SymDense) float64 { return kit.LogDet(x) },
		Gradient:   func(dst *mat.SymDense, _ int, x *mat.SymDense) { dst.CopySym(x) },
		Riemannian: true,
	}
	for _, method := range differenceOfConvex {
		opts := by(solvers.Settings{Method: method})
		expect(t, try(t, one(kit.Identity(3)), problems.Problem{Smooth: logDet}, opts), spd.Diverged)
		expect(t, try(t, one(kit.Diagonal(2, 3)), problems.Problem{Subtracted: weightedSquare(1)}, opts), spd.Diverged)
	}
}

func TestInfeasibleIsNeverOK(t *testing.T) {
	apart := spd.FromMatrices(kit.Diagonal(1, 1), kit.Diagonal(math.Exp(2.001), 1))
	for _, settings := range []solvers.Settings{{}, {Slack: 0.1}, {Method: solvers.AugLag}} {
		r := try(t, apart, problems.Problem{Loss: problems.Feasible}, by(settings))
		expect(t, r, spd.MaxIter, spd.Stalled, spd.Diverged)
	}
}

func TestCollapsedStepsAreNeverOK(t *testing.T) {
	input := inputFor(problems.Student, 1, 3, 3)
	for _, penalty := range []problems.Penalty{problems.None, problems.Ridge, problems.Box} {
		methods := []solvers.Method{solvers.RPPM, solvers.AdaptiveRPPM, solvers.PPA, solvers.Bregman, solvers.DCPPA}
		for _, method := range methods {
			opts := by(solvers.Settings{Method: method, Step: 1e-20, MaxIterations: 100})
			expect(t, try(t, input, problems.Problem{Penalty: penalty}, opts), spd.MaxIter, spd.Stalled)
		}
	}
	uphill := weightedSquare(1)
	uphill.Gradient = weightedSquare(-1).Gradient
	expect(t, try(t, one(kit.Diagonal(2, 3)), problems.Problem{Smooth: uphill}, nil), spd.Stalled)
}

func TestLimitsOfPrecisionAndPatience(t *testing.T) {
	input, mean := inputFor(problems.Mean, 1, 20, 5), problems.Problem{Loss: problems.Mean}
	expect(t, try(t, input, mean, by(solvers.Settings{Tolerance: 1e-20})), spd.AtPrecision)
	expect(t, try(t, input, mean, by(solvers.Settings{MaxIterations: 1})), spd.MaxIter)

	rng := kit.Seeded(1)
	hard := spd.FromMatrices(kit.Many(100, func() *mat.Dense {
		return kit.WithSpectrum(rng, kit.Geometric(6, 1, 1e-12))
	})...)
	hard.Shape = []int{20, 5, 6, 6}
	for _, loss := range []problems.Loss{problems.Mean, problems.Median} {
		expect(t, try(t, hard, problems.Problem{Loss: loss}, nil), spd.OK, spd.AtPrecision)
	}
	hard.Shape = []int{100, 6, 6}
	for _, penalty := range problems.Penalties() {
		expect(t, try(t, hard, problems.Problem{Penalty: penalty}, nil), spd.OK, spd.AtPrecision)
	}
}

func TestBadItems(t *testing.T) {
	input := spd.FromMatrices(
		kit.Diagonal(1, 2), kit.Diagonal(1, math.NaN()), kit.Normal(kit.Seeded(1), 2, 2),
		kit.Diagonal(1, -1), kit.Diagonal(0, 0), kit.Diagonal(0, 3))
	want := []spd.Status{spd.OK, spd.NotFinite, spd.NotSymmetric, spd.NotPositive, spd.NotPositive, spd.OK}
	if r := try(t, input, problems.Problem{}, nil); !slices.Equal(r.Status, want) {
		t.Errorf("got %v, want %v", r.Status, want)
	}
	group := spd.FromMatrices(input.Sym(0), input.Sym(5))
	expect(t, try(t, group, problems.Problem{Loss: problems.Mean}, nil), spd.NotPositive)
	expect(t, try(t, one(input.Sym(3)), problems.Problem{}, &batch.Options{Options: spd.Options{Floor: 1e-3}}), spd.OK)
}

func TestWrongCalls(t *testing.T) {
	group := inputFor(problems.Mean, 1, 1, 2)
	for want, c := range map[string]struct {
		problems.Problem
		solvers.Settings
	}{
		"unknown problem":             {Problem: problems.Problem{Loss: "mode"}},
		"nu is not used":              {Problem: problems.Problem{Nu: 3}},
		"lambda must be":              {Problem: problems.Problem{Lambda: math.NaN()}},
		"takes no penalty":            {Problem: problems.Problem{Loss: problems.Feasible, Penalty: problems.L1}},
		"is 2 matrices":               {Problem: problems.Problem{Loss: problems.TraceDC}},
		"no matrix can meet":          {Problem: problems.Problem{Penalty: problems.Box, Lo: 2, Hi: 1}},
		"must end in (11,)":           {Problem: problems.Problem{Loss: problems.Mean, Weights: spd.NewArray(nil, 3)}},
		"not all zero":                {Problem: problems.Problem{Loss: problems.Mean, Weights: spd.NewArray(nil, 11)}},
		"These fit: [pg ncrpg rppm":   {problems.Problem{Loss: problems.TrimmedMean}, solvers.Settings{Method: solvers.CRPG}},
		"These fit: [subgradient":     {problems.Problem{Loss: problems.Feasible}, solvers.Settings{Method: solvers.PG}},
		"no known Lipschitz constant": {Settings: solvers.Settings{Method: solvers.RPPM}},
		"slack is not used":           {Settings: solvers.Settings{Slack: 1}},
	} {
		err := batch.Solve(t.Context(), new(batch.Result), group, c.Problem, by(c.Settings))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	finished := 0
	opts := &batch.Options{Options: spd.Options{Workers: 1, Progress: func(done, _ int) { finished = done; cancel() }}}
	err := batch.Solve(ctx, new(batch.Result), inputFor(problems.Student, 1, 200, 3), problems.Problem{}, opts)
	if !errors.Is(err, context.Canceled) || finished == 200 {
		t.Errorf("error %v after %d items", err, finished)
	}
}
