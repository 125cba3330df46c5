package main

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// Triangles that differ by this share of their diagonal entries were rounded apart.
const roundedSymmetry = 0.02

// element returns the k-th of a real or a complex array, in row-major order.
func element(a spd.Array, k int) complex128 {
	if a.Complex {
		return complex(a.Data[2*k], a.Data[2*k+1])
	}
	return complex(a.Data[k], 0)
}

// looksLikeCovariances reports whether the matrices of order n in x are all nearly
// symmetric or Hermitian, with a positive diagonal.
func looksLikeCovariances(x spd.Array, n int) bool {
	varied := false
	for first := 0; first < shape.Size(x.Shape); first += n * n {
		a := func(i, j int) complex128 { return element(x, first+i*n+j) }
		for i := range n {
			for j := range i {
				scale := math.Sqrt(real(a(i, i))) * math.Sqrt(real(a(j, j)))
				skew := max(cmplx.Abs(a(i, j)-cmplx.Conj(a(j, i))), math.Abs(imag(a(i, i))), math.Abs(imag(a(j, j))))
				if !(scale > 0 && skew <= roundedSymmetry*scale) {
					return false
				}
				// A signal far from zero is nearly the same everywhere.
				varied = varied || cmplx.Abs(a(i, j)) < (1-5*roundedSymmetry)*scale
			}
		}
	}
	return varied
}

// doubtSignals warns if the first items, which are taken for signals, seem to be
// something else. A layout that was given is believed.
func (j *job) doubtSignals(first spd.Array) {
	in := j.inputs[0]
	maySignals, mustSignals := j.Signals()
	dims := in.Shape()
	rows, cols := lastAxis(dims, 1), lastAxis(dims, 0)
	if !maySignals || j.layoutGiven || j.packing != nil || j.Sampling.Window != 0 || min(rows, cols) < 2 ||
		!mustSignals && rows == cols && j.Sampling.Layout == "" || lastAxis(first.Shape, 0) != cols || lastAxis(first.Shape, 1) != rows {
		return
	}
	var doubt string
	switch {
	case rows%cols == 0 && shape.Size(first.Shape) > 4 && looksLikeCovariances(first, cols):
		switch {
		case rows > cols:
			doubt = fmt.Sprintf("is read as a signal, but looks like %d covariances one under another: save them as a .npy of shape %s", rows/cols, shape.String([]int{rows / cols, cols, cols}))
		case mustSignals:
			doubt = "is read as signals, but looks like covariances already: give it to the next command as it is"
		default:
			doubt = "is read as a signal, but looks like a covariance whose triangles were rounded apart: make them " + map[bool]string{false: "equal", true: "conjugate"}[first.Complex]
		}
	case in.Table != nil && in.Table.Names == nil && cols > rows:
		doubt = fmt.Sprintf("is read as %d samples of %d channels: if its rows are the channels, give --layout channels-first", rows, cols)
	default:
		return
	}
	j.warnings.Note(func(call.Voice) string { return in.Name + " " + doubt })
}
