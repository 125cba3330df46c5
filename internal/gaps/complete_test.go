package gaps

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/kernel"
)

// TestComplete compares with the textbook formulas, which condition on the observed block of X itself.
func TestComplete(t *testing.T) {
	for _, backend := range kernel.Available() {
		for _, n := range []int{2, 3, 7, 20, 100} {
			checkComplete(t, backend, n)
		}
	}
}

func checkComplete(t *testing.T, backend kernel.Backend, n int) {
	const samples = 61
	random := rand.New(rand.NewPCG(1, uint64(n)))
	root, data, weights := mat.NewDense(n, 2*n, nil), make([]float64, n*samples), make([]float64, samples)
	root.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, root)
	var x, precision mat.Dense
	x.Mul(root, root.T())
	if err := precision.Inverse(&x); err != nil {
		t.Fatal(err)
	}
	for k := range data {
		i, at := k/samples, k%samples
		data[k], weights[at] = random.NormFloat64(), float64(at%5)
		if at%2 == 0 && i%2 == 1 || at%2 == 1 && at > 30 && random.Float64() < 0.3 {
			data[k] = math.NaN()
		}
	}
	w := geom.AcquireForData(backend, n, tile.Signals)
	defer w.Release()
	w.Use(1)
	var s Signal
	src := tile.Signal{Data: data, Samples: samples, ChannelStep: samples, SampleStep: 1}
	s.Load(w, w.New(n, w.PanelsFor(samples), 1), src, weights)
	conditional := mat.NewDense(n, n, nil)
	logDet := s.Complete(w, precision.RawMatrix().Data, conditional.RawMatrix().Data, nil)

	total := 0.0
	for _, at := range s.Times {
		total += weights[at]
	}
	for k, at := range s.Times {
		// With the identity in place of its gaps, X's inverse and determinant are those of the observed block.
		block, observed, cross := mat.DenseCopyOf(&x), mat.NewVecDense(n, nil), mat.DenseCopyOf(&x)
		for i := range n {
			if !math.IsNaN(data[i*samples+at]) {
				observed.SetVec(i, data[i*samples+at])
				continue
			}
			block.SetRow(i, make([]float64, n))
			block.SetCol(i, make([]float64, n))
			block.Set(i, i, 1)
			cross.SetRow(i, make([]float64, n))
		}
		var gain, rest mat.Dense
		var mean mat.VecDense
		if err := gain.Solve(block, cross); err != nil {
			t.Fatal(err)
		}
		mean.MulVec(gain.T(), observed)
		for i := range n {
			if !(math.Abs(s.Channel(i)[k]-mean.AtVec(i)) < 1e-11) {
				t.Fatalf("%s, n = %d: channel %d of sample %d is %g, not %g", backend, n, i, at, s.Channel(i)[k], mean.AtVec(i))
			}
		}
		rest.Mul(cross.T(), &gain)
		rest.Sub(&x, &rest)
		rest.Scale(weights[at]/total, &rest)
		conditional.Sub(conditional, &rest)
		part, _ := mat.LogDet(block)
		whole, _ := mat.LogDet(&x)
		logDet -= weights[at] / total * (part - whole)
	}
	if off := mat.Norm(conditional, 2) / mat.Norm(&x, 2); !(off < 1e-12 && math.Abs(logDet) < 1e-10) {
		t.Errorf("%s, n = %d: the covariance is off by %g, and the logdet by %g", backend, n, off, logDet)
	}
}
