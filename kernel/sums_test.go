package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

func TestSums(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, n := range []int{4, 5, 7, 8, 9, 16, 23, 50, 97, 130} {
			newRig(b, n).checkSums(t, kit.Seeded(n))
		}
	})
}

func (r *rig) checkSums(t *testing.T, rng *rand.Rand) {
	r.use(1)
	r.checkCenterSamples(t, rng)
	if r.N >= tile.LeastSymmetricOrder {
		r.checkSumSymmetric(t, rng)
	}
	if r.N < tile.LeastSumOrder {
		return
	}
	for _, loose := range []int{0, 3} {
		r.checkMergedScatters(t, rng, loose)
	}
}

// checkCenterSamples gives the samples an offset that would cost half the digits, if it were not subtracted first.
func (r *rig) checkCenterSamples(t *testing.T, rng *rand.Rand) {
	const offset = 1 << 30
	stride, samples := (1+r.N/8)*tile.LineFloats, 1+r.N%7
	src, dst, mean := r.allocate(samples*stride), r.allocate(samples*stride), r.allocate(stride)
	means := make([]float64, stride)
	for k := range src {
		x := float64(rng.IntN(100))
		src[k] = offset + x
		means[k%stride] += x / float64(samples)
	}
	r.CenterSamples(dst, mean, src)
	for k, x := range src {
		i := k % stride
		if !(math.Abs(dst[k]-(x-offset-means[i]))+math.Abs(mean[i]-(offset-src[i]+means[i])) < 1e-12) {
			t.Fatalf("n=%d: CenterSamples has %g at %d, and the mean %g", r.N, dst[k], k, mean[i])
		}
	}
}

// checkMergedScatters merges two partial scatters with so many loose samples.
func (r *rig) checkMergedScatters(t *testing.T, rng *rand.Rand, loose int) {
	n, size := r.N, tile.PartFloats(r.N)
	x := kit.Normal(rng, 6+loose, n)
	samples := func(from, to int) tile.Tile {
		data := r.allocate(max(to-from, 1) * n)
		copy(data, kit.Flatten(x)[from*n:to*n])
		return tile.Tile{Data: data, Rows: to - from, Cols: n, RowStep: n, ColStep: 1}
	}
	parts, got := r.allocate(2*size), r.allocate(n*n)
	r.PartialScatter(parts[:size], samples(0, 1), [2][]float64{})
	r.PartialScatter(parts[size:], samples(1, 6), [2][]float64{got, parts})
	r.MergeScatters(got, parts, []int{size, 0}, samples(6, 6+loose), 1/float64(6+loose))
	merged := mat.NewDense(n, n, got)
	kit.Close(t, fmt.Sprintf("n=%d: MergeScatters", n), merged, kit.Scatter(mat.DenseCopyOf(x.T())), 1e-14)
	if !mat.Equal(merged, merged.T()) {
		t.Fatalf("n=%d: MergeScatters is not symmetric", n)
	}
}

func (r *rig) checkSumSymmetric(t *testing.T, rng *rand.Rand) {
	const tolerance = 1e-5
	n := r.N
	a, b := kit.Scatter(kit.Normal(rng, n, 3)), kit.Scaled(1e6, kit.Scatter(kit.Normal(rng, n, 3)))
	src, got := r.allocate(2*n*n), r.allocate(n*n)
	copy(src, kit.Flatten(a, b))
	largest := slices.Max(src[:n*n])
	i := 1 + rng.IntN(n-1)
	j := rng.IntN(i)
	sum := func() bool { return r.SumSymmetric(got, src, []int{n * n, 0}, []float64{1e-6, 3}, tolerance) }

	src[j*n+i] += 0.9 * tolerance * largest
	if !sum() {
		t.Fatalf("n=%d: SumSymmetric refuses a tolerable asymmetry", n)
	}
	for p := range n {
		for q := range n {
			want := 3*(src[p*n+q]+src[q*n+p]) + 2e-6*b.At(p, q)
			if !(math.Abs(got[p*n+q]-want) < 1e-13*largest) {
				t.Fatalf("n=%d: SumSymmetric has %g at (%d, %d), want %g", n, got[p*n+q], p, q, want)
			}
		}
	}
	src[j*n+i] += 0.2 * tolerance * largest
	if sum() {
		t.Fatalf("n=%d: SumSymmetric misses an asymmetry at (%d, %d), beside a larger matrix", n, i, j)
	}
	src[j*n+i] = math.NaN()
	sum()
	if !math.IsNaN(got[i*n+j]) {
		t.Fatalf("n=%d: SumSymmetric hides a NaN", n)
	}
}
