package workload

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/bench/internal/job"
	"github.com/spdopt/spdopt/internal/dense"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// Operations lists those that OnLAPACK does.
var Operations = []string{"log", "sqrt", "invsqrt", "exp", "tangent", "logmap", "expmap", "transport", "distance"}

// OnLAPACK prepares a Go loop over the library that the job's backend names. The operands
// must be equally long.
func OnLAPACK(j job.Job, in Inputs) (job.Work, error) {
	open, count, n := dense.Gonum, in.X.Shape[0], in.X.Shape[1]
	if j.Backend == kernel.Netlib {
		open = dense.Netlib
	}
	p := newPeer(open, n)
	operations := map[string]func(dst, x, y, v []float64){
		"log":     func(dst, x, _, _ []float64) { p.apply(dst, x, math.Log) },
		"sqrt":    func(dst, x, _, _ []float64) { p.apply(dst, x, math.Sqrt) },
		"invsqrt": func(dst, x, _, _ []float64) { p.apply(dst, x, inverseRoot) },
		"exp":     func(dst, _, _, v []float64) { p.apply(dst, v, math.Exp) },
		"tangent": p.tangent, "logmap": p.logMap, "expmap": p.expMap, "transport": p.transport, "distance": p.distance,
	}
	do, known := operations[j.Operation]
	if !known {
		return job.Work{}, fmt.Errorf("no loop over LAPACK for %q", j.Operation)
	}
	size := n * n
	switch j.Operation {
	case "distance":
		size = 1
	case "tangent":
		size = n * (n + 1) / 2
	}
	result := spd.NewArray(nil, count, size)
	return job.Work{Result: &result, Run: func() error {
		for k := range count {
			do(result.Data[k*size:][:size], in.X.Data[k*n*n:][:n*n], in.Y.Data[k*n*n:][:n*n], in.V.Data[k*n*n:][:n*n])
		}
		return nil
	}}, nil
}

// peer is what a careful user of LAPACK would write: a Cholesky reduction, one
// eigendecomposition, vectors only where needed, and no allocation or transposition.
// It validates nothing.
type peer struct {
	dense.Library
	n int
	// Eigen leaves the vectors in the rows of a.
	l, a, b, values []float64
}

func newPeer(open func(n int) dense.Library, n int) *peer {
	matrix := func() []float64 { return make([]float64, n*n) }
	return &peer{open(n), n, matrix(), matrix(), matrix(), make([]float64, n)}
}

// reduce factors x, and decomposes L⁻¹·y·L⁻ᵀ.
func (p *peer) reduce(x, y []float64, vectors bool) {
	n := p.n
	copy(p.l, x)
	copy(p.a, y)
	p.Cholesky(p.l, n)
	p.Dtrsm(blas.Left, blas.Lower, blas.NoTrans, blas.NonUnit, n, n, 1, p.l, n, p.a, n)
	p.Dtrsm(blas.Right, blas.Lower, blas.Trans, blas.NonUnit, n, n, 1, p.l, n, p.a, n)
	p.Eigen(p.values, p.a, vectors)
}

// compose sets dst = aᵀ·f(values)·a.
func (p *peer) compose(dst []float64, f func(float64) float64) {
	n := p.n
	for i, value := range p.values {
		scale := f(value)
		row := p.b[i*n:][:n]
		for j, x := range p.a[i*n:][:n] {
			row[j] = scale * x
		}
	}
	p.Dgemm(blas.Trans, blas.NoTrans, n, n, n, 1, p.a, n, p.b, n, 0, dst, n)
}

// unwhiten multiplies the vectors by L.
func (p *peer) unwhiten() {
	p.Dtrmm(blas.Right, blas.Lower, blas.Trans, blas.NonUnit, p.n, p.n, 1, p.l, p.n, p.a, p.n)
}

// apply sets dst = f(x).
func (p *peer) apply(dst, x []float64, f func(float64) float64) {
	copy(p.a, x)
	p.Eigen(p.values, p.a, true)
	p.compose(dst, f)
}

func inverseRoot(x float64) float64 { return 1 / math.Sqrt(x) }

func (p *peer) tangent(dst, x, reference, _ []float64) {
	n := p.n
	p.apply(p.l, reference, inverseRoot)
	p.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, p.l, n, x, n, 0, p.b, n)
	p.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, p.b, n, p.l, n, 0, p.a, n)
	p.Eigen(p.values, p.a, true)
	p.compose(p.l, math.Log)
	for i := range n {
		row := p.l[i*n+i : i*n+n]
		floats.ScaleTo(dst[:len(row)], math.Sqrt2, row)
		dst[0] = row[0]
		dst = dst[len(row):]
	}
}

func (p *peer) distance(dst, x, y, _ []float64) {
	p.reduce(x, y, false)
	sum := 0.0
	for _, value := range p.values {
		log := math.Log(value)
		sum += log * log
	}
	dst[0] = math.Sqrt(sum)
}

func (p *peer) expMap(dst, x, _, v []float64) {
	p.reduce(x, v, true)
	p.unwhiten()
	p.compose(dst, math.Exp)
}

func (p *peer) logMap(dst, x, y, _ []float64) {
	p.reduce(x, y, true)
	p.unwhiten()
	p.compose(dst, math.Log)
}

// transport sets dst = E·v·Eᵀ, where E = L·(L⁻¹·y·L⁻ᵀ)^½·L⁻¹ and x = L·Lᵀ.
func (p *peer) transport(dst, x, y, v []float64) {
	n, transporter := p.n, dst
	p.reduce(x, y, true)
	p.compose(transporter, math.Sqrt)
	p.Dtrmm(blas.Left, blas.Lower, blas.NoTrans, blas.NonUnit, n, n, 1, p.l, n, transporter, n)
	p.Dtrsm(blas.Right, blas.Lower, blas.NoTrans, blas.NonUnit, n, n, 1, p.l, n, transporter, n)
	p.Dgemm(blas.NoTrans, blas.Trans, n, n, n, 1, v, n, transporter, n, 0, p.b, n)
	p.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, transporter, n, p.b, n, 0, p.a, n)
	copy(dst, p.a)
}
