package batch_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

// chart is an isometry of a flat space onto the plane. With X = exp diag(chart(x))
// it is one onto the diagonal SPD matrices.
type chart struct{ forward, back func(x [2]float64) [2]float64 }

func coordinatewise(forward, back func(float64) float64) chart {
	each := func(f func(float64) float64) func([2]float64) [2]float64 {
		return func(x [2]float64) [2]float64 { return [2]float64{f(x[0]), f(x[1])} }
	}
	return chart{each(forward), each(back)}
}

func (c chart) matrix(x [2]float64) *mat.Dense {
	u := c.forward(x)
	return kit.Diagonal(math.Exp(u[0]), math.Exp(u[1]))
}

func (c chart) point(x mat.Matrix) [2]float64 {
	return c.back([2]float64{math.Log(x.At(0, 0)), math.Log(x.At(1, 1))})
}

// term makes a function on the flat space one of diagonal matrices. Its gradient is
// diagonal, so the iterates stay so.
func (c chart) term(f func(x [2]float64) float64) problems.Term {
	return problems.Term{
		Value: func(_ int, x *mat.SymDense) float64 { return f(c.point(x)) },
		Gradient: func(dst *mat.SymDense, _ int, x *mat.SymDense) {
			u := []float64{math.Log(x.At(0, 0)), math.Log(x.At(1, 1))}
			inChart := func(u []float64) float64 { return f(c.back([2]float64(u))) }
			for i, slope := range fd.Gradient(nil, inChart, u, &fd.Settings{Formula: fd.Central}) {
				dst.SetSym(i, i, slope/x.At(i, i))
			}
		},
	}
}

func identity(x float64) float64        { return x }
func parabolic(x [2]float64) [2]float64 { return [2]float64{x[0], x[0]*x[0] - x[1]} }

// The flat spaces of Papa Quiroz and Oliveira, section 8.
var flatSpaces = map[string]chart{
	"Euclidean":  coordinatewise(identity, identity),
	"Rosenbrock": {parabolic, parabolic},
	"Dikin":      coordinatewise(math.Log, math.Exp),
	"cube, logit": coordinatewise(
		func(x float64) float64 { return math.Log(x / (1 - x)) }, func(u float64) float64 { return 1 / (1 + math.Exp(-u)) }),
	"cube, csc⁴": coordinatewise(
		func(x float64) float64 { return 1 / math.Tan(math.Pi*x) / math.Pi },
		func(u float64) float64 { return 0.5 - math.Atan(math.Pi*u)/math.Pi }),
	"cube, csc²": coordinatewise(
		func(x float64) float64 { return math.Log(math.Tan(math.Pi*x/2)) / math.Pi },
		func(u float64) float64 { return 2 * math.Atan(math.Exp(math.Pi*u)) / math.Pi }),
}

func TestFlatSpaces(t *testing.T) {
	// Rosenbrock's valley, moved so that its minimum (0.6, 0.36) lies in every space.
	valley := func(x [2]float64) float64 {
		along, across := 0.6-x[0], x[1]-x[0]*x[0]
		return along*along + 10*across*across
	}
	for name, space := range flatSpaces {
		term := space.term(valley)
		for _, settings := range []solvers.Settings{
			{},
			{Method: solvers.PPA, Falling: true},
			{Method: solvers.Bregman, Phi: solvers.TraceAndInverse, Falling: true},
		} {
			r := solve(t, one(space.matrix([2]float64{0.2, 0.7})), problems.Problem{Smooth: &term}, by(settings))
			x := space.point(r.X.Sym(0))
			kit.Near(t, name+" by "+string(r.Solver.Method), math.Hypot(x[0]-0.6, x[1]-0.36), 0, 1e-6)
		}
	}
}

// Example 4.1 of Bento and Melo.
func TestFeasibilityInThePositiveQuadrant(t *testing.T) {
	space := flatSpaces["Dikin"]
	p := problems.Problem{Constraints: []problems.Term{
		space.term(func(x [2]float64) float64 { return math.Log(x[1]) - math.Log(x[0]) }),
		space.term(func(x [2]float64) float64 { return x[0]*x[1] - 1 }),
	}}
	starts := spd.FromMatrices(kit.Diagonal(1, 10), kit.Diagonal(5, 5), kit.Diagonal(0.01, 3), kit.Diagonal(300, 2))
	for slack, allowed := range map[float64]float64{0: 1e-8, 0.1: 0} {
		r := solve(t, starts, p, by(solvers.Settings{Slack: slack}))
		for k := range 4 {
			if x := space.point(r.X.Sym(k)); math.Log(x[1]/x[0]) > allowed || x[0]*x[1]-1 > allowed {
				t.Errorf("slack %g: %v is not feasible", slack, x)
			}
		}
	}
}
