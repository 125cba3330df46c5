package estimators

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// smallestNormal is the least float64 that has full precision.
const smallestNormal = 0x1p-1022

func sampleCovariance(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict {
	return covariance(w, dst, signal, signal.Source.Samples, nil, false)
}

func unbiasedCovariance(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict {
	return covariance(w, dst, signal, signal.Source.Samples-1, nil, false)
}

func correlation(w *geom.Workspace, dst []float64, signal *Signal) geom.Verdict {
	return covariance(w, dst, signal, signal.Source.Samples, nil, true)
}

// covariance sets dst to Σ x·xᵀ / divisor. It shrinks that unless rule is nil, and with
// unitDiagonal it scales that to a correlation. Each part of a complex channel counts as a real
// channel, until the result is made Hermitian.
func covariance(
	w *geom.Workspace, dst []float64, signal *Signal, divisor int, rule shrinker, unitDiagonal bool,
) geom.Verdict {
	n, s := w.N, dst
	isComplex := signal.Intake.Field == geom.Complex
	if isComplex {
		defer w.Rewind(w.Mark())
		s = numbers(w, n*n)
		defer geom.ExtractFlat(dst, s, n)
	}
	if signal.Overlap != nil {
		signal.Overlap.Scatter(s, signal.Item, 1/float64(divisor))
	} else {
		w.LoadSignal(signal.Tile, signal.Source, signal.Item)
		w.Scatter(rowMajor(s, n), signal.Tile, 1/float64(divisor), false)
	}
	if rule != nil {
		rule.shrink(w, s, signal)
	}
	if !finiteCovariance(s, n, divisor) {
		return geom.NotFinite
	}
	if isComplex && !geom.CirculariseFlat(s, n) {
		return geom.NotFinite
	}
	if unitDiagonal {
		defer w.Rewind(w.Mark())
		return Correlate(s, numbers(w, n))
	}
	return geom.Sound
}

// finiteCovariance reports whether every element of a covariance of so many samples is finite.
func finiteCovariance(s []float64, n, samples int) bool {
	// No sum of products is much above the largest sum of squares, so the diagonal usually decides.
	if meanVariance(s, n)*float64(n)*float64(samples) < math.MaxFloat64/2 {
		return true
	}
	return !slices.ContainsFunc(s, func(x float64) bool { return !tile.Finite(x) })
}

func meanVariance(s []float64, n int) (mean float64) {
	share := 1 / float64(n)
	for i := range n {
		mean += s[i*(n+1)] * share
	}
	return mean
}

// Correlate scales a finite, row-major covariance to a diagonal of exactly 1. It fails if a
// channel is flat. gains is scratch, with an element for each channel.
func Correlate(s, gains []float64) geom.Verdict {
	n := len(gains)
	for i := range gains {
		if s[i*(n+1)] < smallestNormal {
			return geom.NotPositive
		}
		gains[i] = 1 / math.Sqrt(s[i*(n+1)])
		s[i*(n+1)] = 1
		for j := range i {
			r := min(max(s[i*n+j]*gains[i]*gains[j], -1), 1)
			s[i*n+j], s[j*n+i] = r, r
		}
	}
	return geom.Sound
}

// rowMajor views a row-major matrix of order n as a tile.
func rowMajor(data []float64, n int) tile.Tile {
	return tile.Tile{Data: data, Rows: n, Cols: n, RowStep: n, ColStep: 1}
}

// numbers returns memory of undefined contents, which lasts as a new tile does.
func numbers(w *geom.Workspace, count int) []float64 {
	return w.New(1, w.PanelsFor(count), 1).Data[:count]
}
