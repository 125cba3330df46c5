package spd_test

import (
	"compress/gzip"
	"encoding/json"
	"math"
	"os"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

// referenceCase is written by testdata/reference.py.
type referenceCase struct {
	Name                       string
	N                          int
	A, B, LogA                 []float64
	Distance                   float64
	Condition, ScaledCondition [2]float64
}

func referenceCases(t *testing.T, name string) []referenceCase {
	return readCases[referenceCase](t, name)
}

func readCases[Case any](t *testing.T, name string) (cases []Case) {
	file, err := os.Open("testdata/" + name + ".json.gz")
	must(t, err)
	defer file.Close()
	text, err := gzip.NewReader(file)
	must(t, err)
	must(t, json.NewDecoder(text).Decode(&cases))
	return cases
}

func promised(condition, scaledCondition float64) float64 {
	if condition < 1e3 {
		return 1e-12
	}
	return 1e-8 + 100*0x1p-52*scaledCondition
}

func TestAccuracyAgainstMpmath(t *testing.T) {
	cases := append(referenceCases(t, "reference"), referenceCases(t, "complex")...)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		var got spd.Array
		for _, c := range cases {
			a, b := spd.NewArray(c.A, c.N, c.N), spd.NewArray(c.B, c.N, c.N)
			if len(c.A) > c.N*c.N {
				a.Complex, b.Complex, c.Name = true, true, "complex, "+c.Name
			}
			must(t, spd.Log(t.Context(), &got, a, opts))
			bound := promised(c.Condition[0], c.ScaledCondition[0])
			miss := cmplxs.Distance(got.Complexes(), spd.Array{Data: c.LogA, Complex: a.Complex}.Complexes(), math.Inf(1))
			if !(miss <= bound) || floats.HasNaN(got.Data) {
				t.Errorf("log, %s, n=%d: off by %.2g, above %.2g", c.Name, c.N, miss, bound)
			}
			bound = promised(floats.Max(c.Condition[:]), floats.Max(c.ScaledCondition[:]))
			for _, pair := range [][2]spd.Array{{a, b}, {b, a}} {
				must(t, spd.Distance(t.Context(), &got, pair[0], pair[1], spd.Riemann, opts))
				if miss := math.Abs(got.Data[0] - c.Distance); !(miss <= bound) {
					t.Errorf("distance, %s, n=%d: off by %.2g, above %.2g", c.Name, c.N, miss, bound)
				}
				must(t, spd.Tangent(t.Context(), &got, pair[0], pair[1], opts))
				loose := promised(math.Inf(1), floats.Max(c.ScaledCondition[:]))
				if miss := math.Abs(floats.Norm(got.Data, 2) - c.Distance); !(miss <= loose) {
					t.Errorf("tangent, %s, n=%d: off by %.2g, above %.2g", c.Name, c.N, miss, loose)
				}
			}
		}
	})
}

// A rescue must not depend on, or disturb, the other lanes.
func TestHardItemsAreIndependent(t *testing.T) {
	var a, b []float64
	for _, c := range referenceCases(t, "reference") {
		if c.N == 8 {
			a, b = append(a, c.A...), append(b, c.B...)
		}
	}
	x, y := spd.NewArray(a, len(a)/64, 8, 8), spd.NewArray(b, len(b)/64, 8, 8)
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, name := range []string{"Log", "Distance", "LogMap", "Tangent", "Eigenvalues"} {
			var all, one spd.Array
			must(t, functions[name].call(t.Context(), &all, x, y, y, opts))
			for k := range x.Shape[0] {
				must(t, functions[name].call(t.Context(), &one, x.Index(k), y.Index(k), y, opts))
				if !kit.SameBits(one.Data, all.Index(k).Data) {
					t.Fatalf("%s: item %d differs when alone", name, k)
				}
			}
		}
	})
}

func TestMixedUnitsRecording(t *testing.T) {
	values, dims := kit.Recording(t, "meg/neuromag_mixed_units")
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		var covariances, logs, back spd.Array
		must(t, spd.Covariance(t.Context(), &covariances, spd.NewArray(values, dims...), spd.SCM, spd.Sampling{}, opts))
		must(t, spd.Log(t.Context(), &logs, covariances, opts))
		must(t, spd.Exp(t.Context(), &back, logs, opts))
		for k := range dims[0] {
			trace := 0.0
			for i := range dims[1] {
				trace += logs.Sym(k).At(i, i)
			}
			kit.Near(t, "trace of the log", trace, kit.LogDet(covariances.Sym(k)), 1e-8)
			kit.Close(t, "exp of the log", back.Sym(k), covariances.Sym(k), 1e-10)
		}
	})
}
