package batch_test

import (
	"math"
	"slices"
	"testing"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// named solves, and returns the members that each item's warnings name. They must have the given cause.
func named(
	t *testing.T, input spd.Array, p problems.Problem, floor float64, cause spd.Cause,
) (*batch.Result, map[int][]int) {
	t.Helper()
	members := map[int][]int{}
	r := try(t, input, p, &batch.Options{Options: spd.Options{Workers: 2, Floor: floor, Warn: func(w spd.Warning) {
		members[w.Item] = append(members[w.Item], w.Index)
		if w.Cause != cause {
			t.Errorf("got %v", w)
		}
	}}})
	return r, members
}

// spoil makes the listed members bad, in each way by turns.
func spoil(group spd.Array, members []int) {
	for turn, k := range members {
		group.Index(k).Data[turn%3] = []float64{-1, math.NaN(), 1e9}[turn%3]
	}
}

// without returns an array less some indices of its first axis.
func without(a spd.Array, indices []int) spd.Array {
	var data []float64
	for k := range a.Shape[0] {
		if !slices.Contains(indices, k) {
			data = append(data, a.Index(k).Data...)
		}
	}
	return spd.NewArray(data, append([]int{a.Shape[0] - len(indices)}, a.Shape[1:]...)...)
}

func TestSkippingIsSolvingWithout(t *testing.T) {
	bad := [][]int{nil, {0}, {3, 4, 10}, {0, 1, 2, 3, 4, 6, 7, 8, 9, 10}, {9}}
	input, weights := inputFor(problems.Mean, 1, len(bad), 4), spd.NewArray(kit.Geometric(11, 1, 5), 11)
	for item, members := range bad {
		spoil(input.Index(item), members)
	}
	for _, p := range []problems.Problem{
		{Loss: problems.Mean}, {Loss: problems.Mean, Weights: weights, Penalty: problems.Ridge},
		{Loss: problems.Median}, {Loss: problems.Median, Weights: weights},
		{Loss: problems.TrimmedMean},
		{Loss: problems.TrimmedMean, Trim: 3, Weights: weights},
		{Loss: problems.Feasible, Radius: 4},
	} {
		strict, blamed := named(t, input, p, 0, spd.BadMember)
		skipping := p
		skipping.SkipBad = true
		r, skipped := named(t, input, skipping, 0, spd.SkippedMember)
		for item, members := range bad {
			if !slices.Equal(blamed[item], members) || !slices.Equal(skipped[item], members) ||
				strict.Status[item].Good() != (members == nil) {
				t.Errorf("%s, item %d: %s, blaming %v and skipping %v",
					p.Loss, item, strict.Status[item], blamed[item], skipped[item])
			}
			rest, good := p, without(input.Index(item), members)
			rest.Trim = min(p.Trim, good.Shape[0]-1)
			if p.Weights.Shape != nil {
				rest.Weights = without(weights, members)
			}
			want := solve(t, good, rest, nil)
			kit.Close(t, string(p.Loss), r.X.Sym(item), want.X.Sym(0), 1e-7)
			kit.Near(t, "objective", r.Objective[item], want.Objective[0], 1e-9)
			if !kit.SameBits(solve(t, input.Index(item), skipping, nil).X.Data, r.X.Index(item).Data) {
				t.Errorf("%s: item %d differs alone", p.Loss, item)
			}
		}
	}
}

func TestSkippingInALargeGroup(t *testing.T) {
	const count = 33_000
	few, bad := inputFor(problems.Mean, 2, 100, 2), []int{0, 7, 20_000, count - 1}
	group := spd.NewArray(slices.Repeat(few.Data, count/1100), count, 2, 2)
	spoil(group, bad)
	for _, loss := range []problems.Loss{problems.Mean, problems.Median, problems.TrimmedMean} {
		r, skipped := named(t, group, problems.Problem{Loss: loss, SkipBad: true}, 0, spd.SkippedMember)
		want := solve(t, without(group, bad), problems.Problem{Loss: loss}, nil)
		kit.Close(t, string(loss), r.X.Sym(0), want.X.Sym(0), 1e-7)
		if !slices.Equal(skipped[0], bad) {
			t.Errorf("%s skipped %v", loss, skipped)
		}
	}
}

func TestMembersWithoutWeightAreNotRead(t *testing.T) {
	group, bad, weights := inputFor(problems.Mean, 3, 1, 3).Index(0), []int{0, 5, 10}, kit.Geometric(11, 1, 2)
	spoil(group, bad)
	for _, k := range bad {
		weights[k] = 0
	}
	for _, p := range []problems.Problem{
		{Loss: problems.Mean}, {Loss: problems.Median}, {Loss: problems.TrimmedMean, Trim: 2},
	} {
		p.Weights = spd.NewArray(weights, 11)
		r, _ := named(t, group, p, 0, "none")
		p.Weights = without(p.Weights, bad)
		kit.Close(t, string(p.Loss), r.X.Sym(0), solve(t, without(group, bad), p, nil).X.Sym(0), 1e-7)
	}
}

func TestNoGoodMemberIsAStatus(t *testing.T) {
	groups := spd.NewArray([]float64{-1, 0, 2, 8, math.NaN(), 3}, 3, 2, 1, 1)
	weights := spd.NewArray([]float64{1, 1, 1, 1, 1, 0}, 3, 2)
	r := try(t, groups, problems.Problem{Loss: problems.Mean, SkipBad: true, Weights: weights}, nil)
	if !slices.Equal(r.Status, []spd.Status{spd.NotPositive, spd.OK, spd.NotFinite}) {
		t.Errorf("got %v", r.Status)
	}
}

func TestMeanOfDiffusionTensors(t *testing.T) {
	tensors := spd.NewArray(recording(t, "dti/small_64D_tensors").Data, 1000, 3, 3)
	p := problems.Problem{Loss: problems.Mean, SkipBad: true}
	// A floor cannot repair a tensor that has no positive eigenvalue.
	for floor, eigenvalue := range map[float64]func([]float64) float64{
		0: slices.Min[[]float64], 1e-3: slices.Max[[]float64],
	} {
		var bad []int
		for k := range 1000 {
			if values, _ := kit.Eigen(tensors.Sym(k)); eigenvalue(values) <= 0 {
				bad = append(bad, k)
			}
		}
		r, skipped := named(t, tensors, p, floor, spd.SkippedMember)
		opts := &batch.Options{Options: spd.Options{Floor: floor}}
		want := solve(t, without(tensors, bad), problems.Problem{Loss: problems.Mean}, opts)
		kit.Close(t, "mean", r.X.Sym(0), want.X.Sym(0), 1e-7)
		if !slices.Equal(skipped[0], bad) {
			t.Errorf("floor %g skipped %v, not %v", floor, skipped[0], bad)
		}
	}
}
