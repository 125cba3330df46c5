package geom

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/tile"
)

// Eigenvectors whose values are further apart than this share of the largest are orthogonal as
// complex vectors, to about 1e-13.
const clusterGap = 1e-3

// ComplexEigensystem stores the ascending eigenvalues of an embedded matrix in the first row of dst,
// and its eigenvectors as the columns below.
//
// The real form has each eigenvalue twice. Read as complex vectors, its two eigenvectors are z and i·z,
// so either will do. Within a cluster of k close eigenvalues the 2k real vectors are mixed, and k
// independent ones must be chosen.
func (w *Workspace) ComplexEigensystem(dst, a tile.Tile) {
	defer w.Rewind(w.Mark())
	n := w.N / 2
	values := w.Row()
	vectors := w.Matrix()
	w.Eigensystem(values, vectors, a)
	first := dst.Block(0, 0, 1, w.N)
	w.Apply(tile.Copy, first, w.Constant(0))
	w.ExtractValues(everyOther(first, 0), values)

	memory := w.New(1, w.PanelsFor(w.N*w.N), 1).Data[:w.N*w.N]
	columns := vectors.T()
	candidates := slices.Collect(slices.Chunk(raw.Complexes(memory), n))
	for lane := range w.Count {
		columns.Get(lane, memory)
		value := func(j int) float64 { return *dst.At(lane, 0, 2*j) }
		gap := clusterGap * max(-value(0), value(n-1))
		for from, to := 0, 1; from < n; from, to = to, to+1 {
			for to < n && value(to)-value(to-1) <= gap {
				to++
			}
			for j, vector := range orthonormalHalf(candidates[2*from : 2*to]) {
				for i, z := range vector {
					*dst.At(lane, 1+i, 2*(from+j)) = real(z)
					*dst.At(lane, 1+i, 2*(from+j)+1) = imag(z)
				}
			}
		}
	}
}

// orthonormalHalf takes the real eigenvectors of a cluster, which as complex ones span only half as
// many dimensions. It returns a basis in their order, by Gram-Schmidt with pivoting.
func orthonormalHalf(vectors [][]complex128) (basis [][]complex128) {
	if len(vectors) == 2 {
		return vectors[:1]
	}
	chosen := make([]bool, len(vectors))
	for range len(vectors) / 2 {
		pivot := slices.Index(chosen, false)
		longest := 0.0
		for k, v := range vectors {
			square := real(cmplxs.Dot(v, v))
			if !chosen[k] && square > longest {
				pivot, longest = k, square
			}
		}
		q := vectors[pivot]
		chosen[pivot] = true
		cmplxs.Scale(1/cmplx.Sqrt(complex(longest, 0)), q)
		for k, v := range vectors {
			if !chosen[k] {
				cmplxs.AddScaled(v, -cmplxs.Dot(q, v), q)
			}
		}
	}
	for k, v := range vectors {
		if chosen[k] {
			basis = append(basis, v)
		}
	}
	return basis
}
