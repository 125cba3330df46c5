package spd_test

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

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

func turned(u kit.Unitary, a spd.Array) spd.Array { return spd.NewComplex(u.Turn(a.Data), a.Shape...) }

// hermitians returns sample covariances of complex noise.
func hermitians(t *testing.T, seed, count, n int) (a spd.Array) {
	samples := 2*n + 4
	signals := spd.NewComplex(kit.ComplexNormal(kit.Seeded(seed), count*n*samples), count, n, samples)
	must(t, spd.Covariance(t.Context(), &a, signals, spd.SCM, spd.Sampling{}, nil))
	return a
}

func TestComplexFunctionsFollowAUnitaryTurn(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, n := range []int{1, 2, 3, 4, 7, 33, 49} {
			count := 1 + 64/n/n
			x, y, v := operands(n, count, n)
			for name, f := range functions {
				u := kit.NewUnitary(kit.Seeded(n), n)
				if name == "Tangent" || strings.Contains(strings.ToLower(name), "chol") {
					u = kit.Phases(kit.Seeded(n), n)
				}
				var got spd.Array
				must(t, f.call(t.Context(), &got, turned(u, x), turned(u, y), turned(u, v), opts))
				for k := range count {
					plain := kit.Flatten(f.want(kit.Item(x.Data, k, n, n), kit.Item(y.Data, k, n, n), kit.Item(v.Data, k, n, n)))
					want := spd.NewArray(plain, len(plain)).Complexes()
					if len(got.Shape) == 3 {
						want = u.Turn(plain)
					}
					for i, at := 0, 0; name == "Tangent" && i < n; i++ {
						for j := i; j < n; j, at = j+1, at+1 {
							want[at] *= u[i*n+i] * cmplx.Conj(u[j*n+j])
						}
					}
					if gap := kit.ComplexGap(got.Index(k).Complexes(), want); gap > 1e-11 {
						t.Fatalf("%s at n=%d is off by %.2g", name, n, gap)
					}
				}
				matrices := len(got.Shape) == 3
				if got.Complex != (matrices || name == "Tangent") || matrices && !kit.Hermitian(got.Complexes(), n) {
					t.Errorf("%s at n=%d is not exactly Hermitian, or of the wrong kind", name, n)
				}
			}
		}
	})
}

func TestRealMatricesArePromoted(t *testing.T) {
	x, y, v := operands(1, 9, 5)
	promote := func(a spd.Array) spd.Array { return spd.NewComplex(a.Complexes(), a.Shape...) }
	for name, f := range functions {
		var got, want spd.Array
		must(t, f.call(t.Context(), &want, x, y.Index(0), v, nil))
		for _, in := range [][3]spd.Array{{promote(x), y.Index(0), v}, {x, promote(y).Index(0), promote(v)}} {
			must(t, f.call(t.Context(), &got, in[0], in[1], in[2], nil))
			if gap := kit.ComplexGap(got.Complexes(), want.Complexes()); gap > 1e-12 || !slices.Equal(got.Shape, want.Shape) {
				t.Errorf("%s is off by %.2g, with the shape %v", name, gap, got.Shape)
			}
		}
	}
}

func TestComplexItemsHaveTheSameBitsAnywhere(t *testing.T) {
	x, y, v := hermitians(t, 1, 150, 3), hermitians(t, 2, 150, 3), hermitians(t, 3, 150, 3)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for name, f := range functions {
			var all, alone spd.Array
			must(t, f.call(t.Context(), &all, x, y, v, opts))
			for k := 0; k < 150; k += 37 {
				must(t, f.call(t.Context(), &alone, x.Index(k), y.Index(k), v.Index(k), opts))
				if !kit.SameBits(all.Index(k).Data, alone.Data) {
					t.Errorf("%s depends on the neighbours", name)
				}
			}
		}
	})
}

func TestBadComplexItems(t *testing.T) {
	a := spd.NewComplex([]complex128{
		2, 1i, -1i, 2,
		2, 1i, 1i, 2,
		2 + 1i, 0, 0, 2,
		1, 1i, -1i, 1,
		2, complex(0, math.NaN()), 0, 2,
	}, 5, 2, 2)
	var log spd.Array
	got := statuses(t, spd.Log(t.Context(), &log, a, nil))
	want := []spd.Status{spd.OK, spd.NotSymmetric, spd.NotSymmetric, spd.NotPositive, spd.NotFinite}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	half := complex(math.Log(3)/2, 0)
	gap := kit.ComplexGap(log.Index(0).Complexes(), []complex128{half, 1i * half, -1i * half, half})
	if gap > 1e-15 || !math.IsNaN(imag(log.CDense(1).At(1, 1))) {
		t.Errorf("got %v", log.Complexes())
	}
	found, err := spd.Diagnose(t.Context(), a, nil)
	must(t, err)
	kit.Near(t, "condition", found[0].Condition, 3, 1e-14)
	if found[0].Rank != 2 || found[3].Rank != 1 {
		t.Errorf("got %v", found)
	}
	must(t, spd.Eigenvalues(t.Context(), &log, a.Index(3), &spd.Options{Floor: 0.25}))
	if gap := kit.ComplexGap(log.Complexes(), []complex128{0.5, 2}); gap > 1e-15 || log.Complex {
		t.Errorf("a floor gave %v", log)
	}
}

func TestComplexFeaturesComeBack(t *testing.T) {
	a, reference := hermitians(t, 1, 20, 5), hermitians(t, 2, 1, 5).Index(0)
	var features, back spd.Array
	must(t, spd.Tangent(t.Context(), &features, a, reference, nil))
	must(t, spd.Untangent(t.Context(), &back, features, reference, nil))
	gap := kit.ComplexGap(back.Complexes(), a.Complexes())
	if gap > 1e-13 || !slices.Equal(features.Shape, []int{20, 15}) {
		t.Errorf("off by %.2g, with the shape %v", gap, features.Shape)
	}
	features.Index(1).Complexes()[5] += 0.1i
	features.Index(2).Data[1] = math.NaN()
	got := statuses(t, spd.Untangent(t.Context(), &back, features, reference, nil))
	if !slices.Equal(got[:3], []spd.Status{spd.OK, spd.NotSymmetric, spd.NotFinite}) {
		t.Errorf("a diagonal that is not real gave %v", got)
	}
}

func TestComplexEigenvectors(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		spectra := [][]float64{
			{3}, {0, 0, 0}, {-2, 1, 5}, {1, 1, 1, 1 + 1e-13, 2, 2 + 1e-9, 2.001, 7}, kit.Geometric(40, 1e-9, 1),
		}
		for _, values := range spectra {
			n := len(values)
			a := spd.NewComplex(kit.NewUnitary(kit.Seeded(n), n).Turn(kit.Flatten(kit.Diagonal(values...))), n, n)
			var got spd.Array
			must(t, spd.Eigen(t.Context(), &got, a, opts))
			system, worst := got.CDense(0), kit.ComplexGap(got.Complexes()[:n], spd.NewArray(values, n).Complexes())
			for i := range n {
				for j := range n {
					image, product := -system.At(0, j)*system.At(1+i, j), complex(-kit.Identity(n).At(i, j), 0)
					for k := range n {
						image += a.Complexes()[i*n+k] * system.At(1+k, j)
						product += cmplx.Conj(system.At(1+k, i)) * system.At(1+k, j)
					}
					worst = max(worst, cmplx.Abs(image), cmplx.Abs(product))
				}
			}
			if !(worst < 1e-12) {
				t.Errorf("%.3g: off by %.2g", values, worst)
			}
		}
	})
}

func TestComplexPairwiseIsDistance(t *testing.T) {
	z, w := hermitians(t, 1, 37, 4), hermitians(t, 2, 3, 4)
	x, _, _ := operands(1, 70, 4)
	for _, metric := range spd.Metrics() {
		for _, pair := range [][2]spd.Array{{z, w}, {z, x}, {x, w}, {z, {}}} {
			var got, want spd.Array
			must(t, spd.Pairwise(t.Context(), &got, pair[0], pair[1], metric, nil))
			rows, columns := pair[0], pair[1]
			rows.Shape = []int{rows.Shape[0], 1, 4, 4}
			if columns.Shape == nil {
				columns = pair[0]
			}
			must(t, spd.Distance(t.Context(), &want, rows, columns, metric, nil))
			for k := 0; pair[1].Shape == nil && k < len(want.Data); k += len(want.Data)/rows.Shape[0] + 1 {
				want.Data[k] = 0
			}
			if gap := kit.ComplexGap(got.Complexes(), want.Complexes()); gap > 1e-12 || got.Complex {
				t.Errorf("%s of %v and %v is off by %.2g", metric, pair[0].Shape, pair[1].Shape, gap)
			}
		}
	}
}

func TestComplexCovariance(t *testing.T) {
	const samples, window, hop = 61, 40, 21
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, n := range []int{1, 3, 9, 50} {
			signal := mat.NewCDense(n, samples, kit.ComplexNormal(kit.Seeded(n), n*samples))
			weights := spd.NewArray(kit.Geometric(window, 1, 1), window)
			var want []complex128
			for first := 0; first+window <= samples; first += hop {
				centred := func(i int) []complex128 {
					z := slices.Clone(signal.RawCMatrix().Data[i*samples+first:][:window])
					cmplxs.AddConst(-cmplxs.Sum(z)/window, z)
					return z
				}
				for k := range n * n {
					want = append(want, cmplxs.Dot(centred(k%n), centred(k/n))/window)
				}
			}
			for layout, z := range map[string]mat.CMatrix{spd.ChannelsFirst: signal, spd.SamplesFirst: signal.T()} {
				for _, weights := range []*spd.Array{nil, &weights} {
					var got spd.Array
					sampling := spd.Sampling{Layout: layout, Window: window, Hop: hop, Weights: weights}
					must(t, spd.Covariance(t.Context(), &got, spd.FromCMatrices(z), spd.SCM, sampling, opts))
					if gap := kit.ComplexGap(got.Complexes(), want); gap > 1e-14 || !kit.Hermitian(got.Complexes(), n) {
						t.Errorf("n=%d, %s: off by %.2g", n, layout, gap)
					}
				}
			}
			var got spd.Array
			sampling := spd.Sampling{Window: window}
			must(t, spd.Covariance(t.Context(), &got, spd.FromCMatrices(signal), spd.Correlation, sampling, opts))
			for k, r := range got.Complexes() {
				if want := want[k] / cmplx.Sqrt(want[k/n*(n+1)]*want[k%n*(n+1)]); !(cmplx.Abs(r-want) < 1e-14) {
					t.Fatalf("n=%d: a correlation is %v, not %v", n, r, want)
				}
			}
		}
	})
}

func TestWhatHasNoComplexFormIsRefusedByName(t *testing.T) {
	var dst spd.Array
	a, signal, numbers := hermitians(t, 1, 1, 2), spd.NewComplex(nil, 2, 9), spd.NewComplex(nil, 9)
	for want, err := range map[string]error{
		"auto has no complex form": spd.Covariance(t.Context(), &dst, signal, spd.Auto, spd.Sampling{}, nil),
		"sample weights must be real": spd.Covariance(t.Context(), &dst, signal, spd.SCM,
			spd.Sampling{Weights: &numbers}, nil),
		"t must be real":                     spd.GeodesicAt(t.Context(), &dst, a, a, numbers, nil),
		"2×2 and 3×3":                        spd.LogMap(t.Context(), &dst, a, spd.NewArray(nil, 3, 3), nil),
		"complex matrices are 2049×2049":     spd.Log(t.Context(), &dst, spd.NewComplex(nil, 0, 2049, 2049), nil),
		"shape (2, 2) cannot have 3 element": spd.Log(t.Context(), &dst, spd.NewComplex(make([]complex128, 3), 2, 2), nil),
	} {
		if !strings.Contains(fmt.Sprint(err), want) || !errors.Is(err, spd.ErrSetting) && !errors.Is(err, spd.ErrShape) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
