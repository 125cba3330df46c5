package workload

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// WithMat returns the log or the distance for the first item as a user of gonum's mat
// package would write it, reusing every matrix, and the memory that it fills.
func WithMat(name string, in Inputs) (run func(), result []float64) {
	x, y, n := in.X.Sym(0), in.Y.Sym(0), in.X.Shape[1]
	var eigen mat.EigenSym
	values := make([]float64, n)
	logs := func() []float64 {
		for i, value := range eigen.Values(values) {
			values[i] = math.Log(value)
		}
		return values
	}
	a, b := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	if name == "log" {
		dst := mat.NewDense(n, n, nil)
		return func() {
			eigen.Factorize(x, true)
			eigen.VectorsTo(a)
			logs()
			for i := range n {
				floats.MulTo(b.RawRowView(i), a.RawRowView(i), values)
			}
			dst.Mul(b, a.T())
		}, dst.RawMatrix().Data
	}
	var cholesky mat.Cholesky
	var upper mat.TriDense
	whitened, result := mat.NewSymDense(n, b.RawMatrix().Data), make([]float64, 1)
	return func() {
		cholesky.Factorize(x)
		cholesky.UTo(&upper)
		Must(upper.SolveTo(a, true, y))
		Must(upper.SolveTo(b, true, a.T()))
		eigen.Factorize(whitened, false)
		result[0] = floats.Norm(logs(), 2)
	}, result
}
