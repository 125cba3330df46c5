package input

import (
	"math"
	"math/cmplx"

	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// roundedSymmetry is how far rounding may set the two triangles of a covariance apart, as a fraction
// of the geometric mean of the two variances.
const roundedSymmetry = 0.02

// Element returns the k-th of a real or a complex array, in row-major order.
func Element(a spd.Array, k int) complex128 {
	if a.Complex {
		return complex(a.Data[2*k], a.Data[2*k+1])
	}
	return complex(a.Data[k], 0)
}

// guessedSignals reports whether the first operand is read as whole signals, with no flag to confirm it.
func (o *Operands) guessedSignals() bool {
	maySignals, mustSignals := o.call.Signals()
	if !maySignals || o.layoutGiven || o.packing != nil || o.call.Sampling.Window != 0 {
		return false
	}
	return mustSignals || o.call.Sampling.Layout != "" || !isSquareLast(o.First().Shape())
}

// warnIfNotSignals warns if the first chunk of an input that is read as signals seems to be something else.
func warnIfNotSignals(in *files.Input, chunk spd.Array, mustSignals bool, warnings *warn.List) {
	rows, cols := lastAxis(in.Shape(), 1), lastAxis(in.Shape(), 0)
	if min(rows, cols) < 2 || lastAxis(chunk.Shape, 1) != rows || lastAxis(chunk.Shape, 0) != cols {
		return
	}
	covariances := rows%cols == 0 && shape.Size(chunk.Shape) > 4 && looksLikeCovariances(chunk, cols)
	switch {
	case covariances && rows > cols:
		warnings.Add(warn.Other, "%s is read as a signal, but looks like %d covariances one under another: "+
			"save them as a .npy of shape %s", in.Name, rows/cols, shape.String([]int{rows / cols, cols, cols}))
	case covariances && mustSignals:
		warnings.Add(warn.Other, "%s is read as signals, but looks like covariances already: "+
			"give it to the next command as it is", in.Name)
	case covariances:
		relation := "equal"
		if chunk.Complex {
			relation = "conjugate"
		}
		warnings.Add(warn.Other, "%s is read as a signal, but looks like a covariance whose triangles were "+
			"rounded apart: make them %s", in.Name, relation)
	case isTable(in) && in.Table.Names == nil && cols > rows:
		warnings.Add(warn.Other, "%s is read as %d samples of %d channels: "+
			"if its rows are the channels, give --layout channels-first", in.Name, rows, cols)
	}
}

// looksLikeCovariances reports whether the matrices of order n in x are all nearly
// symmetric or Hermitian, with a positive diagonal.
func looksLikeCovariances(x spd.Array, n int) bool {
	varied := false
	for first := 0; first < shape.Size(x.Shape); first += n * n {
		a := func(i, j int) complex128 { return Element(x, first+i*n+j) }
		for i := range n {
			for j := range i {
				scale := math.Sqrt(real(a(i, i))) * math.Sqrt(real(a(j, j)))
				skew := max(cmplx.Abs(a(i, j)-cmplx.Conj(a(j, i))), math.Abs(imag(a(i, i))), math.Abs(imag(a(j, j))))
				if !(scale > 0 && skew <= roundedSymmetry*scale) {
					return false
				}
				// A signal with a large offset is nearly constant, and so nearly symmetric too.
				varied = varied || cmplx.Abs(a(i, j)) < (1-5*roundedSymmetry)*scale
			}
		}
	}
	return varied
}
