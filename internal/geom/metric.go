package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Metric is a distance, split into the work per matrix and the work per pair.
type Metric struct {
	// Prepare does the work on one matrix. It may be nil.
	Prepare func(w *Workspace, x *Operand)
	// Compare sets dst to the distance between two prepared operands, which it must not change.
	Compare func(w *Workspace, dst tile.Tile, a, b *Operand)
	// Decomposes says that Compare needs eigenvalues.
	Decomposes bool
	// Embedded is what the real form of complex matrices multiplies their distance by.
	Embedded float64
}

// Metrics holds the distances by name.
var Metrics = map[string]Metric{
	"riemann":   {Prepare: (*Workspace).PrepareFactor, Compare: (*Workspace).riemann, Embedded: math.Sqrt2},
	"logeuclid": {Prepare: (*Workspace).prepareLogarithm, Compare: (*Workspace).frobenius, Embedded: math.Sqrt2},
	"logchol":   {Prepare: (*Workspace).prepareLogCholesky, Compare: (*Workspace).frobenius, Embedded: math.Sqrt2},
	"euclid":    {Compare: (*Workspace).frobenius, Embedded: math.Sqrt2},
	"wasserstein": {
		Prepare: (*Workspace).PrepareSemifactor, Compare: (*Workspace).wasserstein,
		Decomposes: true, Embedded: math.Sqrt2,
	},
	"thompson":     spectral(func(sum, u float64) float64 { return max(sum, math.Abs(u)) }, false, 1),
	"logdet":       spectral(func(sum, u float64) float64 { return sum + logCosh(u/2) }, true, math.Sqrt2),
	"kullback_sym": spectral(func(sum, u float64) float64 { return sum + coshMinusOne(u) }, false, 2),
}

func (w *Workspace) riemann(dst tile.Tile, a, b *Operand) {
	w.RelativeFunction(tile.LogNorm, dst, a.Matrix, b.Matrix)
}

// spectral returns the metric that folds the logs of the eigenvalues of A⁻¹B.
// Unlike differences of determinants or traces, these do not cancel when A is
// near B.
func spectral(fold func(sum, u float64) float64, takeRoot bool, embedded float64) Metric {
	compare := func(w *Workspace, dst tile.Tile, a, b *Operand) {
		defer w.Rewind(w.Mark())
		logs := w.Row()
		w.RelativeLogs(logs, a.Matrix, b.Matrix)
		for lane := range w.Count {
			sum := 0.0
			for i := range w.N {
				sum = fold(sum, *logs.At(lane, 0, i))
			}
			dst.Data[lane] = sum
		}
		if takeRoot {
			w.Apply(tile.Sqrt, dst, dst)
		}
	}
	return Metric{Prepare: (*Workspace).PrepareFactor, Compare: compare, Decomposes: true, Embedded: embedded}
}

// coshMinusOne returns cosh x − 1, without cancellation near zero.
func coshMinusOne(x float64) float64 {
	half := math.Sinh(x / 2)
	return 2 * half * half
}

// logCosh returns log cosh x, without overflow.
func logCosh(x float64) float64 {
	x = math.Abs(x)
	if x > 20 {
		return x - math.Ln2
	}
	return math.Log1p(coshMinusOne(x))
}

// wasserstein uses d² = tr A + tr B − 2·Σσ, over the singular values of aᵀ·b.
func (w *Workspace) wasserstein(dst tile.Tile, a, b *Operand) {
	defer w.Rewind(w.Mark())
	product, sigma, traceA, traceB := w.Matrix(), w.Row(), w.Scalars(), w.Scalars()
	w.Mul(product, a.Matrix.T(), b.Matrix, tile.Dense)
	w.gramLogsBy(w.sumPlan(), sigma, tile.Tile{}, product, tile.Dense)
	w.Scale(sigma, 0.5, sigma)
	w.Apply(tile.Exp, sigma, sigma)
	w.FoldRow(tile.Total, dst, sigma)
	w.Inner(traceA, a.Matrix, a.Matrix)
	w.Inner(traceB, b.Matrix, b.Matrix)
	for lane, sum := range dst.Data[:w.Count] {
		dst.Data[lane] = math.Sqrt(max(traceA.Data[lane]+traceB.Data[lane]-2*sum, 0))
	}
}

func (w *Workspace) prepareLogarithm(x *Operand) {
	defer w.Rewind(w.Mark())
	log := w.Matrix()
	w.Logarithm(log, x.Matrix, x.Verdicts)
	w.NoteRoundedMatrix(x)
	w.Apply(tile.Copy, x.Matrix, log)
}

func (w *Workspace) prepareLogCholesky(x *Operand) {
	w.PrepareFactor(x)
	w.Apply(tile.Log, x.Matrix.Diagonal(), x.Matrix.Diagonal())
}

// frobenius sets dst = ‖a − b‖. A lane whose sum of squares underflows or overflows is summed again by Hypot.
func (w *Workspace) frobenius(dst tile.Tile, a, b *Operand) {
	defer w.Rewind(w.Mark())
	difference := w.Matrix()
	w.Map(tile.Sub, difference, a.Matrix, b.Matrix)
	w.Inner(dst, difference, difference)
	for lane, squares := range dst.Data[:w.Count] {
		norm := math.Sqrt(squares)
		if !(squares > safeLow && squares < safeHigh) {
			norm = 0
			for i := range w.N {
				for j := range w.N {
					norm = math.Hypot(norm, *difference.At(lane, i, j))
				}
			}
		}
		dst.Data[lane] = norm
	}
}
