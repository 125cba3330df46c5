package iterate

import (
	"math"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/solvers"
)

// anchored is the subproblem of DCPPA, DCA, PPA and Bregman. Its term is
//
//	λ·(φ(Y) − ⟨W, log_X Y⟩)
//
// where φ is ½d²(Y, center), tr Y + tr Y⁻¹, or absent, and W may be absent.
type anchored struct {
	*engine
	method solvers.Method
	// weight is λ. base is X's factor, and slope is W in its frame.
	weight, center, base, slope tile.Tile
	given                       tile.Tile // the factor of the settings' Center
}

func newAnchored(e *engine) *anchored {
	a := &anchored{engine: e, method: e.settings.Method, weight: e.Scalars(), center: e.Matrix(), base: e.Matrix(), slope: e.Matrix()}
	if center := e.settings.Center.Data; center != nil {
		verdict := []geom.Verdict{geom.Sound}
		a.given = e.Matrix()
		e.Use(1)
		e.Load(a.given, center, []int{0}, verdict)
		e.Factor(a.given, e.Scalars(), verdict)
	}
	return a
}

func (a *anchored) enter(lane int) {
	if a.given.Data != nil {
		a.center.CopyLane(lane, &a.given, 0)
	} else {
		a.center.CopyLane(lane, &a.current.Factor, lane)
	}
}

func (a *anchored) pose(lanes []bool, lengths []float64) {
	defer a.Rewind(a.Mark())
	x, subtracted := &a.current.Factor, a.structure.Subtracted
	value, moved := a.Scalars(), a.Matrix()
	if a.method == solvers.Bregman {
		a.phi(value, moved, *x)
	}
	for lane, due := range lanes {
		if due {
			lengths[lane] = a.length(a.iterations[lane], value.Data[lane])
		}
	}
	switch {
	case a.method == solvers.Bregman:
		a.copyWhere(lanes, [2]*tile.Tile{&a.base, x}, [2]*tile.Tile{&a.slope, &moved})
	case a.method == solvers.DCA:
		a.copyWhere(lanes, [2]*tile.Tile{&a.base, x})
		if subtracted {
			a.copyWhere(lanes, [2]*tile.Tile{&a.slope, &a.current.Subgradient})
		}
	case a.method == solvers.DCPPA && subtracted:
		along := newRay(a.Workspace, a.current.Subgradient)
		for lane, due := range lanes {
			if due {
				lengths[lane] = along.shorten(lane, lengths[lane])
				value.Data[lane] = -lengths[lane]
			}
		}
		frame, _ := along.walk(value)
		land(a.Workspace, moved, *x, frame)
		a.copyWhere(lanes, [2]*tile.Tile{&a.center, &moved})
	default:
		a.copyWhere(lanes, [2]*tile.Tile{&a.center, x})
	}
	for lane, due := range lanes {
		if due {
			a.weight.Data[lane] = 1 / lengths[lane]
		}
	}
}

// length returns 1/λ for an iteration.
func (a *anchored) length(iteration int, phi float64) float64 {
	s, length := a.settings, a.settings.Step
	switch {
	case s.Lambda != nil:
		length = 1 / s.Lambda(iteration)
	case a.method == solvers.DCA:
		length = 1
	case length == 0:
		// tr Y + tr Y⁻¹ bounds its own curvature.
		length = phi
	}
	if s.Falling {
		length *= float64(iteration + 1)
	}
	return length
}

// phi writes the value and the gradient of φ at the factor y.
func (a *anchored) phi(value, gradient, y tile.Tile) {
	defer a.Rewind(a.Mark())
	if a.settings.Phi == solvers.TraceAndInverse {
		inverse, part, trace := a.Matrix(), a.Matrix(), a.Scalars()
		a.Invert(inverse, y)
		a.Gram(gradient, y.T(), tile.Dense)
		a.Gram(part, inverse, tile.LowerOperand)
		a.FoldRow(tile.Total, value, gradient.Diagonal())
		a.FoldRow(tile.Total, trace, part.Diagonal())
		a.Map(tile.Add, value, value, trace)
		a.Map(tile.Sub, gradient, gradient, part)
		return
	}
	logs, vectors := a.Row(), a.Matrix()
	a.Relative(logs, vectors, y, a.center)
	a.FoldRow(tile.Dot, value, logs)
	a.Scale(value, 0.5, value)
	a.Scale(logs, -1, logs)
	a.Compose(gradient, vectors, logs)
}

// subtractLinear subtracts ⟨W, log_X Y⟩ and its gradient in Y. That is not W
// transported: in the eigenbasis of the log, with eigenvalues v, element (i, j)
// is also multiplied by t/sinh t, t = (vᵢ − vⱼ)/2.
func (a *anchored) subtractLinear(value, gradient, y tile.Tile, lanes []bool) {
	defer a.Rewind(a.Mark())
	logs, atX, atY, turned, scratch, linear := a.Row(), a.Matrix(), a.Matrix(), a.Matrix(), a.Matrix(), a.Scalars()
	quotient := turned
	a.Quotient(quotient, a.base, y)
	a.RelativeFrom(logs, atX, quotient, a.base, y)
	a.Stretch(atY, atX, logs)
	a.Solve(quotient, atY, tile.Dense)

	a.Congruence(turned, atX.T(), a.slope, scratch, tile.Dense)
	a.Reduce(tile.Dot, linear, turned.Diagonal().T(), logs.T())
	a.Map(tile.Sub, value, value, linear)
	for lane, due := range lanes {
		for i := 0; due && i < a.N; i++ {
			for j := range i {
				if t := (*logs.At(lane, 0, i) - *logs.At(lane, 0, j)) / 2; t != 0 {
					*turned.At(lane, i, j) *= t / math.Sinh(t)
				}
			}
		}
	}
	a.Mirror(turned)
	a.Congruence(turned, atY, turned, scratch, tile.Dense)
	a.Map(tile.Sub, gradient, gradient, turned)
}

// term returns, in new tiles, the value and the gradient at the factor y.
func (a *anchored) term(y tile.Tile, lanes []bool) (value, gradient tile.Tile) {
	value, gradient = a.Scalars(), a.Matrix()
	if a.method == solvers.DCA {
		clear(value.Data)
		a.Apply(tile.Copy, gradient, a.Constant(0))
	} else {
		a.phi(value, gradient, y)
	}
	if a.method == solvers.Bregman || a.method == solvers.DCA && a.structure.Subtracted {
		a.subtractLinear(value, gradient, y, lanes)
	}
	a.Map(tile.Times, value, value, a.weight)
	a.Map(tile.Times, gradient, gradient, a.weight)
	return value, gradient
}

func (a *anchored) addTo(p *Point, lanes []bool) {
	defer a.Rewind(a.Mark())
	value, gradient := a.term(p.Factor, lanes)
	a.Map(tile.Add, value, value, p.model)
	a.Map(tile.Add, gradient, gradient, p.direction)
	a.copyWhere(lanes, [2]*tile.Tile{&p.model, &value}, [2]*tile.Tile{&p.direction, &gradient})
}

func (a *anchored) residuals(dst, distances []float64, lanes []bool, lengths []float64) {
	defer a.Rewind(a.Mark())
	if a.method == solvers.Bregman {
		// At the subproblem's solution, the term's gradient cancels that of F.
		_, gradient := a.term(a.current.Factor, lanes)
		copy(dst, a.norms(gradient))
		return
	}
	for lane, length := range lengths {
		dst[lane] = (distances[lane] + 2*tile.Epsilon) / length
	}
}
