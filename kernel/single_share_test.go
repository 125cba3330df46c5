//go:build (amd64 || arm64) && !purego

package kernel

import (
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/internal/tile"
)

// sharedResults runs each kernel that workers share.
func (r *rig) sharedResults(positive *mat.Dense) map[string][]float64 {
	results := map[string][]float64{}
	note := func(name string, t tile.Tile) { results[name] = kit.Flatten(r.unpack(t)...) }
	n, a := r.N, r.views(positive)[0]
	l, c, row, scalar := r.blank(n, n), r.blank(n, n), r.blank(1, n), r.blank(1, 1)
	r.Eigen(row, c, a)
	note("eigenvalues", row)
	note("eigenvectors", c)
	r.Evaluate(tile.Logarithm, c, r.blank(1, tile.BoundCount), a, tile.WidestSpread)
	note("logarithm", c)
	r.Apply(tile.Copy, l, a.T())
	r.Cholesky(l, scalar)
	note("factor", l)
	note("growth", scalar)
	r.Whiten(l, c)
	note("whitened", c)
	r.Invert(c, l)
	note("inverse", c)
	r.Gram(c, l, tile.LowerOperand)
	note("gram", c)
	r.Map(tile.AddMul, c, a, row.T())
	note("scaled rows", c)
	return results
}

func TestSharingChangesNoBit(t *testing.T) {
	sizes := []int{261, 790}
	if testing.Short() {
		sizes = sizes[:1]
	}
	eachSingle(t, func(t *testing.T, open func(int) *rig) {
		for _, n := range sizes {
			a, r := kit.Covariance(kit.Seeded(n), n), open(n)
			want := r.sharedResults(a)
			for _, workers := range []int{2, 3, 16} {
				r.Share(workers)
				for name, got := range r.sharedResults(a) {
					if !kit.SameBits(got, want[name]) {
						t.Errorf("n=%d: %d workers change the %s", n, workers, name)
					}
				}
			}
		}
	})
}
