// Package iterate runs the methods of package solvers on tiles.
//
// It imports no loss or penalty. Most solvers see a problem only as an [Objective], F = f + g − h, with
// a [Structure]. Three are written for particular problems, and ask for more: newton for the mean and the
// median, through [Point].Newton; reweight for the losses of Student and Tyler, through [Reweighter];
// and columns for the graphical lasso, through [Sparse].
//
// The problems in a tile advance in lockstep, one evaluation to a round. Each lane has its own step and
// status, and a finished lane takes the next problem. An iterate X is stored as its Cholesky factor L.
// A matrix A at X, such as a gradient, is stored in X's frame, as L⁻¹·A·L⁻ᵀ, where the metric is the
// Frobenius product.
//
// solver.go lists the solvers, and each has a file of its name. engine.go supplies the lanes with problems.
// descent.go is the line search that most solvers share, and outer.go runs it on subproblems.
package iterate

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

// Point is an iterate with what the objective F = f + g − h says about it.
type Point struct {
	Factor tile.Tile
	// Smooth, Penalty and Subtracted are the values of f, g and h.
	Smooth, Penalty, Subtracted tile.Tile
	// Gradient is that of f. Subgradient, that of h, exists only if h does.
	Gradient, Subgradient tile.Tile
	// Noise is the factor by which the evaluation magnifies rounding errors.
	Noise tile.Tile
	// Steepness, which may be left at zero, is a curvature of f. It multiplies the rounding that is
	// allowed for in the gradient.
	Steepness tile.Tile
	// CenterReset is 1 where a loss that is a minimum over a centre has found none, and has gone back to
	// a fixed centre. F is then another function, so its earlier values no longer compare.
	CenterReset tile.Tile
	// Newton, if it exists, gets the W for which Hess f[W] = Gradient, or nearly.
	Newton tile.Tile
	// Tolerance is the error in a gradient, or in that equation, that does not matter.
	Tolerance float64

	// model and direction are the value and the gradient of the smooth function
	// that is being descended: f − h, or that of a subproblem.
	model, direction tile.Tile
}

func newPoint(w *geom.Workspace, subtracted bool) Point {
	p := Point{
		Factor:      w.Matrix(),
		Gradient:    w.Matrix(),
		direction:   w.Matrix(),
		Smooth:      w.Scalars(),
		Penalty:     w.Scalars(),
		Subtracted:  w.Scalars(),
		Noise:       w.Scalars(),
		model:       w.Scalars(),
		CenterReset: zeros(w),
		Steepness:   zeros(w),
	}
	if subtracted {
		p.Subgradient = w.Matrix()
	}
	return p
}

// objective returns F.
func (p *Point) objective(lane int) float64 {
	return p.Smooth.Data[lane] + p.Penalty.Data[lane] - p.Subtracted.Data[lane]
}

// merit returns the value that a descent must lower: F, or the objective of a subproblem.
func (p *Point) merit(lane int) float64 { return p.model.Data[lane] + p.Penalty.Data[lane] }

// takeValues copies a lane's numbers from another point.
func (p *Point) takeValues(from *Point, lane int) {
	p.Smooth.Data[lane] = from.Smooth.Data[lane]
	p.Penalty.Data[lane] = from.Penalty.Data[lane]
	p.Subtracted.Data[lane] = from.Subtracted.Data[lane]
	p.Noise.Data[lane] = from.Noise.Data[lane]
	p.Steepness.Data[lane] = from.Steepness.Data[lane]
	p.model.Data[lane] = from.model.Data[lane]
}

// Step is a gradient step from the points with factor From, on its way through a
// proximal map.
type Step struct {
	From tile.Tile
	// Frame is a factor, in From's frame, of the point reached, exp(−α·Direction).
	// The map updates Frame.
	Frame, Direction tile.Tile
	// Length is α. Penalty gets g at the mapped point, and Noise is as in Point.
	Length, Penalty, Noise tile.Tile
}

// Objective is a problem on one workspace. Methods that take the live lanes must
// ignore the others, whose contents are undefined.
type Objective interface {
	Structure() Structure

	// Stage prepares the items from first on in the lanes in use, apart from the
	// running problems. It writes their starts' factors, g there, and their
	// statuses: OK for those worth iterating.
	Stage(first int, start, penalty tile.Tile, status []spd.Status)
	// Adopt moves a staged problem into a lane.
	Adopt(lane, staged int)

	// Evaluate fills in f and h at p.Factor, and raises p.Noise if need be. It may
	// also set g, which otherwise comes from Stage, Prox or Propose.
	Evaluate(p *Point, live []bool)
	// Prox applies g's proximal map.
	Prox(s *Step, live []bool)
	// Constrain writes the value and the gradient of constraint which[lane].
	Constrain(value, gradient, factor tile.Tile, which []int, live []bool)
	// Fault is OK unless one of a lane's callbacks has failed.
	Fault(lane int) spd.Status

	// HasProposal reports whether a lane's last evaluation suggests a point that
	// small steps would only approach. Propose writes it, and g there, into p.
	HasProposal(lane int) bool
	Propose(p *Point, lane int)
	// Improve may replace the factor of a lane's local minimum with that of a lower point, and
	// reports whether it did. g must be the same there.
	Improve(p *Point, lane int) bool
	// Lipschitz bounds f's curvature wherever F is at most the given value.
	Lipschitz(value float64) float64
	// Finish may adjust a result in place, after it has been written in the caller's layout.
	Finish(x []float64)
}
