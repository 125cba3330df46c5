package spd_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

func statuses(t *testing.T, err error) []spd.Status {
	t.Helper()
	var bad *spd.ItemError
	if !errors.As(err, &bad) {
		t.Fatalf("want an ItemError, got %v", err)
	}
	return bad.Status
}

func TestSameBitsAnywhere(t *testing.T) {
	x, y, v := operands(1, 150, 9)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for name, f := range functions {
			var all, other spd.Array
			must(t, f.call(t.Context(), &all, x, y, v, &spd.Options{Backend: opts.Backend, Workers: 1}))
			must(t, f.call(t.Context(), &other, x, y, v, &spd.Options{Backend: opts.Backend, Workers: 3}))
			same := kit.SameBits(all.Data, other.Data)
			for k := 0; k < 150; k += 13 {
				must(t, f.call(t.Context(), &other, x.Index(k), y.Index(k), v.Index(k), opts))
				same = same && kit.SameBits(all.Index(k).Data, other.Data)
			}
			if !same {
				t.Errorf("%s depends on the workers or the neighbours", name)
			}
		}
	})
}

func TestBadItemsDisturbNoOthers(t *testing.T) {
	clean, y, v := operands(2, 40, 4)
	x := spd.NewArray(slices.Clone(clean.Data), clean.Shape...)
	want := make([]spd.Status, 40)
	x.Index(0).Data[5], want[0] = math.NaN(), spd.NotFinite
	x.Index(9).Data[1], want[9] = math.Inf(1), spd.NotFinite
	x.Index(10).Data[1], want[10] = 7, spd.NotSymmetric
	x.Index(11).Data[0], want[11] = -1, spd.NotPositive
	clear(x.Index(33).Data)
	copy(x.Index(39).Data, kit.Flatten(kit.Scatter(kit.Normal(kit.Seeded(1), 4, 3))))
	want[33], want[39] = spd.NotPositive, spd.NotPositive

	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for name, f := range functions {
			var got, undisturbed spd.Array
			must(t, f.call(t.Context(), &undisturbed, clean, y, v, opts))
			for k, status := range statuses(t, f.call(t.Context(), &got, x, y, v, opts)) {
				switch {
				case want[k] == spd.NotPositive && (name == "Exp" || name == "Eigenvalues" || name == "euclid") && status == spd.OK:
				case (k == 33 || k == 39) && (name == "Sqrt" || name == "wasserstein") && status == spd.OK:
				case status != want[k]:
					t.Errorf("%s: item %d is %s, want %s", name, k, status, want[k])
				case status == spd.OK && !kit.SameBits(got.Index(k).Data, undisturbed.Index(k).Data):
					t.Errorf("%s: item %d was disturbed", name, k)
				case status != spd.OK && floats.Count(math.IsNaN, got.Index(k).Data) != len(got.Index(k).Data):
					t.Errorf("%s: item %d is not NaN", name, k)
				}
			}
		}
	})
}

func TestSingularMatricesAreRefused(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, n := range []int{2, 3, 8, 30} {
			rng, a := kit.Seeded(n), spd.NewArray(nil, 200, n, n)
			for k := range 200 {
				copy(a.Index(k).Data, kit.Flatten(kit.Scatter(kit.Normal(rng, n, n-1))))
			}
			for _, name := range []string{"Log", "LogDet"} {
				k := slices.Index(statuses(t, functions[name].call(t.Context(), new(spd.Array), a, a, a, opts)), spd.OK)
				if k >= 0 {
					t.Errorf("%s accepts singular matrix %d of order %d", name, k, n)
				}
			}
		}
	})
}

func TestOverflowIsReported(t *testing.T) {
	err := spd.Exp(t.Context(), new(spd.Array), spd.NewArray([]float64{1, 800}, 2, 1, 1), nil)
	if got := statuses(t, err); !slices.Equal(got, []spd.Status{spd.OK, spd.NotFinite}) {
		t.Errorf("got %v", got)
	}
}

func TestRoundingAsymmetryIsAveraged(t *testing.T) {
	var got spd.Array
	must(t, spd.LogDet(t.Context(), &got, spd.NewArray([]float64{2, 1 + 9e-6, 1 - 9e-6, 2}, 2, 2), nil))
	kit.Near(t, "logdet", got.Data[0], math.Log(3), 1e-15)
}

func TestFloor(t *testing.T) {
	var got spd.Array
	a := spd.FromMatrices(kit.WithSpectrum(kit.Seeded(1), []float64{-1, 0.5, 2}))
	must(t, spd.Eigenvalues(t.Context(), &got, a, &spd.Options{Floor: 0.01}))
	kit.Close(t, "eigenvalues", row(got.Data...), row(0.02, 0.5, 2), 1e-14)
}

func TestBroadcasting(t *testing.T) {
	x, y, _ := operands(3, 70, 3)
	var got, one spd.Array
	must(t, spd.LogMap(t.Context(), &got, spd.NewArray(x.Data[:2*9], 2, 1, 3, 3), y, nil))
	if !slices.Equal(got.Shape, []int{2, 70, 3, 3}) {
		t.Fatalf("shape %v", got.Shape)
	}
	for k := range 140 {
		must(t, spd.LogMap(t.Context(), &one, x.Index(k/70), y.Index(k%70), nil))
		if !kit.SameBits(one.Data, got.Index(k/70).Index(k%70).Data) {
			t.Fatalf("item %d differs", k)
		}
	}
	must(t, spd.Distance(t.Context(), &got, spd.NewArray(nil, 0, 3, 3), y.Index(0), "", nil))
	if !slices.Equal(got.Shape, []int{0}) {
		t.Errorf("an empty batch gives the shape %v", got.Shape)
	}
}

func TestDestinationMayBeTheInput(t *testing.T) {
	x, y, _ := operands(3, 70, 3)
	var want spd.Array
	must(t, spd.LogMap(t.Context(), &want, y.Index(0), x, nil))
	must(t, spd.LogMap(t.Context(), &x, y.Index(0), x, nil))
	if !kit.SameBits(x.Data, want.Data) {
		t.Error("the result differs")
	}
}

func TestWrongCalls(t *testing.T) {
	ctx, dst, three := t.Context(), new(spd.Array), spd.NewArray(nil, 3, 2, 2)
	for want, err := range map[string]error{
		"square":           spd.Log(ctx, dst, spd.NewArray(nil, 2, 3), nil),
		"cannot have 1":    spd.Log(ctx, dst, spd.NewArray([]float64{1}, 2, 2), nil),
		"1 to 4096":        spd.Log(ctx, dst, spd.NewArray(nil, 0, 5000, 5000), nil),
		"do not broadcast": spd.LogMap(ctx, dst, three, spd.NewArray(nil, 2, 2, 2), nil),
		"differ in size":   spd.LogMap(ctx, dst, three, spd.NewArray(nil, 3, 3), nil),
		"3 features":       spd.Untangent(ctx, dst, spd.NewArray(nil, 4), three, nil),
		"unknown metric":   spd.Distance(ctx, dst, three, three, "manhattan", nil),
		"unknown backend":  spd.Log(ctx, dst, three, &spd.Options{Backend: "gpu"}),
		"floor":            spd.Log(ctx, dst, three, &spd.Options{Floor: math.NaN()}),
		"p must be":        spd.Pow(ctx, dst, three, math.Inf(1), nil),
		"set the layout":   spd.Covariance(ctx, dst, spd.NewArray(nil, 9, 2), "", spd.Sampling{}, nil),
		"longer than":      spd.Covariance(ctx, dst, spd.NewArray(nil, 2, 9), "", spd.Sampling{Window: 10}, nil),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestProgressAndCancellation(t *testing.T) {
	x, _, _ := operands(4, 3000, 8)
	last := 0
	must(t, spd.Log(t.Context(), new(spd.Array), x, &spd.Options{Progress: func(done, _ int) { last = done }}))
	if last != 3000 {
		t.Errorf("progress ends at %d", last)
	}
	ctx, cancel := context.WithCancel(t.Context())
	err := spd.Log(ctx, new(spd.Array), x, &spd.Options{Workers: 1, Progress: func(done, _ int) { last = done; cancel() }})
	if !errors.Is(err, context.Canceled) || last == 3000 {
		t.Errorf("error %v after %d items", err, last)
	}
}

func TestDiagnose(t *testing.T) {
	rng := kit.Seeded(1)
	got, err := spd.Diagnose(t.Context(), spd.FromMatrices(
		kit.Diagonal(1e-20, 1, 4), kit.WithSpectrum(rng, []float64{0, 1, 2}),
		kit.WithSpectrum(rng, []float64{-1, 1, 2}), kit.Normal(rng, 3, 3)), nil)
	must(t, err)
	kit.Near(t, "condition", got[0].Condition, 4e20, 1e6)
	kit.Near(t, "scaled condition", got[0].ScaledCondition, 1, 1e-14)
	inf := math.Inf(1)
	want := []spd.Diagnosis{
		{Status: spd.NotPositive, Rank: 2, Condition: inf, ScaledCondition: inf},
		{Status: spd.NotPositive, Rank: 2, Negative: 1, Condition: inf, ScaledCondition: inf},
		{Status: spd.NotSymmetric},
	}
	if !slices.Equal(got[1:], want) {
		t.Errorf("got %v, want %v", got[1:], want)
	}
}
