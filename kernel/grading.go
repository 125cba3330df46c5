package kernel

// The floors are fractions of a normalised matrix. Eigen resolves an eigenvalue to ε times its own size
// or ε times the floor, whichever is larger, as far as the rounding of the reduction allows.
const (
	usualFloor = 1. / 16
	// gradedFloor keeps the squares in QL and in the secular equation far from underflow.
	gradedFloor = 0x1p-128
)

// grading is the state that Kernels.Grade sets.
type grading struct{ graded bool }

func (g *grading) Grade(on bool) { g.graded = on }

func (g *grading) floor() float64 {
	if g.graded {
		return gradedFloor
	}
	return usualFloor
}
