package iterate

import "gonum.org/v1/gonum/floats"

// Anderson's extrapolation accelerates a fixed-point iteration x ← G(x). It is given each image
// gₖ = G(xₖ) with a residual rₖ, which is gₖ − xₖ in whichever frame suits the caller. Let the columns
// of ΔG and ΔR be the differences between successive images and between successive residuals, the
// newest first, and at most andersonMemory of each. Then
//
//	γ = argmin ‖rₖ − ΔR·γ‖,   xₖ₊₁ = gₖ − ΔG·γ.
//
// If G is affine, xₖ₊₁ is the image of the affine combination of the recent iterates that has the
// least residual. γ comes from the normal equations, by L·D·Lᵀ without pivoting. The first column that
// depends on the newer ones is left out, with all that are older. Nothing ensures that xₖ₊₁ is better
// than gₖ, so each caller tests it before keeping it.
//
// The method is from D. G. Anderson, "Iterative procedures for nonlinear integral equations", J. ACM,
// 1965. The form in differences is that of H. F. Walker and P. Ni, "Anderson acceleration for
// fixed-point iterations", SIAM J. Numer. Anal., 2011.

const (
	// andersonMemory is how many past steps an extrapolation draws on.
	andersonMemory = 5
	// andersonVectors is how many vectors an anderson stores.
	andersonVectors = 2 + 2*andersonMemory
	// dependentBelow is the squared sine of the angle, between a column of ΔR and the span of the newer
	// ones, at which it counts as dependent on them.
	dependentBelow = 1e-10
)

// anderson is the history of one fixed-point iteration.
type anderson struct {
	// image and residual are the latest.
	image, residual []float64
	// imageChanges and residualChanges are the columns of ΔG and ΔR.
	imageChanges, residualChanges [andersonMemory][]float64
	// gram is the lower triangle of ΔRᵀ·ΔR.
	gram [andersonMemory][andersonMemory]float64
	// count is the number of columns, or −1 before the first image.
	count int
}

// newAnderson returns an empty history of vectors of the given size. It takes andersonVectors of
// them from memory.
func newAnderson(size int, memory *arena) anderson {
	a := anderson{image: memory.take(size), residual: memory.take(size), count: -1}
	for k := range andersonMemory {
		a.imageChanges[k] = memory.take(size)
		a.residualChanges[k] = memory.take(size)
	}
	return a
}

// reset empties the history.
func (a *anderson) reset() { a.count = -1 }

// extrapolate adds an image and its residual to the history, and overwrites the image with the next
// iterate. The first image after a reset is left as it is.
func (a *anderson) extrapolate(image, residual []float64) {
	a.count = min(a.count+1, andersonMemory)
	if a.count > 0 {
		pushChange(&a.imageChanges, image, a.image)
		pushChange(&a.residualChanges, residual, a.residual)
	}
	copy(a.image, image)
	copy(a.residual, residual)

	// The old products move one place down the diagonal, so only the first column is new.
	for i := a.count - 1; i > 0; i-- {
		copy(a.gram[i][1:], a.gram[i-1][:i])
	}
	var rightSide [andersonMemory]float64
	for i, change := range a.residualChanges[:a.count] {
		a.gram[i][0] = floats.Dot(change, a.residualChanges[0])
		rightSide[i] = floats.Dot(change, residual)
	}
	for i, gamma := range a.solveNormalEquations(rightSide[:a.count]) {
		floats.AddScaled(image, -gamma, a.imageChanges[i])
	}
}

// pushChange makes to − from the first of the changes, in the memory of the oldest.
func pushChange(changes *[andersonMemory][]float64, to, from []float64) {
	oldest := changes[andersonMemory-1]
	copy(changes[1:], changes[:])
	changes[0] = floats.SubTo(oldest, to, from)
}

// solveNormalEquations overwrites the right side x with γ. It returns the leading part of x that
// belongs to independent columns.
func (a *anderson) solveNormalEquations(x []float64) []float64 {
	// This copy becomes L below its diagonal and D on it. The forward substitution keeps pace.
	l := a.gram
	for i := range x {
		for j := range i + 1 {
			for k := range j {
				l[i][j] -= l[i][k] * l[j][k] * l[k][k]
			}
			if j < i {
				l[i][j] /= l[j][j]
				x[i] -= l[i][j] * x[j]
			}
		}
		independent := l[i][i] > dependentBelow*a.gram[i][i]
		if !independent {
			x = x[:i]
			break
		}
	}
	for i := len(x) - 1; i >= 0; i-- {
		x[i] /= l[i][i]
		for k := i + 1; k < len(x); k++ {
			x[i] -= l[k][i] * x[k]
		}
	}
	return x
}
