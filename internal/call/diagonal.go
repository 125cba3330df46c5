package call

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Correlations are often stored without their diagonal. Such a matrix is not positive definite, or not
// finite, and the usual remedies make nonsense of it. These causes go through Options.Warn to the
// [Adviser], which names the diagonal in its advice for the status.
const (
	// ZeroDiagonal is a diagonal of zeros, beside entries that are not.
	ZeroDiagonal spd.Cause = "zeros on its diagonal"
	// UndefinedDiagonal is a diagonal of NaN or infinity, beside entries that are finite.
	UndefinedDiagonal spd.Cause = "NaN or infinity on its diagonal"
	// flooredDiagonal is a warning, since a floor gives such a matrix a good status.
	flooredDiagonal spd.Cause = "the floor has distorted a matrix that has zeros on its diagonal"
)

const (
	// diagonalResidue is what subtracting the identity can leave of a correlation's diagonal, relative to its row.
	diagonalResidue = 1e-6
	// Fisher's z of a 1 that was rounded down, in either precision, lies between these.
	leastRoundedZ, largestRoundedZ = 7, 19

	// RestoreDiagonal is the remedy for either fault.
	RestoreDiagonal = "put back the diagonal, which is 1 for correlations, after tanh if they are Fisher's z"
)

// DiagonalFault returns ZeroDiagonal or UndefinedDiagonal if the k-th matrix has lost its diagonal, and
// otherwise nothing.
func DiagonalFault(matrices spd.Array, k int) spd.Cause {
	n, parts := matrices.Shape[len(matrices.Shape)-1], geom.Field(matrices.Complex).Parts()
	matrix := matrices.Data[k*n*n*parts:][:n*n*parts]
	var scale float64
	for _, x := range matrix[parts : n*parts] {
		if math.Abs(x) > scale && tile.Finite(x) {
			scale = math.Abs(x)
		}
	}
	var zeros, undefined, roundedZ int
	for i := range n {
		switch x := matrix[i*(n+1)*parts]; {
		case !tile.Finite(x):
			undefined++
		case math.Abs(x) <= diagonalResidue*scale:
			zeros++
		case x > leastRoundedZ && x < largestRoundedZ:
			roundedZ++
		default:
			return ""
		}
	}
	switch {
	case zeros == n && hasOffDiagonal(matrix, n, parts):
		return ZeroDiagonal
	case undefined > 0 && undefined+roundedZ == n && hasOffDiagonal(matrix, n, parts):
		return UndefinedDiagonal
	}
	return ""
}

// hasOffDiagonal reports whether some entry off the diagonal is finite and not zero.
func hasOffDiagonal(matrix []float64, n, parts int) bool {
	for k, x := range matrix {
		if x != 0 && tile.Finite(x) && k/parts%(n+1) != 0 {
			return true
		}
	}
	return false
}

// InspectDiagonals tells Options.Warn if some of the matrices have lost their diagonal. It looks only if
// a status is bad, or if a floor may have hidden that.
func (c *Call) InspectDiagonals(matrices spd.Array, statuses []spd.Status) {
	if !c.suspectsDiagonals(statuses) {
		return
	}
	floored := c.Options.Floor > 0
	n := matrices.Shape[len(matrices.Shape)-1]
	count := len(matrices.Data) / (n * n * geom.Field(matrices.Complex).Parts())
	for k := range count {
		if !floored && len(statuses) == count && statuses[k].Good() {
			continue
		}
		fault := DiagonalFault(matrices, k)
		if fault == ZeroDiagonal && floored {
			fault = flooredDiagonal
		}
		if fault != "" {
			c.Options.Warn(spd.Warning{Cause: fault, Item: -1, Index: -1})
		}
	}
}

func (c *Call) suspectsDiagonals(statuses []spd.Status) bool {
	isBad := func(s spd.Status) bool { return !s.Good() }
	return c.Options.Warn != nil && (c.Options.Floor > 0 || slices.ContainsFunc(statuses, isBad))
}

// inspectOperands inspects the diagonals of the operands that are points. A tangent vector may have any.
func (c *Call) inspectOperands(arrays []spd.Array, statuses []spd.Status) {
	if !c.suspectsDiagonals(statuses) {
		return
	}
	for k, operand := range c.Operands(arrays[0].Shape) {
		isVector := operand.Name == "U" || operand.Name == "V"
		if k < len(arrays) && operand.Matrices && !isVector && len(arrays[k].Data) > 0 {
			c.InspectDiagonals(arrays[k], statuses)
		}
	}
}

// Knowing returns an adviser whose advice for a status allows for what the call warned of.
func (a Adviser) Knowing(w *Warnings) Adviser {
	a.warned = w
	return a
}

// ForLostDiagonal is the advice for a status that a lost diagonal explains, and otherwise empty.
func (a Adviser) ForLostDiagonal(status spd.Status) string {
	var fault spd.Cause
	switch status {
	case spd.NotPositive, spd.Diverged:
		fault = ZeroDiagonal
	case spd.NotFinite:
		fault = UndefinedDiagonal
	}
	if a.warned == nil || a.warned.causes[fault] == nil {
		return ""
	}
	return "a matrix has " + string(fault) + ", as connectomes are often stored: " + RestoreDiagonal
}

func (a Adviser) describeFlooredDiagonal() string {
	return string(flooredDiagonal) + ": use no floor, and " + RestoreDiagonal
}
