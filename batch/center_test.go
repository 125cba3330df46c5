package batch_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

var (
	signalLosses = []problems.Loss{problems.Gauss, problems.Student, problems.Tyler}
	centers      = []problems.Center{problems.MeanCenter, problems.MedianCenter, problems.JointCenter}
)

// lopsided is heavy-tailed, off centre, and has a tenth of its samples far to one side.
func lopsided(seed, n, samples int) *mat.Dense {
	x := kit.HeavyTailed(kit.Seeded(seed), n, samples)
	x.Apply(func(i, t int, v float64) float64 { return v + float64(i) + 20*float64(t%10/9) }, x)
	return x
}

func sortedMedian(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func less(x *mat.Dense, center []float64) *mat.Dense {
	var shifted mat.Dense
	shifted.Apply(func(i, _ int, v float64) float64 { return v - center[i] }, x)
	return &shifted
}

func channelMedians(x *mat.Dense) (medians []float64) {
	for i := range x.RawMatrix().Rows {
		medians = append(medians, sortedMedian(x.RawRowView(i)))
	}
	return medians
}

func checkSameSolution(t *testing.T, what string, got, want *batch.Result) {
	t.Helper()
	kit.Near(t, what, kit.Distance(got.X.Sym(0), want.X.Sym(0)), 0, 1e-6)
	kit.Near(t, what+"'s objective", got.Objective[0], want.Objective[0], 1e-9)
}

func TestMedianCenterAndMAD(t *testing.T) {
	for _, samples := range []int{7, 40, 41, 1000} {
		x := lopsided(samples, 4, samples)
		// One channel has ties, and one has no deviation.
		for k := range samples {
			x.Set(2, k, math.Round(x.At(2, k)))
			x.Set(3, k, x.At(3, k)*float64(k%3/2))
		}
		centred := less(x, channelMedians(x))
		var distances mat.Dense
		distances.Apply(func(_, _ int, v float64) float64 { return 1.4826 * math.Abs(v) }, centred)
		variances := channelMedians(&distances)
		floats.Mul(variances, variances)
		for i, v := range variances {
			if v == 0 {
				variances[i] = kit.Scatter(centred).At(i, i)
			}
		}
		for _, loss := range signalLosses {
			robust := problems.Problem{Loss: loss, Penalty: problems.Ridge, Center: problems.MedianCenter, Target: problems.MAD}
			got := solve(t, one(x), robust, nil)
			want := solve(t, one(centred), problems.Problem{
				Loss: loss, Penalty: problems.Ridge,
				Sampling:     spd.Sampling{NoCenter: true},
				TargetMatrix: one(kit.Diagonal(variances...)),
			}, nil)
			checkSameSolution(t, fmt.Sprint(loss, samples), got, want)
		}
	}
}

// A whole weight is so many copies of a sample.
func TestSampleWeightsAreRepeats(t *testing.T) {
	for _, size := range []struct{ n, samples, most int }{{5, 60, 3}, {5, 61, 1}, {5, 9000, 2}, {97, 300, 2}} {
		x, rng := lopsided(1, size.n, size.samples), kit.Seeded(2)
		weights, columns := spd.NewArray(nil, size.samples), []float64(nil)
		for k := range weights.Data {
			copies := rng.IntN(size.most + 1)
			columns = append(columns, slices.Repeat(mat.Col(nil, k, x), copies)...)
			weights.Data[k] = 0.3 * float64(copies)
			if copies == 0 {
				x.Set(1, k, math.NaN())
			}
		}
		repeated := one(mat.NewDense(len(columns)/size.n, size.n, columns).T())
		for _, backend := range []kernel.Backend{"", kernel.Go} {
			opts := &batch.Options{Options: spd.Options{Backend: backend}}
			for _, loss := range signalLosses {
				for _, center := range centers {
					if size.n*size.samples > 1000 && (loss != problems.Student || backend != "") {
						continue
					}
					p := problems.Problem{Loss: loss, Penalty: problems.Ridge, Center: center, Target: problems.MAD}
					want := solve(t, repeated, p, opts)
					p.Sampling.Weights = &weights
					checkSameSolution(t, fmt.Sprint(loss, center, size, backend), solve(t, one(x), p, opts), want)
					if size.samples == 60 && loss == problems.Student && backend == "" {
						for _, method := range solversOf(t, problems.Problem{}) {
							checkSameSolution(t, string(method), solve(t, one(x), p, by(solvers.Settings{Method: method})), want)
						}
					}
				}
			}
		}
		var got spd.Array
		if err := spd.Covariance(t.Context(), &got, one(x), spd.SCM, spd.Sampling{Weights: &weights}, nil); err != nil {
			t.Fatal(err)
		}
		kit.Close(t, "covariance", got.Sym(0), covariancesOf(t, repeated).Sym(0), 1e-12)
	}
}

func TestHalfLifeIsAWeight(t *testing.T) {
	x, given, product := one(lopsided(1, 3, 50)), spd.NewArray(nil, 2, 25), spd.NewArray(nil, 2, 25)
	for k := range given.Data {
		given.Data[k] = float64((k + 1) % 5)
		product.Data[k] = given.Data[k] * math.Pow(0.5, float64(24-k%25)/8)
	}
	got := solve(t, x, problems.Problem{Sampling: spd.Sampling{Window: 25, Weights: &given, HalfLife: 8}}, nil)
	for k := range 2 {
		window := mat.NewDense(3, 50, x.Data).Slice(0, 3, 25*k, 25*k+25)
		want := solve(t, one(window), problems.Problem{Sampling: spd.Sampling{Weights: new(product.Index(k))}}, nil)
		kit.Close(t, "window", got.X.Sym(k), want.X.Sym(0), 1e-7)
	}
	for k := range given.Data {
		given.Data[k] = math.Pow(0.5, float64(49-k)/8)
	}
	checkSameSolution(t, "alone", solve(t, x, problems.Problem{Sampling: spd.Sampling{HalfLife: 8}}, nil),
		solve(t, x, problems.Problem{Sampling: spd.Sampling{Weights: new(spd.NewArray(given.Data, 50))}}, nil))
}

// solversOf lists the methods that take a problem on signals.
func solversOf(t *testing.T, p problems.Problem) []solvers.Method {
	return slices.DeleteFunc(solvers.Methods(), func(method solvers.Method) bool {
		opts := by(solvers.Settings{Method: method})
		return batch.Solve(t.Context(), new(batch.Result), spd.NewArray(nil, 0, 2, 9), p, opts) != nil
	})
}

// bestCenter minimises the loss over the centre at a fixed scatter.
func bestCenter(x *mat.Dense, scatter mat.Matrix, nu float64) []float64 {
	center, inverse := channelMedians(x), kit.Power(scatter, -1)
	n, samples := x.Dims()
	for range 300 {
		shifted, moment, mass := less(x, center), make([]float64, n), 0.0
		for k := range samples {
			pull := 1 / (nu + mat.Inner(shifted.ColView(k), inverse, shifted.ColView(k)))
			floats.AddScaled(moment, pull, mat.Col(nil, k, shifted))
			mass += pull
		}
		floats.AddScaled(center, 1/mass, moment)
	}
	return center
}

func TestJointCenterIsStationary(t *testing.T) {
	const n, samples = 10, 203
	x := lopsided(3, n, samples)
	for _, loss := range signalLosses[1:] {
		p := problems.Problem{Loss: loss, Penalty: problems.Ridge, Target: problems.Identity, Center: problems.JointCenter}
		for _, method := range solversOf(t, p) {
			r := solve(t, one(x), p, by(solvers.Settings{Method: method}))
			scatter, nu := r.X.Sym(0), r.Problem.Nu
			white := kit.Product(kit.Power(scatter, -0.5), less(x, bestCenter(x, scatter, nu)))
			value := kit.LogDet(scatter) + reference{r.Problem, one(x)}.penalty(scatter)
			for k := range samples {
				sample := white.ColView(k).(*mat.VecDense)
				size := nu + mat.Dot(sample, sample)
				sample.ScaleVec(math.Sqrt((n+nu)/size), sample)
				if nu > 0 {
					size /= nu
				}
				value += (n + nu) / samples * math.Log(size)
			}
			lossGradient := kit.Sum(1, kit.Identity(n), -1, kit.Scatter(white))
			gradient := kit.Sum(1, lossGradient, r.Problem.Lambda, kit.Function(scatter, math.Log))
			kit.Near(t, fmt.Sprint(loss, " by ", method), kit.Norm(gradient), 0, 1e-6)
			kit.Near(t, "objective", r.Objective[0], value, 1e-9)
		}
	}
	gauss := problems.Problem{Loss: problems.Gauss, Center: problems.JointCenter}
	plain := problems.Problem{Loss: problems.Gauss}
	checkSameSolution(t, "gauss", solve(t, one(x), gauss, nil), solve(t, one(x), plain, nil))
}

// In two channels Tyler's loss has no minimum between the samples. In the six, it has one only
// for the first iterates.
func TestTylersCenterKeepsOffTheSamples(t *testing.T) {
	for _, x := range []*mat.Dense{lopsided(1, 2, 50), lopsided(3, 6, 83)} {
		p := problems.Problem{
			Loss: problems.Tyler, Penalty: problems.Ridge, Target: problems.Identity, Center: problems.MedianCenter,
		}
		want := solve(t, one(x), p, nil)
		p.Center = problems.JointCenter
		for _, method := range solversOf(t, p) {
			checkSameSolution(t, string(method), solve(t, one(x), p, by(solvers.Settings{Method: method})), want)
		}
	}
}

func TestCentersKeepItemsApart(t *testing.T) {
	input, weights := inputFor(problems.Student, 1, 40, 3), spd.NewArray(nil, 40, 27)
	for k := range weights.Data {
		weights.Data[k] = float64(k % (2 + k/27%4))
	}
	input.Index(5).Data[1], input.Index(5).Data[2] = math.NaN(), math.Inf(1)
	for _, loss := range signalLosses {
		p := problems.Problem{
			Loss: loss, Penalty: problems.Ridge, Center: problems.JointCenter, Target: problems.MAD,
			Sampling: spd.Sampling{Weights: &weights},
		}
		all := try(t, input, p, nil)
		for k, status := range all.Status {
			p.Sampling.Weights = new(weights.Index(k))
			if status.Good() == (k == 5) || k != 5 && !kit.SameBits(try(t, input.Index(k), p, nil).X.Data, all.X.Index(k).Data) {
				t.Errorf("%s: item %d is %s, or differs alone", loss, k, status)
			}
		}
	}
}

func TestWrongCentersAndWeights(t *testing.T) {
	signal, square := one(lopsided(1, 2, 3)), one(kit.Identity(2))
	weighted := func(values ...float64) problems.Problem {
		return problems.Problem{Sampling: spd.Sampling{Weights: new(spd.NewArray(values, len(values)))}}
	}
	check := func(want error, input spd.Array, wrong ...problems.Problem) {
		for k, p := range wrong {
			if err := batch.Solve(t.Context(), new(batch.Result), input, p, nil); !errors.Is(err, want) {
				t.Errorf("case %d: %v should be %q", k, err, want)
			}
		}
	}
	check(spd.ErrSetting, square, problems.Problem{Center: problems.MedianCenter}, problems.Problem{Target: problems.MAD})
	check(spd.ErrSetting, signal,
		weighted(1, -1, 1), weighted(0, 0, 0), weighted(1, math.NaN(), 1), weighted(1, math.Inf(1), 1),
		problems.Problem{Sampling: spd.Sampling{HalfLife: -1}}, problems.Problem{Center: "mode"},
		problems.Problem{Center: problems.MeanCenter, Sampling: spd.Sampling{NoCenter: true}},
		problems.Problem{AutoLambda: true, Lambda: 1}, problems.Problem{AutoLambda: true, Penalty: problems.Ball})
	check(spd.ErrShape, signal, weighted(1, 1), problems.Problem{Sampling: spd.Sampling{Weights: &spd.Array{}}},
		problems.Problem{Sampling: spd.Sampling{Weights: new(spd.NewArray(nil, 2, 3))}})
}
