package batch_test

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

var plainMCD = problems.Problem{Loss: problems.MCD}

// contaminated returns Gaussian samples, of which every fourth is shifted.
func contaminated(seed, n, samples int, shift float64) *mat.Dense {
	rng, x := kit.Seeded(seed), mat.NewDense(n, samples, nil)
	x.Apply(func(_, t int, _ float64) float64 {
		if t%4 == 1 {
			return rng.NormFloat64() + shift
		}
		return rng.NormFloat64()
	}, x)
	return x
}

func columns(x *mat.Dense, which []int) *mat.Dense {
	n, _ := x.Dims()
	chosen := mat.NewDense(n, len(which), nil)
	for k, t := range which {
		chosen.SetCol(k, mat.Col(nil, t, x))
	}
	return chosen
}

// trimmedGauss is the loss mcd about zero.
func trimmedGauss(signal *mat.Dense, x mat.Matrix, kept int) float64 {
	_, samples := signal.Dims()
	inverse, terms := kit.Power(x, -1), make([]float64, samples)
	for t := range terms {
		terms[t] = mat.Inner(signal.ColView(t), inverse, signal.ColView(t))
	}
	slices.Sort(terms)
	return mat.Sum(mat.NewVecDense(kept, terms[:kept]))/float64(kept) + kit.LogDet(x)
}

func TestMCDAgainstEverySubset(t *testing.T) {
	const n, samples, kept, cases = 2, 12, 8, 10
	global := 0
	for seed := range cases {
		signal := contaminated(seed, n, samples, 6)
		r := solve(t, one(signal), plainMCD, nil)
		lowest, nearest := math.Inf(1), math.Inf(1)
		for set := range uint(1 << samples) {
			if bits.OnesCount(set) != kept {
				continue
			}
			var which []int
			for rest := set; rest != 0; rest &= rest - 1 {
				which = append(which, bits.TrailingZeros(rest))
			}
			scatter := kit.Scatter(kit.Centered(columns(signal, which)))
			lowest = min(lowest, kit.LogDet(scatter))
			nearest = min(nearest, kit.Norm(kit.Sum(1, scatter, -1, r.X.Sym(0))))
		}
		kit.Near(t, "the gap to a subset's covariance", nearest, 0, 1e-12)
		kit.Near(t, "objective", r.Objective[0], n+kit.LogDet(r.X.Sym(0)), 1e-12)
		if r.Objective[0] < n+lowest+1e-12 {
			global++
		}
	}
	if global < cases-1 {
		t.Errorf("only %d of %d minima are global", global, cases)
	}
}

func TestMCDWithEveryPenalty(t *testing.T) {
	for k, penalty := range problems.Penalties() {
		for _, samples := range []int{40, 4} {
			t.Run(fmt.Sprint(penalty, "/", samples), func(t *testing.T) {
				signal, p := contaminated(k, 4, samples, 5), binding(problems.MCD, penalty)
				p.Sampling.NoCenter, p.Trim = true, samples/4
				if penalty != problems.None {
					p.TargetMatrix = one(kit.Covariance(kit.Seeded(k), 4))
				}
				bounding := []problems.Penalty{problems.Ridge, problems.Ball, problems.Box, problems.Cond}
				if samples == 4 && !slices.Contains(bounding, penalty) {
					expect(t, try(t, one(signal), p, nil), spd.Diverged)
					return
				}
				r := solve(t, one(signal), p, nil)
				objective := func(x mat.Matrix) float64 {
					return trimmedGauss(signal, x, samples-p.Trim) + reference{r.Problem, one(signal)}.penalty(x)
				}
				checkMinimum(t, objective, r.X.Sym(0), r.Objective[0])
			})
		}
	}
}

func TestMCDDescendsFromAGivenStart(t *testing.T) {
	for _, method := range []solvers.Method{solvers.Reweight, solvers.PG, solvers.DCPPA} {
		for seed := range 10 {
			input := one(contaminated(seed, 4, 90, 3))
			p := problems.Problem{Loss: problems.MCD, Start: one(kit.Diagonal(9, 1, 0.1, 1))}
			solve(t, input, p, by(solvers.Settings{Method: method}))
			trace := traced(t, input, p, solvers.Settings{Method: method})
			if len(trace) < 2 {
				t.Errorf("%s: the trace is %v", method, trace)
			}
			for k, line := range trace[1:] {
				if line.Objective > trace[k].Objective+1e-12 {
					t.Errorf("%s: F rises from %v to %v", method, trace[k], line)
				}
			}
		}
	}
}

func TestMCDIgnoresUnitsAndFarOutliers(t *testing.T) {
	units, back := kit.Diagonal(1e-100, 1e-13, 1, 1e40), kit.Diagonal(1e100, 1e13, 1, 1e-40)
	for _, penalty := range []problems.Penalty{problems.None, problems.Ridge} {
		p := problems.Problem{Loss: problems.MCD, Penalty: penalty}
		signal := contaminated(1, 4, 80, 4)
		got := solve(t, one(kit.Product(units, signal)), p, nil).X.Sym(0)
		kit.Close(t, "in other units", kit.Congruent(back, got), solve(t, one(signal), p, nil).X.Sym(0), 1e-10)

		// Leaving out just the outliers leaves one subset to find.
		p.Trim = 20
		far := solve(t, one(contaminated(1, 4, 80, 1e50)), p, nil).X.Sym(0)
		kit.Close(t, "with far outliers", far, solve(t, one(contaminated(1, 4, 80, 1e3)), p, nil).X.Sym(0), 1e-10)
	}
}

func TestMCDInASubspace(t *testing.T) {
	// The first channel is at the level in so many flat samples, and the channels are then mixed.
	for _, c := range []struct{ n, samples, flat, level int }{
		{3, 50, 50, 2}, {3, 50, 27, 2}, {5, 200, 103, 2}, {5, 200, 103, 5}, {12, 160, 90, 0}, {1, 20, 11, 2}, {4, 4, 0, 0},
	} {
		for seed := range 12 {
			signal := contaminated(seed, c.n, c.samples, 0)
			for _, sample := range kit.Seeded(seed).Perm(c.samples)[:c.flat] {
				signal.Set(0, sample, float64(c.level))
			}
			input := one(kit.Product(kit.Covariance(kit.Seeded(seed), c.n), signal))
			expect(t, try(t, input, plainMCD, nil), spd.Diverged)
			solve(t, input, problems.Problem{Loss: problems.MCD, Penalty: problems.Ridge}, nil)

			var x spd.Array
			var bad *spd.ItemError
			err := batch.Covariance(t.Context(), &x, input, spd.MCD, spd.Sampling{}, nil)
			if !errors.As(err, &bad) || bad.Status[0] != spd.NotPositive || !math.IsNaN(x.Data[0]) {
				t.Errorf("%v: the estimator gives %v and %v", c, err, x.Data)
			}
		}
	}
}

func TestMCDGivesTheSameBitsAnywhere(t *testing.T) {
	const items, n, samples = 37, 5, 45
	seed := 0
	input := spd.FromMatrices(kit.Many(items, func() *mat.Dense {
		seed++
		return contaminated(seed, n, samples, float64(seed))
	})...)
	input.Index(3).Data[7] = math.NaN()
	clear(input.Index(4).Data[:samples])
	for _, backend := range kernel.Available() {
		estimate := func(input spd.Array, workers int) (x spd.Array) {
			opts := &spd.Options{Backend: backend, Workers: workers}
			_ = batch.Covariance(t.Context(), &x, input, spd.MCD, spd.Sampling{}, opts) // Two items are bad.
			return x
		}
		all := estimate(input, 1)
		same := kit.SameBits(all.Data, estimate(input, 3).Data)
		for k := range items {
			same = same && kit.SameBits(all.Index(k).Data, estimate(input.Index(k), 1).Data)
			if bad := k == 3 || k == 4; math.IsNaN(all.Index(k).Data[0]) != bad {
				t.Errorf("item %d on %s is %v", k, backend, all.Index(k).Data)
			}
		}
		if !same {
			t.Errorf("mcd on %s depends on the workers or the neighbours", backend)
		}
	}
}

func TestMCDRefusals(t *testing.T) {
	input := one(contaminated(1, 2, 20, 0))
	complexInput := spd.NewComplex(input.Complexes(), input.Shape...)
	solving := func(input spd.Array, p problems.Problem) error {
		p.Loss = problems.MCD
		return batch.Solve(t.Context(), new(batch.Result), input, p, nil)
	}
	estimating := func(input spd.Array, how spd.Sampling, opts *spd.Options) error {
		return batch.Covariance(t.Context(), new(spd.Array), input, spd.MCD, how, opts)
	}
	for want, err := range map[string]error{
		"below an item's 20":         solving(input, problems.Problem{Trim: 20}),
		"below an item's 10":         solving(input, problems.Problem{Trim: 10, Sampling: spd.Sampling{Window: 10}}),
		"lambda auto":                solving(input, problems.Problem{Penalty: problems.Ridge, AutoLambda: true}),
		"half-life":                  solving(input, problems.Problem{Sampling: spd.Sampling{HalfLife: 3}}),
		"fit-missing":                solving(input, problems.Problem{Sampling: spd.Sampling{FitMissing: true}}),
		"problem mcd has no complex": solving(complexInput, problems.Problem{}),
		"mcd has no complex":         estimating(complexInput, spd.Sampling{}, nil),
		"mcd takes no sample":        estimating(input, spd.Sampling{HalfLife: 3}, nil),
		"fit-missing is not used":    estimating(input, spd.Sampling{FitMissing: true}, nil),
		"floor":                      estimating(input, spd.Sampling{}, &spd.Options{Floor: 0.1}),
		"batch.Covariance":           spd.Covariance(t.Context(), new(spd.Array), input, spd.MCD, spd.Sampling{}, nil),
	} {
		if !errors.Is(err, spd.ErrSetting) || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error that says %q, got %v", want, err)
		}
	}
}
