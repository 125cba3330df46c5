package batch_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

var withGaps = spd.Sampling{FitMissing: true}

// punched returns a heavy-tailed signal off the origin, with NaN wherever isGap says so.
func punched(seed, n, samples int, isGap func(i, t int) bool) *mat.Dense {
	x := kit.HeavyTailed(kit.Seeded(seed), n, samples)
	x.Apply(func(i, t int, value float64) float64 {
		if isGap(i, t) {
			return math.NaN()
		}
		return value + float64(i)
	}, x)
	return x
}

// holed returns a signal that lacks a share of its numbers at random, and whose last channel starts late.
func holed(seed, n, samples int, share float64) *mat.Dense {
	rng := kit.Seeded(seed + 1000)
	return punched(seed, n, samples, func(i, t int) bool { return rng.Float64() < share || i == n-1 && t < samples/3 })
}

func signalsOf(signals ...*mat.Dense) spd.Array {
	n, samples := signals[0].Dims()
	return spd.NewArray(kit.Flatten(signals...), len(signals), n, samples)
}

// plainEM is the textbook iteration, which conditions on the observed block of each sample.
type plainEM struct {
	signal  *mat.Dense
	problem problems.Problem
	weights []float64
	center  []float64
}

// step moves the centre, and returns the expected scatter and the loss at x.
func (e *plainEM) step(x *mat.Dense) (scatter *mat.Dense, loss float64) {
	n, samples := e.signal.Dims()
	scatter = mat.NewDense(n, n, nil)
	moment, mass, total := make([]float64, n), 0.0, 0.0
	for t := range samples {
		var rows, values []float64
		for i := range n {
			if !math.IsNaN(e.signal.At(i, t)) {
				rows = append(rows, kit.Identity(n).RawRowView(i)...)
				values = append(values, e.signal.At(i, t)-e.center[i])
			}
		}
		d := len(values)
		if d == 0 || d == 1 && e.problem.Loss == problems.Tyler {
			continue
		}
		choice, observed := mat.NewDense(d, n, rows), mat.NewDense(d, 1, values)
		block := kit.Congruent(choice, x)
		inverse := kit.Power(block, -1)
		gain := kit.Product(x, choice.T(), inverse)
		completed, q := kit.Product(gain, observed), kit.Product(observed.T(), inverse, observed).At(0, 0)
		c, term, weight := 1.0, q, 1.0
		switch e.problem.Loss {
		case problems.Student:
			c, term = (5+float64(d))/(5+q), (5+float64(d))*math.Log1p(q/5)
		case problems.Tyler:
			c, term = float64(d)/q, float64(d)*math.Log(q)
		}
		if e.weights != nil {
			weight = e.weights[t]
		}
		conditional := kit.Sum(1, x, -1, kit.Product(gain, choice, x))
		scatter = kit.Sum(1, scatter, weight, kit.Sum(c, kit.Product(completed, completed.T()), 1, conditional))
		floats.AddScaled(moment, weight*c, kit.Flatten(completed))
		mass, total, loss = mass+weight*c, total+weight, loss+weight*(term+kit.LogDet(block))
	}
	if !e.problem.Sampling.NoCenter {
		floats.AddScaled(e.center, 1/mass, moment)
	}
	return kit.Sum(0.5/total, scatter, 0.5/total, scatter.T()), loss / total
}

// fit iterates from the identity. solveGauss is the M-step.
func (e *plainEM) fit(t *testing.T, solveGauss func(scatter *mat.Dense) *mat.Dense) (x *mat.Dense, loss float64) {
	n, _ := e.signal.Dims()
	x, e.center = kit.Identity(n), make([]float64, n)
	for range 2000 {
		scatter, loss := e.step(x)
		next := solveGauss(scatter)
		if kit.Distance(x, next) < 1e-10 {
			return next, loss
		}
		x = next
	}
	t.Fatal("the plain iteration did not converge")
	return nil, 0
}

func TestNestedGapsHaveTheClosedForm(t *testing.T) {
	checkNested(t, 400, []int{0, 70, 140, 210, 280, 350})
	// Where a channel is this rare, a residual of 1e-8 would leave too large an error.
	checkNested(t, 20000, []int{0, 19985})
}

// checkNested takes each channel's first sample. The likelihood factors into the regressions of each channel on
// the earlier ones (Anderson, 1957).
func checkNested(t *testing.T, samples int, firsts []int) {
	n := len(firsts)
	signal := punched(1, n, samples, func(i, t int) bool { return t < firsts[i] })
	want, means := mat.NewDense(n, n, nil), make([]float64, n)
	for i := range n {
		count := samples - firsts[i]
		design, target := mat.NewDense(count, i+1, nil), signal.Slice(i, i+1, firsts[i], samples).T()
		design.Apply(func(t, j int, _ float64) float64 {
			if j == i {
				return 1
			}
			return signal.At(j, firsts[i]+t)
		}, design)
		var fit mat.Dense
		if err := fit.Solve(design, target); err != nil {
			t.Fatal(err)
		}
		slopes := kit.Flatten(&fit)[:i]
		means[i] = fit.At(i, 0) + floats.Dot(slopes, means[:i])
		for j := range i {
			want.Set(i, j, floats.Dot(slopes, want.RawRowView(j)[:i]))
			want.Set(j, i, want.At(i, j))
		}
		rest := kit.Norm(kit.Sum(1, target, -1, kit.Product(design, &fit)))
		want.Set(i, i, rest*rest/float64(count)+floats.Dot(slopes, want.RawRowView(i)[:i]))
	}
	for _, backend := range kernel.Available() {
		problem := problems.Problem{Loss: problems.Gauss, Penalty: problems.None, Sampling: withGaps}
		r := solve(t, signalsOf(signal), problem, &batch.Options{Options: spd.Options{Backend: backend}})
		if off := kit.Distance(kit.Item(r.X.Data, 0, n, n), want); !(off < 1e-6) {
			t.Errorf("%s: %g from the closed form", backend, off)
		}
	}
}

func TestScatteredGapsAgreeWithPlainEM(t *testing.T) {
	// With fewer channels, Tyler's centre is drawn into a sample.
	const n, samples = 7, 60
	weights := kit.Geometric(samples, 1, 3)
	weights[7] = 0
	weighted := spd.Sampling{FitMissing: true, Weights: new(spd.NewArray(weights, samples))}
	uncentered := spd.Sampling{FitMissing: true, NoCenter: true}
	for _, p := range []problems.Problem{
		{Loss: problems.Gauss, Penalty: problems.None, Sampling: withGaps},
		{Loss: problems.Gauss, Penalty: problems.L1, Target: problems.Identity, Sampling: weighted},
		{Loss: problems.Student, Penalty: problems.None, Sampling: uncentered},
		{Loss: problems.Student, Penalty: problems.Ridge, Target: problems.Identity, Sampling: weighted},
		{Loss: problems.Tyler, Penalty: problems.None, Sampling: withGaps},
		{Loss: problems.GraphicalLasso, Sampling: weighted},
	} {
		signal := holed(2, n, samples, 0.1)
		em := plainEM{signal: signal, problem: p}
		if p.Sampling.Weights != nil {
			em.weights = weights
		}
		want, loss := em.fit(t, func(scatter *mat.Dense) *mat.Dense {
			step := problems.Problem{Loss: problems.Gauss, Penalty: p.Penalty, Target: p.Target}
			switch p.Loss {
			case problems.Tyler:
				return kit.Scaled(n/mat.Trace(scatter), scatter)
			case problems.GraphicalLasso:
				step.Loss = p.Loss
			}
			return kit.Item(solve(t, one(scatter), step, by(solvers.Settings{Tolerance: 1e-11})).X.Data, 0, n, n)
		})
		methods := []solvers.Method{solvers.Auto, solvers.PG}
		if p.Loss == problems.GraphicalLasso {
			methods = methods[:1]
		}
		for _, method := range methods {
			name := fmt.Sprint(p.Loss, " with ", p.Penalty, " by ", method)
			r := solve(t, signalsOf(signal), p, by(solvers.Settings{Method: method}))
			if off := kit.Distance(kit.Item(r.X.Data, 0, n, n), want); !(off < 1e-6) {
				t.Errorf("%s: %g from plain EM", name, off)
			}
			if p.Penalty == problems.None {
				kit.Near(t, name, r.Objective[0], loss, 1e-8)
			}
		}
	}
}

// gappedProblems has every loss that takes gaps, and the penalties and centres between them.
var gappedProblems = []problems.Problem{
	{},
	{Center: problems.MedianCenter, Target: problems.MAD},
	{AutoLambda: true},
	{Loss: problems.Gauss, Penalty: problems.None},
	{Loss: problems.Gauss, Penalty: problems.MCP},
	{Loss: problems.Gauss, AutoLambda: true},
	{Penalty: problems.Cond, Cond: 3},
	{Loss: problems.Tyler},
	{Loss: problems.Tyler, Penalty: problems.Ridge},
	{Loss: problems.GraphicalLasso, Precision: true, Standardize: true},
	{Loss: problems.GraphicalLasso, AutoLambda: true},
}

func TestFittingGapsIsMonotone(t *testing.T) {
	for k, p := range gappedProblems {
		p.Sampling = withGaps
		input := signalsOf(holed(k, 7, 200, 0.15))
		r, trace := solve(t, input, p, nil), traced(t, input, p, solvers.Settings{})
		last := trace[len(trace)-1]
		if len(trace) != r.Iterations[0]+1 || last.Objective != r.Objective[0] || !(last.Residual <= 1e-8) {
			t.Errorf("problem %d: %d iterations, and a trace of %d that ends at %v", k, r.Iterations[0], len(trace), last)
		}
		for i, line := range trace[1:] {
			if !(line.Objective <= trace[i].Objective+1e-10) {
				t.Errorf("problem %d: F rises from %v to %v", k, trace[i], line)
			}
		}
	}
}

func TestWindowsGiveWhatTheirChannelsGiveAlone(t *testing.T) {
	// Channel 1 is absent from the first window, has one sample in the second, and gaps in the third.
	const n, window, windows = 5, 60, 5
	signal := punched(3, n, window*windows, func(i, t int) bool {
		return i == 1 && (t < 2*window-1 || t >= 2*window && t < 2*window+20) || t >= 4*window
	})
	table := spd.NewArray(kit.Flatten(mat.DenseCopyOf(signal.T())), window*windows, n)
	for k, p := range gappedProblems {
		p.Sampling = spd.Sampling{FitMissing: true, Window: window, Layout: spd.SamplesFirst, HalfLife: 100}
		r := try(t, table, p, nil)
		if want := []spd.Status{spd.Partial, spd.Partial, spd.OK, spd.OK, spd.Partial}; !slices.Equal(r.Status, want) {
			t.Fatalf("problem %d: statuses %v", k, r.Status)
		}
		for item, channels := range [][]int{{0, 2, 3, 4}, {0, 2, 3, 4}, {0, 1, 2, 3, 4}, {0, 1, 2, 3, 4}, {}} {
			var samples, got []float64
			for at := range window {
				for _, i := range channels {
					samples = append(samples, signal.At(i, item*window+at))
				}
			}
			got = slices.DeleteFunc(slices.Clone(r.X.Index(item).Data), math.IsNaN)
			if len(got) != len(channels)*len(channels) || len(channels) < n && !math.IsNaN(r.X.Index(item).Data[n+1]) {
				t.Fatalf("problem %d: window %d is %v", k, item, r.X.Index(item).Data)
			}
			if len(channels) == 0 {
				continue
			}
			p.Sampling.Window, p.Sampling.FitMissing = 0, item == 2
			alone := solve(t, spd.NewArray(samples, window, len(channels)), p, nil)
			if !kit.SameBits(got, alone.X.Data) || r.Objective[item] != alone.Objective[0] {
				t.Errorf("problem %d: window %d differs from its channels alone", k, item)
			}
		}
	}
}

func TestGappedItemsAreIndependentOfTheirBatch(t *testing.T) {
	var signals []*mat.Dense
	for seed := range 19 {
		signals = append(signals, holed(seed, 5, 80, 0.01*float64(seed)))
	}
	for k, p := range gappedProblems {
		p.Sampling = withGaps
		all := solve(t, signalsOf(signals...), p, nil)
		for _, item := range []int{0, 7, 18} {
			if !kit.SameBits(all.X.Index(item).Data, solve(t, signalsOf(signals[item]), p, nil).X.Data) {
				t.Errorf("problem %d: item %d depends on its batch", k, item)
			}
		}
	}
}

func TestLambdaAutoWithGapsFollowsTheCompleteData(t *testing.T) {
	var shifts, sizes []float64
	for seed := range 8 {
		p := problems.Problem{AutoLambda: true, Sampling: withGaps}
		whole := punched(seed, 10, 40<<(seed%4), func(_, _ int) bool { return false })
		gapped := mat.DenseCopyOf(whole)
		gapped.Set(3, 5, math.NaN())
		lambdas := solve(t, signalsOf(whole, gapped), p, nil).Lambda
		shifts, sizes = append(shifts, math.Abs(math.Log2(lambdas[1]/lambdas[0]))), append(sizes, lambdas[1])
	}
	if stat.Mean(shifts, nil) > 0.3 || floats.Max(sizes) < 3*floats.Min(sizes) {
		t.Errorf("one gap moves λ by %v octaves, to %v", shifts, sizes)
	}
}

func TestWhatGapsCannotMend(t *testing.T) {
	plain := problems.Problem{Loss: problems.Gauss, Penalty: problems.None, Sampling: withGaps}
	infinite, lone := holed(1, 4, 50, 0.1), punched(1, 4, 50, func(i, _ int) bool { return i == 2 })
	infinite.Set(0, 3, math.Inf(1))
	lone.Set(2, 3, math.Inf(-1))
	// Four observations are fitted exactly by three slopes and an intercept.
	exact := punched(1, 4, 50, func(i, t int) bool { return i == 2 && t >= 4 })
	input := signalsOf(infinite, lone, exact)
	got := try(t, input, plain, nil).Status
	if !slices.Equal(got, []spd.Status{spd.NotFinite, spd.NotFinite, spd.Diverged}) {
		t.Errorf("without a penalty: %v", got)
	}
	for k, p := range gappedProblems[:3] {
		p.Sampling = withGaps
		got = try(t, input, p, nil).Status
		if !slices.Equal(got, []spd.Status{spd.NotFinite, spd.NotFinite, spd.OK}) {
			t.Errorf("problem %d: %v", k, got)
		}
	}
	err := batch.Solve(t.Context(), new(batch.Result), spd.NewComplex(make([]complex128, 20), 2, 10), plain, nil)
	if err == nil || !strings.Contains(err.Error(), "fit-missing") {
		t.Errorf("complex signals: %v", err)
	}
}

// warningsOf returns the channels that a solve names, by cause.
func warningsOf(t *testing.T, signal *mat.Dense, p problems.Problem) map[spd.Cause][]int {
	heard := map[spd.Cause][]int{}
	p.Sampling = withGaps
	warn := func(w spd.Warning) { heard[w.Cause] = append(heard[w.Cause], w.Index) }
	try(t, signalsOf(signal), p, &batch.Options{Options: spd.Options{Warn: warn}})
	return heard
}

func TestChannelsThatNeverMeetAreNamed(t *testing.T) {
	signal := punched(1, 5, 200, func(i, t int) bool { return i == 0 || i == 2 && t < 100 || i == 4 && t >= 100 })
	got := warningsOf(t, signal, problems.Problem{Penalty: problems.None})
	if !slices.Equal(got[spd.UnpairedChannel], []int{2, 4}) {
		t.Errorf("without a penalty: %v", got)
	}
	got = warningsOf(t, signal, problems.Problem{})
	if got[spd.UnpairedChannel] != nil {
		t.Errorf("with a penalty: %v", got)
	}
}

func TestDamageIsFoundAmongGaps(t *testing.T) {
	const n, samples = 6, 600
	rng := kit.Seeded(5)
	gaussian := kit.Normal(rng, n, samples)
	for _, c := range []struct {
		cause  spd.Cause
		index  int
		damage func(i, t int, x float64) (value float64, applies bool)
	}{
		{"", 0, func(_, _ int, x float64) (float64, bool) { return x, false }},
		{spd.HeldChannel, 3, func(i, t int, _ float64) (float64, bool) { return 0.5, i == 3 && t > 540 }},
		{spd.HeldChannel, 3, func(i, t int, _ float64) (float64, bool) { return gaussian.At(3, t/4), i == 3 }},
		{spd.Dropout, 100, func(_, t int, _ float64) (float64, bool) { return 1, t >= 100 && t < 160 }},
		{spd.CopiedChannel, 3, func(i, t int, _ float64) (float64, bool) { return 2*gaussian.At(2, t) + 1, i == 3 }},
		{spd.MovedTarget, 3, func(i, t int, x float64) (float64, bool) { return 1e3 + x, i == 3 && t%50 == 0 }},
		{spd.ManyOutliers, 3, func(i, t int, x float64) (float64, bool) { return 50 * x, i == 3 && t > 550 }},
	} {
		signal := mat.DenseCopyOf(gaussian)
		signal.Apply(func(i, t int, x float64) float64 {
			if i == 0 || i == 1 && t < 200 || i == 3 && t < 400 || i > 3 && (t+i)%17 == 0 {
				return math.NaN()
			}
			if value, applies := c.damage(i, t, x); applies {
				return value
			}
			return x
		}, signal)
		p := problems.Problem{}
		if c.cause == spd.ManyOutliers {
			p.Target, p.Lambda = problems.MAD, 3
		}
		got := warningsOf(t, signal, p)
		if c.cause == "" && len(got) > 0 || c.cause != "" && !slices.Equal(got[c.cause], []int{c.index}) {
			t.Errorf("%q at %d: heard %v", c.cause, c.index, got)
		}
	}
}

func TestGapsAtAnyOrderAndScale(t *testing.T) {
	for _, n := range []int{1, 2, 100} {
		for _, p := range []problems.Problem{{}, {Loss: problems.GraphicalLasso, Standardize: true, Lambda: 0.3}} {
			p.Sampling = withGaps
			signal := holed(n, n, 2*n+50, 0.03)
			want := kit.Item(solve(t, signalsOf(signal), p, nil).X.Data, 0, n, n)
			for k, backend := range kernel.Available() {
				scale := []float64{1e-100, 1e100}[k%2]
				opts := &batch.Options{Options: spd.Options{Backend: backend}}
				got := kit.Item(solve(t, signalsOf(kit.Scaled(scale, signal)), p, opts).X.Data, 0, n, n)
				if off := kit.Distance(kit.Scaled(1/scale/scale, got), want); !(off < 1e-6) {
					t.Errorf("%q at n = %d on %s, scaled by %g: off by %g", p.Loss, n, backend, scale, off)
				}
			}
		}
	}
}

func TestOperandsLoseTheAbsentChannel(t *testing.T) {
	signal := holed(1, 4, 80, 0.1)
	rest := mat.DenseCopyOf(signal.Slice(1, 4, 0, 80))
	signal.SetRow(0, slices.Repeat([]float64{math.NaN()}, 80))
	target := kit.Covariance(kit.Seeded(1), 4)
	block := one(mat.DenseCopyOf(target.Slice(1, 4, 1, 4)))
	whole := problems.Problem{Sampling: withGaps, TargetMatrix: one(target), Start: one(target)}
	got := slices.DeleteFunc(try(t, signalsOf(signal), whole, nil).X.Data, math.IsNaN)
	want := solve(t, signalsOf(rest), problems.Problem{Sampling: withGaps, TargetMatrix: block, Start: block}, nil)
	if !kit.SameBits(got, want.X.Data) {
		t.Errorf("got %v, want %v", got, want.X.Data)
	}
}
