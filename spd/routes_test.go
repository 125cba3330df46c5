package spd_test

import (
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// A function's route depends on the order, the spread and the scale. These tests hold each
// route to known answers.

// cutOverOrders has the orders on both sides of each change of layout, ascending.
var cutOverOrders = []int{32, 33, 63, 64, 95, 96, 129}

// sweep reaches both ends of every rule's range and of the exponential's, although a bound
// on the spread chooses among them. Its steps are factors of √2.
func sweep() (recipes []recipe) {
	spreads := []float64{1 + 1e-9, 1 + 1e-6, 1.001, 1.1}
	for k := 1.0; k <= 60; k++ {
		spreads = append(spreads, math.Exp2(k/2))
	}
	for k, spread := range spreads {
		least := []float64{1, 0.01, 70, 1 / spread, 1 / math.Sqrt(spread)}[k%5]
		recipes = append(recipes, recipe{denseShapes[k%len(denseShapes)], least, spread, []float64{1.2, 4, 64, 4}[k/2%4]})
	}
	return recipes
}

// edges are at the end of the tight promise, or where the eigendecomposition takes over.
func edges() []recipe {
	recipes := []recipe{{diagonal, 0.3, 200, 1}}
	for _, s := range denseShapes {
		recipes = append(recipes, recipe{s, 1, 999, 1})
	}
	for _, least := range []float64{1e-265, 1e-101, 1e-99, 1e97, 1e101, 1e265} {
		recipes = append(recipes, recipe{geometric, least, 30, 4})
	}
	return recipes
}

// atOrders runs a test on constructed cases at each order, in parallel.
func atOrders(t *testing.T, orders []int, recipes []recipe, test func(t *testing.T, cases []knownCase)) {
	t.Parallel()
	for _, n := range orders {
		t.Run(fmt.Sprint("n=", n), func(t *testing.T) {
			if testing.Short() && n > 65 {
				t.Skip("too long for -short")
			}
			t.Parallel()
			var cases []knownCase
			for _, r := range recipes {
				cases = append(cases, r.construct(n))
			}
			test(t, cases)
		})
	}
}

// sweptCases reads what testdata/sweep.py wrote, by order.
func sweptCases(t *testing.T) map[int][]knownCase {
	file, err := os.Open("testdata/sweep.json.gz")
	must(t, err)
	defer file.Close()
	text, err := gzip.NewReader(file)
	must(t, err)
	var stored []struct {
		Name            string
		N               int
		Least, Greatest float64
		Values          map[string][]float64
	}
	must(t, json.NewDecoder(text).Decode(&stored))
	cases := map[int][]knownCase{}
	for _, s := range stored {
		cases[s.N] = append(cases[s.N], newKnownCase(s.Name, s.N, s.Least, s.Greatest, func(name string) []float64 {
			if name == "Distance" {
				return s.Values[name]
			}
			return fromUpper(s.Values[name], s.N)
		}))
	}
	return cases
}

func fromUpper(upper []float64, n int) []float64 {
	a := make([]float64, n*n)
	for i := range n {
		for j := i; j < n; j++ {
			a[i*n+j], a[j*n+i], upper = upper[0], upper[0], upper[1:]
		}
	}
	return a
}

func TestRoutesOfTinyMatricesAgainstMpmath(t *testing.T) {
	for n, cases := range sweptCases(t) {
		t.Run(fmt.Sprint("n=", n), func(t *testing.T) { checkBounds(t, kernel.Available(), boundedFunctions, cases, 1) })
	}
}

func TestRoutesOfSmallMatrices(t *testing.T) {
	atOrders(t, []int{5, 8, 17}, slices.Concat(sweep(), edges()), func(t *testing.T, cases []knownCase) {
		checkBounds(t, kernel.Available(), boundedFunctions, cases, 1)
	})
}

func TestRoutesAtEachCutOver(t *testing.T) {
	recipes := []recipe{
		{nearPairs, 0.1, 40, 4}, {twoClusters, 1, 999, 1}, {geometric, 1e-3, 3e5, 64}, {oneLarge, 1, 1e8, 4},
	}
	if testing.Short() {
		recipes = recipes[:2]
	}
	atOrders(t, cutOverOrders, recipes, func(t *testing.T, cases []knownCase) {
		checkBounds(t, kernel.Available(), boundedFunctions, cases, len(cases))
	})
}

// The real form of order 2n is in the lanes up to n = 47.
func TestRoutesOfComplexMatrices(t *testing.T) {
	test := func(t *testing.T, cases []knownCase) {
		for k := range cases {
			cases[k].phases = kit.Phases(kit.Seeded(k), cases[k].n)
		}
		checkBounds(t, kernel.Available(), boundedFunctions, cases, 7)
	}
	for n, cases := range sweptCases(t) {
		t.Run(fmt.Sprint("n=", n), func(t *testing.T) { test(t, cases) })
	}
	t.Run("small", func(t *testing.T) { atOrders(t, []int{5, 12}, slices.Concat(sweep(), edges()), test) })
	t.Run("large", func(t *testing.T) {
		atOrders(t, []int{32, 47, 48}, []recipe{{twoClusters, 1, 999, 1}, {geometric, 1e-3, 3e5, 64}}, test)
	})
}

func TestRoutesPastTheLastCutOver(t *testing.T) {
	if testing.Short() {
		t.Skip("too long for -short")
	}
	// The libraries have no routes but the eigendecomposition.
	ours := slices.DeleteFunc(kernel.Available(), func(b kernel.Backend) bool {
		return b == kernel.Gonum || b == kernel.Netlib
	})
	atOrders(t, cutOverOrders[len(cutOverOrders)-1:], slices.Concat(sweep(), edges()),
		func(t *testing.T, cases []knownCase) {
			checkBounds(t, ours, functionsNamed("Log", "Sqrt", "InvSqrt", "Exp", "Distance"), cases, 16)
		})
}

func TestRoutesOfLargeMatrices(t *testing.T) {
	atOrders(t, []int{256, 257, 400}, []recipe{{geometric, 0.01, 1e4, 4}}, func(t *testing.T, cases []knownCase) {
		checkBounds(t, kernel.Available(), functionsNamed("Log", "InvSqrt", "Exp", "Distance", "LogMap"), cases, 1)
	})
}

// Rounding errors of one sign add up along the large eigenvalue's n − 1 vectors.
func TestOneSmallEigenvalueNearAnAxis(t *testing.T) {
	atOrders(t, []int{64, 128, 256, 257, 400}, []recipe{{smallOnAxis, 1, 999, 1}}, func(t *testing.T, cases []knownCase) {
		checkBounds(t, kernel.Available(), functionsNamed("Log", "Distance"), cases, 1)
	})
}

// A row that is reduced but for rounding gives a tiny reflector, whose products must not underflow.
func TestTinyReflectorsAtSmallScales(t *testing.T) {
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, n := range []int{6, 100} {
			for _, stray := range []float64{1e-12, 1e-20, 1e-35, 1e-60} {
				a := kit.Covariance(kit.Seeded(n), n)
				for j := range n - 1 {
					a.Set(n-1, j, stray*a.At(n-1, j))
					a.Set(j, n-1, a.At(n-1, j))
				}
				want := kit.Power(a, 0.5)
				for _, scale := range []float64{1e-30, 1e-68, 1e-98, 1e68} {
					var got spd.Array
					must(t, spd.Sqrt(t.Context(), &got, spd.FromMatrices(kit.Scaled(scale, a)), opts))
					kit.Close(t, fmt.Sprint(n, stray, scale), got.Sym(0), kit.Scaled(math.Sqrt(scale), want), 1e-13)
				}
			}
		}
	})
}
