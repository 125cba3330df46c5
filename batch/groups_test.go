package batch_test

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func scattered(seed, members, n int, power float64) spd.Array {
	rng := kit.Seeded(seed)
	return spd.FromMatrices(kit.Many(members, func() *mat.Dense { return kit.Power(kit.Covariance(rng, n), power) })...)
}

func onWorkers(workers int) *batch.Options {
	return &batch.Options{Options: spd.Options{Workers: workers}}
}

// Copies of a group have its solutions, and so many of them are read in place on every pass.
func TestLargeGroupIsLikeItsSmallOne(t *testing.T) {
	const members, n, copies = 7, 3, 4801
	small := scattered(1, members, n, 2)
	large := spd.NewArray(slices.Repeat(small.Data, copies), copies*members, n, n)
	for _, weights := range [][]float64{{1, 1, 1, 1, 1, 1, 1}, {1, 0, 3, 2, 1, 5, 2}, {1, 1, 1, 1, 9, 1, 1}} {
		for _, p := range []problems.Problem{
			{Loss: problems.Mean}, {Loss: problems.Median}, {Loss: problems.TrimmedMean, Trim: 2},
		} {
			p.Weights = spd.NewArray(weights, members)
			want := solve(t, small, p, by(solvers.Settings{Method: solvers.PG}))
			p.Weights, p.Trim = spd.NewArray(slices.Repeat(weights, copies), copies*members), p.Trim*copies
			got := solve(t, large, p, onWorkers(1))
			if !slices.Equal(got.X.Data, solve(t, large, p, onWorkers(3)).X.Data) {
				t.Errorf("the workers change the %s", p.Loss)
			}
			if p.Loss == problems.TrimmedMean {
				if got.Objective[0] > want.Objective[0]+1e-10 {
					t.Errorf("the search raised F from %g to %g", want.Objective[0], got.Objective[0])
				}
				got = solve(t, large, p, by(solvers.Settings{Method: solvers.PG}))
			}
			kit.Close(t, string(p.Loss), got.X.Sym(0), want.X.Sym(0), 1e-6)
			kit.Near(t, "objective", got.Objective[0], reference{want.Problem, small}.objective(got.X.Sym(0)), 1e-10)
		}
	}
	large.Data[len(large.Data)-1] = -1
	expect(t, try(t, large, problems.Problem{Loss: problems.Mean}, nil), spd.NotPositive)
}

func TestWorkersShareAFewLargeMembers(t *testing.T) {
	input := scattered(1, 19, 64, 1)
	r := solve(t, input, problems.Problem{Loss: problems.Mean}, onWorkers(1))
	kit.Near(t, "gradient", kit.Norm(reference{r.Problem, input}.gradient(r.X.Sym(0))), 0, 2e-8)
	if !slices.Equal(r.X.Data, solve(t, input, r.Problem, onWorkers(3)).X.Data) {
		t.Error("the workers change the mean")
	}
}

func TestTrimmedMeanFindsTheBestSubset(t *testing.T) {
	const members, trim, n, groups = 8, 3, 3, 30
	p, missedByOneStart := problems.Problem{Loss: problems.TrimmedMean, Trim: trim}, 0
	for seed := range groups {
		input, best := scattered(seed, members, n, 2), math.Inf(1)
		for dropped := range uint(1 << members) {
			if bits.OnesCount(dropped) != trim {
				continue
			}
			weights := make([]float64, members)
			for k := range weights {
				weights[k] = float64(1 - dropped>>k&1)
			}
			mean := solve(t, input, problems.Problem{Loss: problems.Mean, Weights: spd.NewArray(weights, members)}, nil)
			best = min(best, mean.Objective[0]*(members-trim)/members)
		}
		r, trace := solve(t, input, p, nil), traced(t, input, p, solvers.Settings{})
		kit.Near(t, "objective", reference{r.Problem, input}.objective(r.X.Sym(0)), best, 1e-10)
		for k, line := range trace {
			if line.Iteration != k || k > 0 && line.Objective > trace[k-1].Objective+1e-12 {
				t.Fatalf("the trace is %v", trace)
			}
		}
		if last := trace[len(trace)-1]; last.Iteration != r.Iterations[0] || last.Objective != r.Objective[0] {
			t.Errorf("the trace ends at %v", last)
		}

		single, started := solve(t, input, p, by(solvers.Settings{Method: solvers.PG})), p
		started.Start = single.X
		kit.Near(t, "objective from a given start", solve(t, input, started, nil).Objective[0], single.Objective[0], 1e-10)
		if single.Objective[0] > best+1e-9 {
			missedByOneStart++
		}
	}
	if missedByOneStart == 0 {
		t.Error("one start was always enough")
	}
}

// The members lie on a geodesic or near it, and their weights are nearly equal.
func TestMedianInAFlatValley(t *testing.T) {
	for seed := range 120 {
		rng := kit.Seeded(seed)
		n, members := 2+seed%5, 2+2*(seed%3)
		base, along := kit.Covariance(rng, n), kit.Symmetric(rng, n)
		off, unevenness := float64(seed%2)*math.Pow(10, -1-5*rng.Float64()), math.Pow(10, -7*rng.Float64())
		input := spd.FromMatrices(kit.Many(members, func() *mat.Dense {
			return kit.Move(base, kit.Sum(rng.NormFloat64()/2, along, off, kit.Symmetric(rng, n)))
		})...)
		weights := make([]float64, members)
		for k := range weights {
			weights[k] = 1 + unevenness*rng.Float64()
		}
		p := problems.Problem{Loss: problems.Median, Weights: spd.NewArray(weights, members), Start: one(kit.Identity(n))}
		r := try(t, input, p, by(solvers.Settings{MaxIterations: 50}))
		if !r.Status[0].Good() {
			t.Fatalf("seed %d is %s, with residual %g", seed, r.Status[0], r.Residual[0])
		}
		objective := reference{r.Problem, input}.objective
		for k := range members {
			if excess := objective(r.X.Sym(0)) - objective(input.Sym(k)); excess > 1e-7 {
				t.Errorf("seed %d: member %d is lower by %g", seed, k, excess)
			}
		}
		// Right beside a member the valley can be too narrow for pg, which then stalls.
		if try(t, input, p, by(solvers.Settings{Method: solvers.PG, MaxIterations: 300})).Status[0] == spd.MaxIter {
			t.Errorf("seed %d: pg zigzags", seed)
		}
	}
}

// In these groups the valley between two members runs along a kink of the penalty.
func TestMedianFollowsAKink(t *testing.T) {
	p := problems.Problem{Loss: problems.Median, Penalty: problems.MCP, Lambda: 1}
	var items, alone []float64
	for _, pair := range kinkedPairs {
		input := spd.NewArray(pair, 2, 2, 2)
		r := solve(t, input, p, nil)
		checkMinimum(t, reference{r.Problem, input}.objective, r.X.Sym(0), r.Objective[0])
		items, alone = append(items, pair...), append(alone, r.X.Data...)
	}
	if !slices.Equal(solve(t, spd.NewArray(items, len(kinkedPairs), 2, 2, 2), p, onWorkers(1)).X.Data, alone) {
		t.Error("the batch changes a result")
	}
}

var kinkedPairs = [][]float64{
	{2.5612956, 2.5235255, 2.5235255, 2.5358914, 1.207874, 1.8282573, 1.8282573, 2.8029678},
	{4.7158534, 0.59106483, 0.59106483, 0.081574506, 5.7935702, 1.1500737, 1.1500737, 0.22857566},
}
