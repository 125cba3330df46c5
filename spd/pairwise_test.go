package spd_test

import (
	"math"
	"slices"
	"testing"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/spd"
)

func TestPairwiseIsDistance(t *testing.T) {
	x, _, _ := operands(1, 45, 4)
	few, _, _ := operands(2, 3, 4)
	column := func(a spd.Array) spd.Array { return spd.NewArray(a.Data, a.Shape[0], 1, 4, 4) }
	eachBackend(t, func(t *testing.T, opts *spd.Options) {
		for _, metric := range spd.Metrics() {
			var got, want spd.Array
			for _, pair := range [][2]spd.Array{{x, few}, {few, x}} {
				must(t, spd.Pairwise(t.Context(), &got, pair[0], pair[1], metric, opts))
				must(t, spd.Distance(t.Context(), &want, column(pair[0]), pair[1], metric, opts))
				if !kit.SameBits(got.Data, want.Data) || !slices.Equal(got.Shape, want.Shape) {
					t.Errorf("%s: the tables differ", metric)
				}
			}
			must(t, spd.Pairwise(t.Context(), &got, x, spd.Array{}, metric, opts))
			must(t, spd.Distance(t.Context(), &want, column(x), x, metric, opts))
			for k, d := range got.Data {
				if i, j := k/45, k%45; i == j && d != 0 || i != j && d != want.Data[min(i, j)*45+max(i, j)] {
					t.Fatalf("%s: pair (%d, %d) is %g", metric, i, j, d)
				}
			}
		}
	})
}

func TestPairwiseBadItems(t *testing.T) {
	x, y, _ := operands(1, 3, 2)
	y.Index(1).Data[0] = -1
	var got spd.Array
	status := statuses(t, spd.Pairwise(t.Context(), &got, x, y, "", nil))
	if !slices.Equal(status, []spd.Status{4: spd.NotPositive, 5: spd.OK}) {
		t.Errorf("statuses %v", status)
	}
	for k, d := range got.Data {
		if math.IsNaN(d) != (k%3 == 1) {
			t.Errorf("pair %d is %g", k, d)
		}
	}
}

func TestRowsSpill(t *testing.T) {
	x, _, _ := operands(1, 45, 3)
	x.Index(20).Data[0] = -1
	var want spd.Array
	statuses(t, spd.Pairwise(t.Context(), &want, x, spd.Array{}, "", nil))
	set, err := spd.NewSet(t.Context(), x, "", nil)
	must(t, err)
	defer func(saved int) { *spd.RowBlockFloats = saved }(*spd.RowBlockFloats)
	for _, height := range []int{1, 7, 15, 45} {
		*spd.RowBlockFloats = 45 * height
		var got []float64
		must(t, set.Rows(t.Context(), func(rows []float64) error { got = append(got, rows...); return nil }))
		if !kit.SameBits(got, want.Data) {
			t.Errorf("blocks of %d rows differ from the whole table", height)
		}
	}
}

// A call's memory serves the next one.
func TestSetDistancesForgetsBadRows(t *testing.T) {
	good := kit.Covariance(kit.Seeded(1), 5)
	set, err := spd.NewSet(t.Context(), spd.FromMatrices(good), spd.Riemann, nil)
	must(t, err)
	var dst spd.Array
	bad := set.Distances(t.Context(), &dst, spd.FromMatrices(kit.Scaled(-1, good)))
	must(t, set.Distances(t.Context(), &dst, spd.FromMatrices(kit.Scaled(math.E, good))))
	kit.Near(t, "the distance", dst.Data[0], math.Sqrt(5), 1e-12)
	if got := statuses(t, bad); len(got) != 1 || got[0] != spd.NotPositive {
		t.Errorf("the earlier error has the statuses %v", got)
	}
}
