package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// Above this growth the Cholesky factor's condition is computed exactly.
const suspectGrowth = 1e8

// eigenNoise bounds a computed eigenvalue that should be zero, over the largest.
const eigenNoise = 16 * tile.Epsilon

// SingularBelow returns the eigenvalue, at unit diagonal, under which a matrix
// of order n is singular to working precision.
func SingularBelow(n int) float64 { return 4 * float64(n) * tile.Epsilon }

// Factor replaces a with its Cholesky factor, and sets growth as
// Kernels.Cholesky does. A lane that is not positive definite to working
// precision is noted, and becomes the identity.
func (w *Workspace) Factor(a, growth tile.Tile, verdicts []Verdict) {
	w.factorLanes(a, growth, verdicts, 0, w.Count)
}

func (w *Workspace) factorLanes(a, growth tile.Tile, verdicts []Verdict, from, to int) {
	defer w.Rewind(w.Mark())
	w.Cholesky(a, growth)
	var inverseTrace tile.Tile
	for k, g := range growth.Data[from:to] {
		if g < suspectGrowth {
			continue
		}
		lane := from + k
		if inverseTrace.Data == nil {
			inverseTrace = w.Scalars()
			w.InverseTrace(inverseTrace, a)
		}
		if !(inverseTrace.Data[lane]*SingularBelow(w.N) < 1) {
			verdicts[lane].Note(NotPositive)
			a.SetScaledIdentity(lane, 1)
		}
	}
}

// InverseTrace sets dst to the trace of the inverse of l·lᵀ scaled to unit
// diagonal, which is 1 to n times the reciprocal of its smallest eigenvalue.
func (w *Workspace) InverseTrace(dst, l tile.Tile) {
	defer w.Rewind(w.Mark())
	inverse := w.Matrix()
	w.Identity(inverse)
	w.Reduce(tile.Dot, inverse.Diagonal(), l.T(), l.T())
	w.Apply(tile.Sqrt, inverse.Diagonal(), inverse.Diagonal())
	w.Solve(l, inverse, tile.LowerOperand)
	w.Inner(dst, inverse, inverse)
}

// UnitDiagonal sets dst = D⁻¹·a·D⁻¹, where the row scales holds D: the roots of
// the magnitudes on a's diagonal. A zero there takes the smallest other scale.
func (w *Workspace) UnitDiagonal(dst, scales, a tile.Tile) {
	w.Variances(scales, a)
	w.Apply(tile.Sqrt, scales, scales)
	w.Map(tile.Over, dst, a, scales)
	w.Map(tile.Over, dst, dst, scales.T())
}

// Variances sets the row dst to the magnitudes on a's diagonal. A flat channel
// takes the smallest positive one, or 1 if all are flat.
func (w *Workspace) Variances(dst, a tile.Tile) {
	for lane := range w.Count {
		smallest := math.Inf(1)
		for i := range w.N {
			if x := math.Abs(*a.At(lane, i, i)); x > 0 && x < smallest {
				smallest = x
			}
		}
		if math.IsInf(smallest, 1) {
			smallest = 1
		}
		for i := range w.N {
			*dst.At(lane, 0, i) = max(math.Abs(*a.At(lane, i, i)), smallest)
		}
	}
}

// Semifactor sets dst to some B with B·Bᵀ = a, for an a that may be singular.
// At unit diagonal, eigenvalues from −InputRounding to SingularBelow count as
// zero, and a lower one is noted. So does eigenNoise count as zero, if a has no
// Cholesky factor. It writes each lane's rank.
func (w *Workspace) Semifactor(dst, a tile.Tile, ranks []int, verdicts []Verdict) {
	defer w.Rewind(w.Mark())
	growth := w.Scalars()
	w.Apply(tile.Copy, dst, a)
	w.Cholesky(dst, growth)
	suspect := false
	for lane, g := range growth.Data[:w.Count] {
		ranks[lane] = w.N
		suspect = suspect || !(g < suspectGrowth)
	}
	if !suspect {
		return
	}
	scaled, scales, values, vectors := w.Matrix(), w.Row(), w.Row(), w.Matrix()
	w.UnitDiagonal(scaled, scales, a)
	w.Eigen(values, vectors, scaled)
	for lane, g := range growth.Data[:w.Count] {
		if g < suspectGrowth {
			continue
		}
		noise := SingularBelow(w.N)
		for j := 0; j < w.N && !(g < math.Inf(1)); j++ {
			noise = max(noise, eigenNoise**values.At(lane, 0, j))
		}
		for j := range w.N {
			value := *values.At(lane, 0, j)
			if !(value >= -InputRounding) {
				verdicts[lane].Note(NotPositive)
			}
			if !(value > noise) {
				value = 0
				ranks[lane]--
			}
			for i := range w.N {
				*dst.At(lane, i, j) = *scales.At(lane, 0, i) * *vectors.At(lane, i, j) * math.Sqrt(value)
			}
		}
	}
}
