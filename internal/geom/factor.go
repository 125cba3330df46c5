package geom

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// suspectGrowth is the growth, Kernels.Cholesky's cheap estimate of the condition number at unit
// diagonal, above which that condition is computed properly.
const suspectGrowth = 1e8

// eigenNoise bounds a computed eigenvalue that should be zero, relative to the largest.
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

// factorLanes is Factor for the focused lanes, [from, to).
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

// Semifactor sets dst to some B with B·Bᵀ = a, for an a that may be singular, and
// writes each lane's rank. B is the Cholesky factor if a is well-conditioned.
//
// Otherwise B = D·U·Λ^½, where U·Λ·Uᵀ = D⁻¹·a·D⁻¹ is a at unit diagonal. Eigenvalues
// from −InputRounding to SingularBelow count as zero, and a lower one is noted in
// verdicts. If the Cholesky factorisation failed, those below eigenNoise times the
// largest count as zero too.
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
		if !tile.Finite(g) {
			for j := range w.N {
				value := *values.At(lane, 0, j)
				noise = max(noise, eigenNoise*value)
			}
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
