// Package dense puts gonum and OpenBLAS behind one interface, for matrices too
// large for lanes and for the benchmarks' baselines.
package dense

import (
	"gonum.org/v1/gonum/blas"
	blasgonum "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack"
	lapackgonum "gonum.org/v1/gonum/lapack/gonum"
)

// Library is BLAS with two factorisations of n×n row-major matrices. It keeps
// its workspaces, so each goroutine needs its own.
type Library interface {
	blas.Float64
	// Cholesky replaces the lower triangle of a with its factor, and reports whether it has one.
	Cholesky(a []float64, stride int) bool
	// Eigen reads the lower triangle of the contiguous a and writes the
	// eigenvalues, ascending. It destroys a, or fills its rows with the vectors.
	Eigen(values, a []float64, vectors bool) bool
}

// Netlib opens OpenBLAS. It is nil without the netlib build tag.
var Netlib func(n int) Library

// NetlibCore names the kernels that OpenBLAS chose.
var NetlibCore string

type gonum struct {
	blasgonum.Implementation
	lapack lapackgonum.Implementation
	n      int
	work   []float64
}

// Gonum opens gonum's pure Go implementation.
func Gonum(n int) Library {
	// The least workspace keeps Dsyev unblocked, which is no slower. Blocked, gonum 0.17
	// gives wrong vectors if a block's second reflector ends in a zero (Dlarft).
	return &gonum{n: n, work: make([]float64, 3*n)}
}

func (g *gonum) Cholesky(a []float64, stride int) bool {
	return g.lapack.Dpotrf(blas.Lower, g.n, a, stride)
}

func (g *gonum) Eigen(values, a []float64, vectors bool) bool {
	n := g.n
	if !vectors {
		return g.lapack.Dsyev(lapack.EVNone, blas.Lower, n, a, n, values, g.work, len(g.work))
	}
	ok := g.lapack.Dsyev(lapack.EVCompute, blas.Lower, n, a, n, values, g.work, len(g.work))
	// Dsyev leaves the vectors in columns.
	for i := range n {
		for j := range i {
			a[i*n+j], a[j*n+i] = a[j*n+i], a[i*n+j]
		}
	}
	return ok
}
