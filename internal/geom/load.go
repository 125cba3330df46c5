package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// InputRounding is the asymmetry, relative to the largest element, and the negative
// eigenvalue, at unit diagonal, that single precision can explain.
const InputRounding = 1e-5

// Load packs the row-major matrices at src[offsets[k]:] and checks them with
// Screen.
func (w *Workspace) Load(dst tile.Tile, src []float64, offsets []int, verdicts []Verdict) {
	w.Pack(dst, src, offsets)
	w.Screen(dst, verdicts)
}

// Screen averages a's triangles. A lane that is not finite or not symmetric is
// noted, and becomes the identity.
func (w *Workspace) Screen(a tile.Tile, verdicts []Verdict) {
	defer w.Rewind(w.Mark())
	largest, skew := w.Scalars(), w.Scalars()
	w.Symmetrize(a, largest, skew)
	skews := skew.Data[:w.Count]
	for lane, size := range largest.Data[:len(skews)] {
		if skews[lane] <= InputRounding*size {
			continue
		}
		if math.IsNaN(size) {
			verdicts[lane].Note(NotFinite)
		}
		verdicts[lane].Note(NotSymmetric)
		a.SetScaledIdentity(lane, 1)
	}
}

// Floor raises the eigenvalues of a that lie below ratio times the largest. A
// lane without any, and every lane if ratio is zero, keeps its bits.
func (w *Workspace) Floor(a tile.Tile, ratio float64) {
	if ratio == 0 {
		return
	}
	defer w.Rewind(w.Mark())
	values, vectors, lift, largest := w.Row(), w.Matrix(), w.Matrix(), w.Scalars()
	w.Eigen(values, vectors, a)
	w.FoldRow(tile.Max, largest, values)
	for lane, top := range largest.Data[:w.Count] {
		for i := range w.N {
			value := values.At(lane, 0, i)
			if *value = max(ratio*top-*value, 0); top <= 0 {
				*value = 0
			}
		}
	}
	w.Compose(lift, vectors, values)
	w.Map(tile.Add, a, a, lift)
}
