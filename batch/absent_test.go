package batch_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

var meanOfBlocks = problems.Problem{Loss: problems.Mean, Sampling: spd.Sampling{FitMissing: true}}

// lacking returns a copy of a member with NaN in the rows and columns of some channels.
func lacking(member mat.Matrix, channels ...int) *mat.Dense {
	a := mat.DenseCopyOf(member)
	gaps := slices.Repeat([]float64{math.NaN()}, a.RawMatrix().Rows)
	for _, channel := range channels {
		a.SetRow(channel, gaps)
		a.SetCol(channel, gaps)
	}
	return a
}

// gappedMembers returns members that lack each channel with the given chance. The first lacks none.
func gappedMembers(seed, count, n int, chance float64) (members []*mat.Dense) {
	rng := kit.Seeded(seed)
	around := kit.Power(kit.Covariance(rng, n), 1.5)
	for k := range count {
		var absent []int
		for channel := range n {
			if k > 0 && channel != k%n && rng.Float64() < chance {
				absent = append(absent, channel)
			}
		}
		members = append(members, lacking(kit.Congruent(around, kit.Covariance(rng, n)), absent...))
	}
	return members
}

// presentChannels lists those whose variance is not NaN.
func presentChannels(a *mat.Dense) (present []int) {
	for i := range a.RawMatrix().Rows {
		if !math.IsNaN(a.At(i, i)) {
			present = append(present, i)
		}
	}
	return present
}

func blockOf(a mat.Matrix, channels []int) *mat.Dense {
	block := mat.NewDense(len(channels), len(channels), nil)
	block.Apply(func(i, j int, _ float64) float64 { return a.At(channels[i], channels[j]) }, block)
	return block
}

// lossOfBlocks returns the loss at x, and the norm of its Riemannian gradient, from the Euclidean one.
func lossOfBlocks(x mat.Matrix, members []*mat.Dense, weights []float64) (value, gradientNorm float64) {
	n, _ := x.Dims()
	euclidean, total := mat.NewDense(n, n, nil), 0.0
	for k, member := range members {
		present := presentChannels(member)
		own := blockOf(x, present)
		log := kit.WhitenedLog(own, blockOf(member, present))
		value += weights[k] * kit.Norm(log) * kit.Norm(log) / 2
		total += weights[k]
		term := kit.Congruent(kit.Power(own, -0.5), log)
		for i, row := range present {
			for j, column := range present {
				euclidean.Set(row, column, euclidean.At(row, column)-weights[k]*term.At(i, j))
			}
		}
	}
	return value / total, kit.Norm(kit.Congruent(kit.Power(x, 0.5), euclidean)) / total
}

func TestMeanOfBlocksIsStationary(t *testing.T) {
	// These have every layout of tiles, several blocks of members, and a group too large to store.
	for _, size := range []struct{ n, count int }{{2, 9}, {3, 700}, {7, 20}, {20, 150}, {100, 4}, {2, 33000}} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			members := gappedMembers(size.n, size.count, size.n, 0.25)
			weights := kit.Geometric(size.count, 1, 5)
			problem := meanOfBlocks
			problem.Weights = spd.NewArray(weights, size.count)
			r := solve(t, spd.FromMatrices(members...), problem, nil)
			value, gradient := lossOfBlocks(r.X.Sym(0), members, weights)
			kit.Near(t, "objective", r.Objective[0], value, 1e-9)
			if !(gradient < 1.1e-8) || r.Iterations[0] > 25 {
				t.Errorf("the gradient is %g after %d iterations", gradient, r.Iterations[0])
			}
			shared := solve(t, spd.FromMatrices(members...), problem, &batch.Options{Options: spd.Options{Workers: 3}})
			if !kit.SameBits(shared.X.Data, r.X.Data) {
				t.Error("the workers changed the result")
			}
		})
	}
}

func TestMeanOfBlocksDescendsByEachSolver(t *testing.T) {
	input := spd.FromMatrices(gappedMembers(1, 12, 5, 0.3)...)
	want := solve(t, input, meanOfBlocks, nil).X.Sym(0)
	far := meanOfBlocks
	far.Start = one(kit.Scaled(1e6, kit.Identity(5)))
	for _, method := range []solvers.Method{"newton", "pg", "ncrpg"} {
		settings := solvers.Settings{Method: method}
		kit.Close(t, string(method), solve(t, input, far, by(settings)).X.Sym(0), want, 1e-6)
		trace := traced(t, input, far, settings)
		for k, line := range trace[1:] {
			if line.Objective > trace[k].Objective*(1+1e-12) {
				t.Errorf("%s rose from %v to %v", method, trace[k].Objective, line.Objective)
			}
		}
	}
}

func TestMeanOfBlocksIgnoresUnits(t *testing.T) {
	members := gappedMembers(2, 15, 4, 0.3)
	want := solve(t, spd.FromMatrices(members...), meanOfBlocks, nil).X.Sym(0)
	units := []float64{1e-9, 1e-30, 1e4, 1e-12}
	for _, a := range members {
		a.Apply(func(i, j int, x float64) float64 { return x * (units[i] * units[j]) }, a)
	}
	got := mat.DenseCopyOf(solve(t, spd.FromMatrices(members...), meanOfBlocks, nil).X.Sym(0))
	got.Apply(func(i, j int, x float64) float64 { return x / (units[i] * units[j]) }, got)
	kit.Close(t, "mean", got, want, 1e-8)
}

func TestGroupsWithoutGapsKeepTheirBits(t *testing.T) {
	input := inputFor(problems.Mean, 3, 5, 6)
	want := solve(t, input, problems.Problem{Loss: problems.Mean}, nil).X
	gapped := spd.FromMatrices(gappedMembers(3, 11, 6, 0.3)...)
	copy(input.Index(2).Data, gapped.Data)
	copy(want.Index(2).Data, solve(t, gapped, meanOfBlocks, nil).X.Data)
	if !kit.SameBits(solve(t, input, meanOfBlocks, nil).X.Data, want.Data) {
		t.Error("an item depends on the flag, or on its neighbours")
	}
}

func TestChannelInNoMemberIsPartial(t *testing.T) {
	members := gappedMembers(4, 10, 5, 0.2)
	others := []int{0, 1, 3, 4}
	var gapped, smaller []*mat.Dense
	for _, member := range members {
		gapped = append(gapped, lacking(member, 2))
		smaller = append(smaller, blockOf(member, others))
	}
	want := solve(t, spd.FromMatrices(smaller...), meanOfBlocks, nil)

	// A member that has the channel does not count if it has no weight, or is skipped.
	weighted, skipping := meanOfBlocks, meanOfBlocks
	weighted.Weights = spd.NewArray(append(slices.Repeat([]float64{1}, 10), 0), 11)
	skipping.SkipBad = true
	for _, problem := range []problems.Problem{weighted, skipping} {
		r := try(t, spd.FromMatrices(append(gapped, kit.Scaled(-1, kit.Identity(5)))...), problem, nil)
		got := kit.Item(r.X.Data, 0, 5, 5)
		if r.Status[0] != spd.Partial || !kit.SameBits(r.X.Data, kit.Flatten(lacking(got, 2))) {
			t.Fatalf("the status is %s, with %v", r.Status[0], r.X.Data)
		}
		kit.Close(t, "the other channels", blockOf(got, others), want.X.Sym(0), 1e-7)
		kit.Near(t, "objective", r.Objective[0], want.Objective[0], 1e-12)
	}
}

func TestOnlyWholeRowsAndColumnsAreAbsent(t *testing.T) {
	good := kit.Covariance(kit.Seeded(5), 3)
	changed := func(a *mat.Dense, i, j int, x float64) *mat.Dense {
		a.Set(i, j, x)
		return a
	}
	tiny := lacking(kit.Scaled(1e-12, good), 1)
	for name, c := range map[string]struct {
		members []*mat.Dense
		want    spd.Status
	}{
		"a variance":       {[]*mat.Dense{good, changed(lacking(good), 1, 1, math.NaN())}, spd.NotFinite},
		"most of a column": {[]*mat.Dense{good, changed(lacking(good, 1), 0, 1, 0)}, spd.NotFinite},
		"one more entry":   {[]*mat.Dense{good, changed(lacking(good, 1), 0, 2, math.NaN())}, spd.NotFinite},
		"infinity":         {[]*mat.Dense{good, changed(lacking(good, 1), 1, 1, math.Inf(1))}, spd.NotFinite},
		"every member":     {[]*mat.Dense{lacking(good, 0, 1, 2)}, spd.NotFinite},
		"one member":       {[]*mat.Dense{good, lacking(good, 0, 1, 2)}, spd.OK},
		"a skew block":     {[]*mat.Dense{good, changed(tiny, 0, 2, 1e-11)}, spd.NotSymmetric},
		"a negative block": {[]*mat.Dense{good, changed(lacking(good, 1), 0, 0, -1)}, spd.NotPositive},
	} {
		if got := try(t, spd.FromMatrices(c.members...), meanOfBlocks, nil).Status[0]; got != c.want {
			t.Errorf("%s: %s, want %s", name, got, c.want)
		}
	}
}

func TestFloorSeesOnlyTheBlock(t *testing.T) {
	input := one(lacking(kit.Diagonal(4e-12, 1, 0), 1))
	input.Shape = []int{1, 3, 3}
	r := try(t, input, meanOfBlocks, &batch.Options{Options: spd.Options{Floor: 0.25}})
	kit.Near(t, "the raised variance", r.X.Data[8]/1e-12, 1, 1e-9)
}

func TestUnpairedChannelsAreNamed(t *testing.T) {
	a := kit.Covariance(kit.Seeded(6), 5)
	var named []int
	opts := &batch.Options{Options: spd.Options{Warn: func(w spd.Warning) {
		if w.Cause == spd.UnpairedChannel {
			named = append(named, w.Index)
		}
	}}}
	r := try(t, spd.FromMatrices(lacking(a, 0, 4), lacking(a, 3, 4)), meanOfBlocks, opts)
	if !slices.Equal(named, []int{0, 3}) || r.Status[0] != spd.Partial {
		t.Errorf("%s, with warnings of %v", r.Status[0], named)
	}
	got := kit.Item(r.X.Data, 0, 5, 5)
	for _, block := range [][]int{{0, 1, 2}, {1, 2, 3}} {
		kit.Close(t, "a block", blockOf(got, block), blockOf(a, block), 1e-7)
	}
	named = nil
	r = solve(t, spd.FromMatrices(lacking(a, 0), lacking(a, 3), lacking(a, 1)), meanOfBlocks, opts)
	kit.Close(t, "the whole", r.X.Sym(0), a, 1e-7)
	if named != nil {
		t.Errorf("warnings of %v", named)
	}
}

// The correlations r, r and −r belong to a positive definite matrix only if r < ½.
func TestBlocksThatFitNoMatrixDiverge(t *testing.T) {
	for r, want := range map[float64]spd.Status{0.3: spd.OK, 0.499: spd.OK, 0.501: spd.Diverged, 0.9: spd.Diverged} {
		a := mat.NewDense(3, 3, []float64{1, r, r, r, 1, -r, r, -r, 1})
		result := try(t, spd.FromMatrices(lacking(a, 0), lacking(a, 1), lacking(a, 2)), meanOfBlocks, nil)
		if result.Status[0] != want {
			t.Errorf("at %g it is %s after %d iterations, want %s", r, result.Status[0], result.Iterations[0], want)
		} else if want == spd.OK {
			kit.Close(t, "mean", result.X.Sym(0), a, 1e-5)
		}
	}
}

func TestWhatCannotFitAbsentChannelsIsRefused(t *testing.T) {
	input := inputFor(problems.Mean, 7, 1, 3)
	median, penalised := meanOfBlocks, meanOfBlocks
	median.Loss = problems.Median
	penalised.Penalty = problems.Ridge
	for want, err := range map[string]error{
		"fit-missing is not used by problem median": batch.Solve(t.Context(), new(batch.Result), input, median, nil),
		"with no penalty": batch.Solve(t.Context(), new(batch.Result), input, penalised, nil),
		"needs a convex problem": batch.Solve(t.Context(), new(batch.Result), input, meanOfBlocks,
			by(solvers.Settings{Method: "crpg"})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
