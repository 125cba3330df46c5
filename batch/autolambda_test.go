package batch_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

var penaltiesWithLambda = []problems.Penalty{problems.Ridge, problems.Dist, problems.L1, problems.MCP, problems.Trace}

// mixed returns signals of independent samples, each with a covariance of its own.
func mixed(seed, count, n, samples int) spd.Array {
	rng := kit.Seeded(seed)
	return spd.FromMatrices(kit.Many(count, func() *mat.Dense {
		return kit.Product(kit.WithSpectrum(rng, kit.Geometric(n, 1, 1.5+4*rng.Float64())), kit.Normal(rng, n, samples))
	})...)
}

// onSphere returns signals of a sample of unit length each, so that none is an outlier.
func onSphere(seed, count, n, samples int) spd.Array {
	a := mixed(seed, count, n, samples)
	for item := range count {
		x := kit.Item(a.Data, item, n, samples)
		for t := range samples {
			length := mat.Norm(x.ColView(t), 2)
			for i := range n {
				a.Data[(item*n+i)*samples+t] = x.At(i, t) / length
			}
		}
	}
	return a
}

// checkChoice insists that no λ within three octaves has a lower score than the one chosen, beyond
// what the folds' loose tolerance can hide.
func checkChoice(t *testing.T, penalty problems.Penalty, chosen float64, score func(lambda float64) float64) {
	t.Helper()
	ratio := math.Sqrt2
	if penalty == problems.Ridge || penalty == problems.Trace {
		ratio = 2
	}
	at := score(chosen)
	for lambda := chosen / 8; lambda < chosen*8.1; lambda *= ratio {
		if other := score(lambda); !(at <= other+1e-3) {
			t.Errorf("λ = %g scores %.5f, but %g scores %.5f", chosen, at, lambda, other)
		}
	}
}

func TestAutoLambdaIsBruteForceOnSignals(t *testing.T) {
	const count, n, samples, folds = 3, 6, 40, 4
	input := onSphere(1, count, n, samples)
	for _, problem := range []problems.Problem{
		{Loss: problems.Student, Penalty: problems.Ridge}, {Loss: problems.Tyler, Penalty: problems.Ridge},
		{Loss: problems.Gauss, Penalty: problems.Ridge}, {Loss: problems.Gauss, Penalty: problems.Dist},
		{Loss: problems.Student, Penalty: problems.L1}, {Loss: problems.Gauss, Penalty: problems.Trace},
		{Loss: problems.GraphicalLasso},
	} {
		t.Run(fmt.Sprint(problem.Loss, "/", problem.Penalty), func(t *testing.T) {
			problem.Center = problems.MeanCenter
			if problem.Penalty != "" {
				problem.Target = problems.Diagonal
			}
			auto := problem
			auto.AutoLambda = true
			for item, chosen := range solve(t, input, auto, nil).Lambda {
				x := kit.Item(input.Data, item, n, samples)
				checkChoice(t, problem.Penalty, chosen, func(lambda float64) (score float64) {
					problem.Lambda = lambda
					for fold := range folds {
						score += heldOutLoss(t, x, fold*samples/folds, (fold+1)*samples/folds, problem)
					}
					return score / samples
				})
			}
		})
	}
}

// heldOutLoss fits all but the given samples, and sums Tyler's loss over those.
func heldOutLoss(t *testing.T, x *mat.Dense, from, to int, problem problems.Problem) (loss float64) {
	n, samples := x.Dims()
	training, mean := mat.NewDense(n, samples-(to-from), nil), mat.NewVecDense(n, nil)
	for i := range n {
		training.SetRow(i, slices.Delete(mat.Row(nil, i, x), from, to))
		mean.SetVec(i, mat.Sum(training.RowView(i))/float64(samples-(to-from)))
	}
	fit := mat.NewDense(n, n, solve(t, one(training), problem, nil).X.Data)
	for k := from; k < to; k++ {
		var y mat.VecDense
		y.SubVec(x.ColView(k), mean)
		loss += float64(n)*math.Log(mat.Inner(&y, kit.Power(fit, -1), &y)) + kit.LogDet(fit)
	}
	return loss
}

func TestAutoLambdaIsBruteForceOnGroups(t *testing.T) {
	const n, members, each = 3, 8, 2
	rng := kit.Seeded(2)
	group := kit.Many(members, func() *mat.Dense { return kit.Covariance(rng, n) })
	weights := []float64{1, 2, 2, 1, 1.5, 1.5, 1, 2}
	for _, loss := range []problems.Loss{problems.Mean, problems.Median} {
		problem := problems.Problem{
			Loss: loss, Penalty: problems.Ridge, AutoLambda: true, Weights: spd.NewArray(weights, members),
		}
		chosen := solve(t, spd.FromMatrices(group...), problem, nil).Lambda[0]
		checkChoice(t, problem.Penalty, chosen, func(lambda float64) (score float64) {
			for from := 0; from < members; from += each {
				problem.AutoLambda, problem.Lambda = false, lambda
				problem.Weights = spd.NewArray(slices.Delete(slices.Clone(weights), from, from+each), members-each)
				fit := try(t, spd.FromMatrices(slices.Delete(slices.Clone(group), from, from+each)...), problem, nil)
				for k := from; k < from+each; k++ {
					score += weights[k] / 12 * kit.Distance(mat.NewDense(n, n, fit.X.Data), group[k])
				}
			}
			return score
		})
	}
}

// checkPlain insists that each item is as a plain solve of the whole batch at its λ leaves it.
func checkPlain(t *testing.T, input spd.Array, problem problems.Problem) *batch.Result {
	t.Helper()
	problem.AutoLambda = true
	traces := func(opts *batch.Options) map[int][]batch.Iterate {
		lines := map[int][]batch.Iterate{}
		opts.Trace = func(line batch.Iterate) { lines[line.Item] = append(lines[line.Item], line) }
		return lines
	}
	opts := &batch.Options{Options: spd.Options{Workers: 3}}
	gotLines := traces(opts)
	got := solve(t, input, problem, opts)
	alone := solve(t, input, problem, &batch.Options{Options: spd.Options{Workers: 1}})
	if !kit.SameBits(got.X.Data, alone.X.Data) {
		t.Error("the workers change the result")
	}
	plain, size := got.Problem, len(got.X.Data)/len(got.Lambda)
	for item, lambda := range got.Lambda {
		plain.AutoLambda, plain.Lambda = false, lambda
		wantLines := traces(opts)
		want := try(t, input, plain, opts)
		if !kit.SameBits(got.X.Data[item*size:][:size], want.X.Data[item*size:][:size]) ||
			got.Objective[item] != want.Objective[item] ||
			got.Iterations[item] != want.Iterations[item] || fmt.Sprint(gotLines[item]) != fmt.Sprint(wantLines[item]) {
			t.Errorf("%s with %s: item %d differs from a plain solve at λ = %g", plain.Loss, plain.Penalty, item, lambda)
		}
	}
	return got
}

func TestAutoLambdaEndsWithAPlainSolve(t *testing.T) {
	const n = 4
	signals, rng := mixed(3, 6, n, 30), kit.Seeded(3)
	for _, penalty := range penaltiesWithLambda {
		for _, loss := range []problems.Loss{problems.Gauss, problems.Student, problems.Tyler} {
			if loss != problems.Tyler || penalty != problems.Trace && penalty != problems.MCP {
				checkPlain(t, signals, problems.Problem{Loss: loss, Penalty: penalty})
			}
		}
		checkPlain(t, inputFor(problems.Mean, 3, 3, n), problems.Problem{Loss: problems.Mean, Penalty: penalty})
	}
	checkPlain(t, inputFor(problems.Mean, 3, 3, n), problems.Problem{Loss: problems.TrimmedMean, Penalty: problems.Ridge})
	checkPlain(t, signals, problems.Problem{Loss: problems.GraphicalLasso, Precision: true})

	matrices := spd.FromMatrices(kit.Many(3, func() *mat.Dense { return kit.Covariance(rng, n) })...)
	perItem := problems.Problem{TargetMatrix: matrices, Start: matrices.Index(1)}
	checkPlain(t, spd.NewArray(signals.Data, 2, 3, n, 30), perItem)
	checkPlain(t, signals, problems.Problem{Sampling: spd.Sampling{Window: 16, Hop: 7, NoCenter: true}})
	windows := problems.Problem{Sampling: spd.Sampling{Window: 20, Hop: 9, Layout: spd.SamplesFirst}}
	checkPlain(t, one(kit.Normal(rng, 60, n)), windows)
	weights := spd.NewArray(kit.Geometric(6*30, 1, 50), 6, 30)
	checkPlain(t, signals, problems.Problem{Sampling: spd.Sampling{Weights: &weights, HalfLife: 20}})
}

func TestAutoLambdaIgnoresUnitsAndWeightlessSamples(t *testing.T) {
	const n, samples, spoilt = 5, 40, 9
	x := kit.Item(mixed(4, 1, n, samples).Data, 0, n, samples)
	lambda := func(x mat.Matrix, p problems.Problem) float64 {
		p.AutoLambda = true
		return solve(t, one(x), p, nil).Lambda[0]
	}
	want := lambda(x, problems.Problem{})
	rescaled := kit.Product(kit.Diagonal(kit.Geometric(n, 1e-13, 1e3)...), x)
	kit.Near(t, "in other units", lambda(rescaled, problems.Problem{}), want, 0)

	var longer mat.Dense
	longer.Augment(kit.Scaled(1e3, kit.Normal(kit.Seeded(4), n, spoilt)), x)
	weights := spd.NewArray(append(make([]float64, spoilt), slices.Repeat([]float64{3}, samples)...), spoilt+samples)
	kit.Near(t, "with weights of 0", lambda(&longer, problems.Problem{Sampling: spd.Sampling{Weights: &weights}}), want, 0)

	lasso := problems.Problem{Loss: problems.GraphicalLasso}
	kit.Near(t, "the lasso's, scaled", lambda(kit.Scaled(0x1p-40, x), lasso)/lambda(x, lasso)*0x1p80, 1, 1e-12)
}

// A sample that is repeated says nothing new, but it would flatter a small λ if both sides of a cut had it.
func TestAutoLambdaAllowsForAutocorrelation(t *testing.T) {
	const count, n, samples, repeats = 8, 24, 96, 8
	rng := kit.Seeded(5)
	input := spd.FromMatrices(kit.Many(count, func() *mat.Dense {
		x, slow := mat.NewDense(n, samples, nil), kit.Normal(rng, n, samples/repeats+1)
		x.Apply(func(i, t int, _ float64) float64 { return slow.At(i, (t+repeats/2)/repeats) }, x)
		return x
	})...)
	if lambdas := solve(t, input, problems.Problem{AutoLambda: true}, nil).Lambda; slices.Min(lambdas) < 2 {
		t.Errorf("uncorrelated channels get λ = %v", lambdas)
	}
}

func TestAutoLambdaMendsTheDefault(t *testing.T) {
	largestCorrelation := func(x *mat.Dense) (largest float64) {
		n, _ := x.Dims()
		r := solve(t, one(x), problems.Problem{AutoLambda: true, Sampling: spd.Sampling{Layout: spd.ChannelsFirst}}, nil)
		c := mat.NewDense(n, n, r.X.Data)
		kit.Near(t, "the mean variance", c.Trace()/float64(n), 1, 0.2)
		for i := range n {
			for j := range i {
				largest = max(largest, math.Abs(c.At(i, j))/math.Sqrt(c.At(i, i)*c.At(j, j)))
			}
		}
		return largest
	}
	shifted := kit.Normal(kit.Seeded(6), 5, 500)
	for i := range 5 * 25 {
		shifted.Set(i%5, i/5, shifted.At(i%5, i/5)+50)
	}
	kit.Near(t, "with one-sided outliers", largestCorrelation(shifted), 0, 0.3)
	kit.Near(t, "with few samples", largestCorrelation(kit.Normal(kit.Seeded(6), 100, 60)), 0, 0.1)
}

func TestAutoLambdaStopsShortOfSingular(t *testing.T) {
	const n = 6
	for _, samples := range []int{20, 200, 5000} {
		x := kit.Normal(kit.Seeded(samples), n, samples)
		flat, referenced := mat.DenseCopyOf(x), mat.DenseCopyOf(kit.Centered(x.T()).T())
		flat.SetRow(2, slices.Repeat([]float64{4187.3}, samples))
		r := solve(t, spd.FromMatrices(flat, referenced), problems.Problem{AutoLambda: true}, nil)
		for item := range r.Lambda {
			if condition := mat.Cond(r.X.Sym(item), 2); !(condition < 1e7) {
				t.Errorf("item %d of %d samples has the condition %g at λ = %g", item, samples, condition, r.Lambda[item])
			}
		}
	}
}

func TestAutoLambdaKeepsBadItemsApart(t *testing.T) {
	const count, n, samples = 5, 3, 20
	input, problem := mixed(7, count, n, samples), problems.Problem{AutoLambda: true}
	want := solve(t, input, problem, nil)
	input.Data[n*samples+4] = math.NaN()
	clear(input.Index(3).Data)
	done := 0
	got := try(t, input, problem, &batch.Options{Options: spd.Options{Progress: func(count, _ int) { done = count }}})
	for item, status := range []spd.Status{spd.OK, spd.NotFinite, spd.OK, spd.NotPositive, spd.OK} {
		same := kit.SameBits(got.X.Index(item).Data, want.X.Index(item).Data)
		if got.Status[item] != status || same != status.Good() || math.IsNaN(got.Lambda[item]) == status.Good() {
			t.Errorf("item %d is %s, with λ = %g", item, got.Status[item], got.Lambda[item])
		}
	}
	if done != count {
		t.Errorf("progress ends at %d", done)
	}
	err := batch.Solve(t.Context(), want, mixed(7, 1, n, samples), problems.Problem{}, nil)
	if err != nil || len(want.Lambda) != 0 {
		t.Errorf("a plain solve leaves Lambda = %v, and %v", want.Lambda, err)
	}
}

func TestAutoLambdaSkipsBadMembers(t *testing.T) {
	const n = 3
	group := inputFor(problems.Mean, 8, 1, n).Index(0)
	problem := problems.Problem{Loss: problems.Mean, Penalty: problems.Ridge, AutoLambda: true}
	want := solve(t, spd.NewArray(group.Data[n*n:], group.Shape[0]-1, n, n), problem, nil)
	group.Data[0] = -1
	if got := try(t, group, problem, nil); got.Status[0] != spd.NotPositive {
		t.Errorf("a bad member leaves its group %s", got.Status[0])
	}
	problem.SkipBad = true
	kit.Near(t, "λ", solve(t, group, problem, nil).Lambda[0], want.Lambda[0], 0)
}

func TestAutoLambdaWarnsOfTheCallersItems(t *testing.T) {
	const count, n, spoilt = 7, 3, 5
	groups := inputFor(problems.Mean, 9, count, n)
	groups.Index(spoilt).Index(2).Data[0] = math.NaN()
	var got []spd.Warning
	opts := &batch.Options{Options: spd.Options{Workers: 2, Warn: func(w spd.Warning) { got = append(got, w) }}}
	solve(t, groups, problems.Problem{Loss: problems.Mean, Penalty: problems.Ridge, AutoLambda: true, SkipBad: true}, opts)
	fewSamples := problems.Problem{AutoLambda: true, Sampling: spd.Sampling{Layout: spd.ChannelsFirst}}
	solve(t, mixed(9, 2, 8, 6), fewSamples, opts)
	if want := []spd.Warning{{Cause: spd.SkippedMember, Item: spoilt, Index: 2}}; !slices.Equal(got, want) {
		t.Errorf("the warnings are %v", got)
	}
}

func TestAutoLambdaCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := &batch.Options{Trace: func(batch.Iterate) { cancel() }}
	err := batch.Solve(ctx, new(batch.Result), mixed(10, 40, 3, 12), problems.Problem{AutoLambda: true}, opts)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestAutoLambdaRefuses(t *testing.T) {
	two, term := spd.NewArray([]float64{1, 0, 0, 1}, 4), &problems.Term{
		Value: func(int, *mat.SymDense) float64 { return 0 }, Gradient: func(*mat.SymDense, int, *mat.SymDense) {},
	}
	for words, c := range map[string]struct {
		input   spd.Array
		problem problems.Problem
	}{
		"a covariance has none": {one(kit.Identity(3)), problems.Problem{}},
		"at least 3 samples":    {mixed(11, 1, 2, 9), problems.Problem{Sampling: spd.Sampling{Window: 2}}},
		"at least 3 members": {
			spd.FromMatrices(kit.Identity(2), kit.Identity(2)),
			problems.Problem{Loss: problems.Mean, Penalty: problems.Ridge},
		},
		"leave an item 2":   {mixed(11, 1, 2, 4), problems.Problem{Sampling: spd.Sampling{Weights: &two}}},
		"terms of your own": {mixed(11, 1, 2, 9), problems.Problem{Loss: problems.Student, Smooth: term}},
	} {
		c.problem.AutoLambda = true
		err := batch.Solve(t.Context(), new(batch.Result), c.input, c.problem, nil)
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: the error is %v", words, err)
		}
	}
}
