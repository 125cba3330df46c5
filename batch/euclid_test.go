package batch_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/spdopt/spdopt/batch"
	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/kernel"
	"github.com/spdopt/spdopt/spd"
)

// symmetricGroup returns indefinite members, whose triangles differ by rounding.
func symmetricGroup(members, n int) spd.Array {
	rng, data := kit.Seeded(n), make([]float64, members*n*n)
	for a := range slices.Chunk(data, n*n) {
		for i := range n {
			for j := range i + 1 {
				a[i*n+j] = rng.NormFloat64()
				a[j*n+i] = a[i*n+j] + 1e-7*rng.Float64()
			}
		}
	}
	return spd.NewArray(data, members, n, n)
}

func TestEuclideanMeanOfLargeGroups(t *testing.T) {
	for _, c := range []struct{ members, n int }{{129, 4}, {40, 7}, {1, 8}, {300, 13}, {700, 50}} {
		group, n := symmetricGroup(c.members, c.n), c.n
		weights, want, total := spd.NewArray(nil, c.members), mat.NewDense(n, n, nil), 0.0
		weights.Data = make([]float64, c.members)
		for k := range weights.Data {
			weights.Data[k] = float64((k + 1) % 5)
			a := mat.NewDense(n, n, group.Data[k*n*n:][:n*n])
			want.Apply(func(i, j int, x float64) float64 { return x + weights.Data[k]*(a.At(i, j)+a.At(j, i))/2 }, want)
			total += weights.Data[k]
			if weights.Data[k] == 0 {
				a.Set(0, 1, math.NaN())
			}
		}
		for _, backend := range kernel.Available() {
			var got, shared spd.Array
			err := errors.Join(
				batch.Mean(t.Context(), &got, group, spd.Euclid, weights, &spd.Options{Backend: backend, Workers: 1}),
				batch.Mean(t.Context(), &shared, group, spd.Euclid, weights, &spd.Options{Backend: backend, Workers: 3}))
			if err != nil || !kit.SameBits(got.Data, shared.Data) {
				t.Fatalf("%v on %s: the bits depend on the workers, or the error is %v", c, backend, err)
			}
			kit.Close(t, fmt.Sprint(c, backend), mat.NewDense(n, n, got.Data), kit.Scaled(1/total, want), 1e-14)
		}
	}
}

func TestEuclideanMeanNamesItsBadMember(t *testing.T) {
	const members, n, bad = 200, 11, 150
	for _, c := range []struct {
		added float64
		want  spd.Status
	}{{math.NaN(), spd.NotFinite}, {math.Inf(-1), spd.NotFinite}, {1e-4, spd.NotSymmetric}} {
		for _, at := range []int{n - 1, n * (n - 1), n*n - 2} {
			group := symmetricGroup(members, n)
			group.Data[bad*n*n+at] += c.added
			var heard []spd.Warning
			opts := &spd.Options{Warn: func(w spd.Warning) { heard = append(heard, w) }}
			var got spd.Array
			var items *spd.ItemError
			err := batch.Mean(t.Context(), &got, group, spd.Euclid, spd.Array{}, opts)
			if !errors.As(err, &items) || items.Status[0] != c.want || !math.IsNaN(got.Data[0]) ||
				!slices.Equal(heard, []spd.Warning{{Cause: spd.BadMember, Index: bad}}) {
				t.Errorf("%g at %d: error %v, warnings %v", c.added, at, err, heard)
			}
		}
	}
}
