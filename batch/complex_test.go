package batch_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// disguise returns the complex problem whose solutions are U·X·Uᴴ, for those of a real one. If a
// signal is not centred, each sample also gets a phase of its own.
func disguise(u kit.Unitary, input spd.Array, p problems.Problem) (spd.Array, problems.Problem) {
	if p.TargetMatrix.Shape != nil {
		p.TargetMatrix = spd.NewComplex(u.Turn(p.TargetMatrix.Data), p.TargetMatrix.Shape...)
	}
	if !p.ReadsSignals(input.Shape) {
		return spd.NewComplex(u.Turn(input.Data), input.Shape...), p
	}
	samples := input.Shape[len(input.Shape)-1]
	z := u.Times(input.Data, samples)
	for k := 0; p.Sampling.NoCenter && k < len(z); k++ {
		z[k] *= cmplx.Rect(1, float64(k%samples))
	}
	if p.Loss == problems.Student {
		p.Nu = 2 * 5
	}
	return spd.NewComplex(z, input.Shape...), p
}

func checkDisguised(t *testing.T, what string, u kit.Unitary, got, want *batch.Result) {
	t.Helper()
	gap := kit.ComplexGap(got.X.Complexes(), u.Turn(want.X.Data))
	hermitian := kit.Hermitian(got.X.Complexes(), want.X.Shape[len(want.X.Shape)-1])
	if gap > 1e-6 || !hermitian || !slices.Equal(got.X.Shape, want.X.Shape) {
		t.Errorf("%s: off by %.2g, or not Hermitian", what, gap)
	}
	for k, objective := range got.Objective {
		kit.Near(t, what, objective, want.Objective[k], 1e-7)
	}
}

func TestComplexProblemsWithEveryPenaltyAndSolver(t *testing.T) {
	const n = 3
	anyScale := []problems.Penalty{problems.MCP, problems.Box, problems.Cond}
	u, target := kit.NewUnitary(kit.Seeded(1), n), one(kit.Covariance(kit.Seeded(2), n))
	for _, loss := range append(slices.Clone(combinable), problems.Feasible) {
		input := inputFor(loss, 1, 2, n)
		for _, penalty := range problems.Penalties() {
			p := problems.Problem{Loss: loss, Penalty: penalty}
			p.Sampling.NoCenter = p.ReadsSignals(input.Shape)
			if penalty != problems.None {
				p.TargetMatrix = target
			}
			if loss == problems.Feasible {
				p.Radius = 2
			}
			z, q := disguise(u, input, p)
			for _, method := range solvers.Methods() {
				var want batch.Result
				opts := by(solvers.Settings{Method: method, MaxIterations: 300})
				if batch.Solve(t.Context(), &want, input, p, opts) != nil {
					continue
				}
				q.Start = (spd.Array{})
				if loss == problems.Tyler && method == solvers.Reweight && slices.Contains(anyScale, penalty) {
					// Which of the minima along the scale extrapolation finds depends on the basis.
					q.Start = spd.NewComplex(u.Turn(want.X.Data), want.X.Shape...)
				}
				checkDisguised(t, fmt.Sprint(loss, " ", penalty, " ", method), u, try(t, z, q, opts), &want)
			}
		}
	}
}

// These problems are not convex, and take dozens of extrapolations. Unless reweight keeps each scatter
// the real form of a complex matrix, those magnify its rounding until many items fail.
func TestComplexReweightingStaysComplex(t *testing.T) {
	const count, n, samples = 30, 8, 10
	rng := kit.Seeded(1)
	z := kit.ComplexNormal(rng, count*n*samples)
	for item := range count {
		signal := z[item*n*samples:][:n*samples]
		for k := samples; k < len(signal); k++ {
			signal[k] += (0.6 + 0.7i) * signal[k-samples] // Neighbouring channels are correlated.
		}
	}
	p := problems.Problem{Loss: problems.Student, Penalty: problems.MCP, Lambda: 1, Center: problems.JointCenter}
	p.Sampling.Layout = spd.ChannelsFirst
	solve(t, spd.NewComplex(z, count, n, samples), p, by(byReweighting))
}

func TestComplexTracesMeanTheSame(t *testing.T) {
	u := kit.Phases(kit.Seeded(1), 4)
	for _, c := range []struct {
		problem  problems.Problem
		settings solvers.Settings
	}{
		{problems.Problem{Loss: problems.Student, Penalty: problems.Dist}, solvers.Settings{Method: solvers.PG}},
		{problems.Problem{Loss: problems.Median, Penalty: problems.Ball}, solvers.Settings{Method: solvers.NCRPG, Step: 0.3}},
		{problems.Problem{Loss: problems.Mean}, solvers.Settings{Method: solvers.CRPG, ConstantStep: true, Tolerance: 1e-4}},
		{
			problems.Problem{Loss: problems.Mean},
			solvers.Settings{Method: solvers.Bregman, Phi: solvers.TraceAndInverse, MaxIterations: 3},
		},
		{
			problems.Problem{Loss: problems.Feasible, Radius: 1.5},
			solvers.Settings{Slack: 0.05, MaxStep: 0.2, MaxIterations: 3},
		},
	} {
		input := inputFor(c.problem.Loss, 1, 1, 4)
		z, q := disguise(u, input, c.problem)
		got, want := traced(t, z, q, c.settings), traced(t, input, c.problem, c.settings)
		if len(got) != len(want) || len(want) < 3 {
			t.Fatalf("%s: %d lines, not %d", c.problem.Loss, len(got), len(want))
		}
		for k, line := range want[:3] {
			kit.Near(t, fmt.Sprint(c.problem.Loss, " objective"), got[k].Objective, line.Objective, 1e-7)
			kit.Near(t, fmt.Sprint(c.problem.Loss, " residual"), got[k].Residual, line.Residual, 1e-7)
			kit.Near(t, fmt.Sprint(c.problem.Loss, " step"), got[k].Step, line.Step, 1e-7)
		}
	}
}

// A scatter is the mean of z·zᴴ under its own weights.
func TestComplexScattersAreFixedPoints(t *testing.T) {
	for _, size := range []struct{ n, samples int }{{1, 9}, {3, 4}, {3, 49}, {12, 20}, {50, 170}} {
		n, samples, rng := size.n, size.samples, kit.Seeded(size.samples)
		z := kit.ComplexNormal(rng, n*samples)
		for k := range z {
			z[k] = z[k]*complex(float64(1+k%samples%7), 0) + 3i*z[max(k-samples, 0)]/4
		}
		for loss, nu := range map[problems.Loss]float64{problems.Student: 5, problems.Tyler: 0} {
			p := problems.Problem{Loss: loss, Penalty: problems.None, Sampling: spd.Sampling{NoCenter: true}}
			x := solve(t, spd.NewComplex(z, n, samples), p, nil).X
			var inverse spd.Array
			if err := spd.Inverse(t.Context(), &inverse, x, nil); err != nil {
				t.Fatal(err)
			}
			want, trace := make([]complex128, n*n), 0i
			for s := range samples {
				outer := make([]complex128, n*n)
				for k := range outer {
					outer[k] = z[k/n*samples+s] * cmplx.Conj(z[k%n*samples+s])
				}
				weight := (float64(2*n) + nu) / (nu + 2*real(cmplxs.Dot(inverse.Complexes(), outer)))
				cmplxs.AddScaled(want, complex(weight/float64(samples), 0), outer)
			}
			for i := range n {
				trace += x.CDense(0).At(i, i)
			}
			gap := kit.ComplexGap(x.Complexes(), want)
			if gap > 1e-7 || loss == problems.Tyler && cmplx.Abs(trace-complex(float64(n), 0)) > 1e-12 {
				t.Errorf("%s of %v: off by %.2g, with the trace %v", loss, size, gap, trace)
			}
		}
	}
}

// Rounding takes an ill-conditioned factor well away from the real forms.
func TestIllConditionedComplexSignalsConverge(t *testing.T) {
	const count, n, samples = 30, 3, 18
	for _, condition := range []float64{1e8, 1e10} {
		rng, z := kit.Seeded(1), spd.NewComplex(nil, count, n, samples)
		for k := range count {
			u, scales := kit.NewUnitary(rng, n), kit.Diagonal(kit.Geometric(n, 1, 1/math.Sqrt(condition))...)
			for _, unit := range []complex128{1, 1i} {
				signal := kit.Flatten(kit.Product(scales, kit.HeavyTailed(rng, n, samples)))
				cmplxs.AddScaled(z.Index(k).Complexes(), unit, u.Times(signal, samples))
			}
		}
		for _, penalty := range problems.Penalties() {
			solve(t, z, problems.Problem{Loss: problems.Student, Penalty: penalty}, nil)
			if penalty != problems.Trace {
				solve(t, z, problems.Problem{Loss: problems.Tyler, Penalty: penalty}, nil)
			}
		}
	}
}

func TestComplexCentersTargetsAndLambdas(t *testing.T) {
	const n = 7
	u := make(kit.Unitary, n*n)
	for i := range n {
		u[i*n+i] = cmplx.Rect(1, math.Pi/4+float64(i)*math.Pi/2)
	}
	cases := []problems.Problem{
		{Loss: problems.Mean, Penalty: problems.Ridge, AutoLambda: true},
		{Loss: problems.Gauss, Sampling: spd.Sampling{HalfLife: 20}, AutoLambda: true},
		{Loss: problems.Student, AutoLambda: true},
		{Loss: problems.Tyler, Penalty: problems.L1, Sampling: spd.Sampling{Window: 40, Hop: 9}, AutoLambda: true},
		{Loss: problems.Student, Target: problems.Scaled},
	}
	for _, center := range centers {
		cases = append(cases, problems.Problem{Loss: problems.Student, Center: center, Target: problems.MAD})
	}
	for k, p := range cases {
		input := inputFor(problems.Student, k, 3, n)
		if p.Loss == problems.Mean {
			input = inputFor(p.Loss, k, 3, n)
		}
		z, q := disguise(u, input, p)
		got, want := solve(t, z, q, nil), solve(t, input, p, nil)
		checkDisguised(t, fmt.Sprint("case ", k), u, got, want)
		if !slices.Equal(got.Lambda, want.Lambda) {
			t.Errorf("case %d chose %v, not %v", k, got.Lambda, want.Lambda)
		}
	}
}

func TestComplexMeans(t *testing.T) {
	u, groups := kit.Phases(kit.Seeded(1), 5), inputFor(problems.Mean, 1, 2, 5)
	metrics := []spd.Metric{
		spd.Riemann, spd.Euclid, spd.Harmonic, spd.LogEuclid,
		spd.LogCholesky, spd.KullbackSym, spd.Stein, spd.Wasserstein,
	}
	for _, metric := range metrics {
		var got, want spd.Array
		err := errors.Join(batch.Mean(t.Context(), &want, groups, metric, spd.Array{}, nil),
			batch.Mean(t.Context(), &got, spd.NewComplex(u.Turn(groups.Data), groups.Shape...), metric, spd.Array{}, nil))
		gap := kit.ComplexGap(got.Complexes(), u.Turn(want.Data))
		if err != nil || gap > 1e-8 || !kit.Hermitian(got.Complexes(), 5) {
			t.Errorf("%s: off by %.2g, %v", metric, gap, err)
		}
	}
}

func TestComplexItemsEndAlone(t *testing.T) {
	z := spd.NewComplex(kit.ComplexNormal(kit.Seeded(1), 40*3*49), 40, 3, 49)
	z.Index(1).Data[5] = math.NaN()
	flat := z.Index(2).Complexes()
	cmplxs.ScaleTo(flat[:49], 2i, flat[49:98])
	p := problems.Problem{Loss: problems.Tyler}
	all := try(t, z, p, nil)
	want := []spd.Status{spd.OK, spd.NotFinite, spd.Diverged, spd.OK}
	if !slices.Equal(all.Status[:4], want) || !cmplxs.HasNaN(all.X.Index(2).Complexes()[8:]) {
		t.Errorf("got %v", all.Status)
	}
	for k := 3; k < 40; k += 12 {
		if !kit.SameBits(all.X.Index(k).Data, solve(t, z.Index(k), p, nil).X.Data) {
			t.Errorf("item %d depends on its neighbours", k)
		}
	}
}

func TestAComplexTargetPromotesTheInput(t *testing.T) {
	s, target := one(kit.Identity(2)), spd.NewComplex([]complex128{2, 1i, -1i, 2}, 2, 2)
	// Where the target is 1 the data agree, and where it is 3 the box stops X at 1.5.
	got := solve(t, s, problems.Problem{Penalty: problems.Box, Lo: 0.5, TargetMatrix: target}, nil)
	if gap := kit.ComplexGap(got.X.Complexes(), []complex128{1.25, 0.25i, -0.25i, 1.25}); gap > 1e-12 {
		t.Errorf("got %v", got.X.Complexes())
	}
}

func TestProblemsWithNoComplexFormAreRefusedByName(t *testing.T) {
	term := &problems.Term{
		Value:    func(int, *mat.SymDense) float64 { return 0 },
		Gradient: func(*mat.SymDense, int, *mat.SymDense) {},
	}
	for want, p := range map[string]problems.Problem{
		"glasso has no complex form":   {Loss: problems.GraphicalLasso},
		"trace-dc has no complex form": {Loss: problems.TraceDC},
		"a term of your own":           {Loss: problems.Gauss, Smooth: term},
		"the weights must be real":     {Loss: problems.Mean, Weights: spd.NewComplex([]complex128{1, 1}, 2)},
	} {
		err := batch.Solve(t.Context(), new(batch.Result), spd.NewComplex(nil, 2, 3, 3), p, nil)
		if !errors.Is(err, spd.ErrSetting) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
