//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func eachVectorBackend(t *testing.T, n int, test func(t *testing.T, r *rig, v *vector)) {
	for _, b := range Available() {
		r := newRig(b, n)
		if v, ok := r.Kernels.(*vector); ok {
			t.Run(string(b), func(t *testing.T) { test(t, r, v) })
		}
	}
}

func TestEveryOperationHasARoutine(t *testing.T) {
	if r := new(routines); len(r.apply) != int(tile.OpCount) || len(r.reduce) != int(tile.FoldCount) {
		t.Errorf("asm generates %d of %d operations, and %d of %d folds",
			len(r.apply), tile.OpCount, len(r.reduce), tile.FoldCount)
	}
}

// No known matrix defeats QL, so here its sweeps do nothing.
func TestUnconvergedLanesGiveNaN(t *testing.T) {
	const n = 4
	eachVectorBackend(t, n, func(t *testing.T, r *rig, v *vector) {
		stuck := *v.routines
		for panels := range stuck.sweep[0] {
			stuck.sweep[0][panels] = func(*float64, int, *float64, int) {}
		}
		v.routines = &stuck
		r.use(r.Lanes)
		matrices := kit.Many(r.Lanes, func() *mat.Dense { return kit.Diagonal(1, 2, 3, 4) })
		for lane := 0; lane < r.Lanes; lane += 5 {
			matrices[lane].Set(lane%(n-1)+1, lane%(n-1), 0.5)
		}
		values := r.blank(1, n)
		r.Eigen(values, tile.Tile{}, r.pack(matrices))
		for lane, row := range r.unpack(values) {
			got := slices.Sorted(slices.Values(kit.Flatten(row)))
			// NaN sorts first.
			coupled := lane%5 == 0
			if coupled && !math.IsNaN(got[n-1]) || !coupled && !slices.Equal(got, []float64{1, 2, 3, 4}) {
				t.Errorf("lane %d, coupled %t: the eigenvalues are %v", lane, coupled, got)
			}
		}
	})
}

// The assembly has no bounds checks. Each wrong tile lies in memory that would hold the
// right one, so a missing check fails the test and harms nothing.
func TestTilesThatDoNotFitAreRefused(t *testing.T) {
	const n = 9
	faults := map[string]func(*tile.Tile){
		"too little memory": func(a *tile.Tile) { a.Data = a.Data[:a.PanelStep+(a.Rows-1)*a.RowStep+(a.Cols-1)*a.ColStep] },
		"a column too few":  func(a *tile.Tile) { a.Cols-- },
	}
	eachVectorBackend(t, n, func(t *testing.T, r *rig, _ *vector) {
		r.use(2 * r.Width)
		square, scalars := func() tile.Tile { return r.blank(n, n) }, func() tile.Tile { return r.blank(1, 1) }
		for name, call := range map[string]func(a tile.Tile){
			"Map's dst":       func(a tile.Tile) { r.Map(tile.Add, a, square(), square()) },
			"Map's a":         func(a tile.Tile) { r.Map(tile.Add, square(), a, square()) },
			"Map's b":         func(a tile.Tile) { r.Map(tile.Add, square(), square(), a) },
			"Reduce's a":      func(a tile.Tile) { r.Reduce(tile.Dot, r.blank(1, n), a, square()) },
			"Reduce's b":      func(a tile.Tile) { r.Reduce(tile.Dot, r.blank(1, n), square(), a) },
			"Symmetrize":      func(a tile.Tile) { r.Symmetrize(a, scalars(), scalars()) },
			"Mirror":          r.Mirror,
			"ClearUpper":      r.ClearUpper,
			"Mul's c":         func(a tile.Tile) { r.Mul(a, square(), square(), tile.Dense) },
			"Mul's a":         func(a tile.Tile) { r.Mul(square(), a, square(), tile.Dense) },
			"Mul's b":         func(a tile.Tile) { r.Mul(square(), square(), a, tile.Dense) },
			"Solve":           func(a tile.Tile) { r.Solve(a, square(), tile.Dense) },
			"Cholesky":        func(a tile.Tile) { r.Cholesky(a, scalars()) },
			"Eigen's a":       func(a tile.Tile) { r.Eigen(r.blank(1, n), square(), a) },
			"Eigen's vectors": func(a tile.Tile) { r.Eigen(r.blank(1, n), a, square()) },
			"Scatter's dst":   func(a tile.Tile) { r.Scatter(a.From(1), square(), 1, false) },
			"Rotate":          func(a tile.Tile) { r.Rotate(a, 0, 1, 0) },
		} {
			call(square())
			for fault, spoil := range faults {
				a := square()
				spoil(&a)
				if got := panicOf(func() { call(a) }); got != errShape {
					t.Errorf("%s with %s: the panic is %v", name, fault, got)
				}
			}
		}
	})
}

func TestSignalsThatDoNotFitAreRefused(t *testing.T) {
	const n, samples = 3, 16
	eachVectorBackend(t, n, func(t *testing.T, r *rig, _ *vector) {
		r.use(1)
		data, whole := make([]float64, n*samples), r.blank(n, r.PanelsFor(samples))
		short := whole
		short.Data = short.Data[:len(short.Data)-1]
		pack := func(dst tile.Tile, data []float64, count int) func() {
			return func() {
				r.PackSignal(dst, tile.Signal{Data: data, Samples: count, ChannelStep: count, SampleStep: 1}, true)
			}
		}
		for name, call := range map[string]func(){
			"too little data":         pack(whole, data[:len(data)-1], samples),
			"too few samples":         pack(whole, data, samples/2),
			"a short tile":            pack(short, data, samples),
			"Scatter of a short tile": func() { r.Scatter(r.blank(n, n), short, 1, false) },
		} {
			if got := panicOf(call); got != errShape {
				t.Errorf("%s: the panic is %v", name, got)
			}
		}
	})
}

func panicOf(f func()) (cause any) {
	defer func() { cause = recover() }()
	f()
	return nil
}
