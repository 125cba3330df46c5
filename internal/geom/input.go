package geom

import (
	"fmt"
	"math"

	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/internal/tile"
)

// Verdict is what the checks found out about one input. The values are those of
// the matching spd.Status.
type Verdict uint8

// The verdicts.
const (
	Sound Verdict = iota
	NotFinite
	NotSymmetric
	NotPositive
)

// Note records a fault, unless there is an earlier one.
func (v *Verdict) Note(fault Verdict) {
	if *v == Sound {
		*v = fault
	}
}

const (
	// InputRounding is the asymmetry, relative to the largest element, and the
	// negative eigenvalue, at unit diagonal, that single precision can explain.
	InputRounding = 1e-5
	// Above this growth the Cholesky factor's condition is computed exactly.
	suspectGrowth = 1e8
)

// SingularBelow returns the eigenvalue, at unit diagonal, under which a matrix
// of order n is singular to working precision.
func SingularBelow(n int) float64 { return 4 * float64(n) * tile.Epsilon }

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
// zero, and a lower one is noted. It writes each lane's rank.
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
		for j := range w.N {
			value := *values.At(lane, 0, j)
			if !(value >= -InputRounding) {
				verdicts[lane].Note(NotPositive)
			}
			if !(value > SingularBelow(w.N)) {
				value = 0
				ranks[lane]--
			}
			for i := range w.N {
				*dst.At(lane, i, j) = *scales.At(lane, 0, i) * *vectors.At(lane, i, j) * math.Sqrt(value)
			}
		}
	}
}

// Matrices returns the batch shape and the order of an array of square matrices.
func Matrices(dims []int) (batch []int, n int, err error) {
	if len(dims) < 2 || dims[len(dims)-1] != dims[len(dims)-2] {
		return nil, 0, fmt.Errorf("the last two axes must be those of a square matrix, but they are %s", shape.String(dims[max(len(dims)-2, 0):]))
	}
	batch, item := shape.Split(dims, 2)
	if n = item[0]; n < 1 || n > MaxOrder {
		return nil, 0, fmt.Errorf("the matrices are %d×%d; their order must be 1 to %d", n, n, MaxOrder)
	}
	return batch, n, nil
}
