package spd_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/spd"
)

// withLeastEigenvalues returns a matrix for each value, with that least eigenvalue at unit diagonal.
// Two of its channels have a correlation of 1 less the value, and the units span the given decades.
func withLeastEigenvalues(n int, decades float64, values []float64) spd.Array {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	a := spd.Array{Data: make([]float64, len(values)*n*n), Shape: []int{len(values), n, n}}
	for k, value := range values {
		matrix, pair := a.Data[k*n*n:], random.Perm(n)
		for i := range n {
			matrix[i*n+i] = math.Pow(10, -decades*random.Float64())
		}
		i, j := pair[0], pair[1]
		matrix[i*n+j] = (1 - value) * math.Sqrt(matrix[i*n+i]*matrix[j*n+j])
		matrix[j*n+i] = matrix[i*n+j]
	}
	return a
}

func TestSingularInFloat32(t *testing.T) {
	functions := map[string]func(context.Context, *spd.Array, spd.Array, *spd.Options) error{
		"log": spd.Log, "inverse": spd.Inverse, "invsqrt": spd.InvSqrt, "logdet": spd.LogDet, "sqrt": spd.Sqrt,
	}
	values := slices.Repeat([]float64{0.5, 2e-7, 6e-7, 1e-12, 1e-3}, 3)
	for name, function := range functions {
		for _, n := range []int{2, 3, 8, 30, 100} {
			for _, decades := range []float64{0, 20} {
				var got, want []int
				opts := spd.Options{Float32: true, Warn: func(w spd.Warning) { got = append(got, w.Item) }}
				err := function(t.Context(), new(spd.Array), withLeastEigenvalues(n, decades, values), &opts)
				if name != "sqrt" {
					want = []int{1, 3, 6, 8, 11, 13}
				}
				if err != nil || !slices.Equal(got, want) {
					t.Errorf("%s, order %d, %g decades: warned of %v, want %v; error %v", name, n, decades, got, want, err)
				}
			}
		}
	}
}

// In about one of these matrices in a thousand, the factorisation's estimate of the condition falls far short.
func TestEveryAcceptedSingularMatrixIsWarnedOf(t *testing.T) {
	const count, n, rank = 4000, 24, 23
	random := rand.New(rand.NewPCG(2, 3))
	a := spd.Array{Shape: []int{count, n, n}}
	var factor [n][rank]float64
	for range count {
		for k := range n * rank {
			factor[k/rank][k%rank] = random.NormFloat64()
		}
		for k := range n * n {
			a.Data = append(a.Data, float64(float32(floats.Dot(factor[k/n][:], factor[k%n][:]))))
		}
	}
	warned := make([]bool, count)
	opts := spd.Options{Float32: true, Warn: func(w spd.Warning) { warned[w.Item] = true }}
	var bad *spd.ItemError
	if err := spd.LogDet(t.Context(), new(spd.Array), a, &opts); !errors.As(err, &bad) {
		t.Fatalf("got %v, want bad items", err)
	}
	for item, status := range bad.Status {
		if warned[item] != status.Good() {
			t.Errorf("item %d is %s, and its warning is %t", item, status, warned[item])
		}
	}
}
