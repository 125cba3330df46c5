package batch_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	kit "github.com/spdopt/spdopt/internal/testkit"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/solvers"
	"github.com/spdopt/spdopt/spd"
)

func set(dst *mat.SymDense, m mat.Matrix) { dst.CopySym(spd.FromMatrices(m).Sym(0)) }

// traceTerm is scale·tr X + offset.
func traceTerm(scale, offset float64) *problems.Term {
	return &problems.Term{
		Value: func(_ int, x *mat.SymDense) float64 { return scale*mat.Trace(x) + offset },
		Gradient: func(dst *mat.SymDense, _ int, x *mat.SymDense) {
			set(dst, kit.Scaled(scale, kit.Identity(x.SymmetricDim())))
		},
	}
}

func gaussTerm(covariances spd.Array) *problems.Term {
	return &problems.Term{
		Value: func(item int, x *mat.SymDense) float64 {
			return mat.Trace(kit.Product(kit.Power(x, -1), covariances.Sym(item))) + kit.LogDet(x)
		},
		Gradient:   func(dst *mat.SymDense, item int, x *mat.SymDense) { set(dst, kit.Sum(1, x, -1, covariances.Sym(item))) },
		Riemannian: true,
	}
}

var ownRidge = &problems.Proximal{
	Value: func(_ int, x *mat.SymDense) float64 { return 0.05 * math.Pow(kit.Norm(kit.Function(x, math.Log)), 2) },
	Map:   func(dst *mat.SymDense, _ int, z *mat.SymDense, step float64) { set(dst, kit.Power(z, 1/(1+0.1*step))) },
}

func TestOwnTermsMixWithTheCatalogue(t *testing.T) {
	input := inputFor(problems.Gauss, 1, 40, 3)
	ridge := problems.Problem{Target: problems.Identity}
	trace := problems.Problem{Penalty: problems.Trace, Target: problems.Identity}
	for name, pair := range map[string][2]problems.Problem{
		"own loss":   {{Smooth: gaussTerm(input), Penalty: problems.Ridge}, ridge},
		"own map":    {{Loss: problems.Gauss, Proximal: ownRidge}, ridge},
		"both":       {{Smooth: gaussTerm(input), Proximal: ownRidge}, ridge},
		"added term": {{Loss: problems.Gauss, Penalty: problems.None, Smooth: traceTerm(0.1, 0)}, trace},
		"own difference": {
			{Smooth: gaussTerm(input), Penalty: problems.Trace, Lambda: 0.3, Subtracted: traceTerm(0.2, 0)},
			trace,
		},
	} {
		want := solve(t, input, pair[1], nil)
		for _, method := range differenceOfConvex {
			got := solve(t, input, pair[0], by(solvers.Settings{Method: method}))
			for k := range 40 {
				kit.Close(t, name+" by "+string(method), got.X.Sym(k), want.X.Sym(k), 1e-7)
			}
		}
	}
}

// Under tr X ≤ 1, the likelihood of a multiple of the identity is highest at I/n.
func TestMinimiseUnderConstraints(t *testing.T) {
	p := problems.Problem{
		Loss: problems.Gauss, Penalty: problems.None,
		Constraints: []problems.Term{*traceTerm(1, -1), *traceTerm(1, -50)},
	}
	r := solve(t, spd.FromMatrices(kit.Identity(4), kit.Scaled(0.1, kit.Identity(4))), p, nil)
	kit.Close(t, "binding", r.X.Sym(0), kit.Scaled(0.25, kit.Identity(4)), 1e-7)
	kit.Close(t, "slack", r.X.Sym(1), kit.Scaled(0.1, kit.Identity(4)), 1e-7)

	p.Constraints = []problems.Term{*traceTerm(1, 1)}
	expect(t, try(t, one(kit.Identity(4)), p, nil), spd.Diverged, spd.Stalled, spd.MaxIter)
}

func TestCallbacksFailAlone(t *testing.T) {
	input := inputFor(problems.Gauss, 1, 6, 3)
	good := gaussTerm(input)
	p := problems.Problem{
		Smooth: &problems.Term{
			Value: func(item int, x *mat.SymDense) float64 {
				return []func() float64{
					func() float64 { return good.Value(item, x) }, func() float64 { panic("oops") }, math.NaN,
				}[map[int]int{1: 1, 2: 2}[item]]()
			},
			Gradient: func(dst *mat.SymDense, item int, x *mat.SymDense) {
				good.Gradient(dst, item, x)
				if item == 3 {
					dst.SetSym(0, 1, math.NaN())
				}
			},
			Riemannian: true,
		},
		Proximal: &problems.Proximal{
			Value: ownRidge.Value,
			Map: func(dst *mat.SymDense, item int, z *mat.SymDense, step float64) {
				ownRidge.Map(dst, item, z, step)
				if item == 4 {
					dst.SetSym(9, 9, 0)
				}
			},
		},
	}
	got, want := try(t, input, p, nil), solve(t, input, problems.Problem{Smooth: good, Proximal: ownRidge}, nil)
	if !slices.Equal(got.Status, []spd.Status{spd.OK, spd.Panicked, spd.NotFinite, spd.NotFinite, spd.Panicked, spd.OK}) {
		t.Errorf("statuses %v", got.Status)
	}
	if !kit.SameBits(got.X.Index(5).Data, want.X.Index(5).Data) {
		t.Error("a neighbour was disturbed")
	}
}

func TestCheckGradient(t *testing.T) {
	input := inputFor(problems.Gauss, 1, 2, 4)
	mislabelled := *gaussTerm(input)
	mislabelled.Riemannian = false
	for k, term := range []problems.Term{*gaussTerm(input), *traceTerm(2, 0), mislabelled} {
		miss, err := problems.CheckGradient(term, 0, input.Sym(1))
		if err != nil || k < 2 && miss > 1e-7 || k == 2 && miss < 1e-2 {
			t.Errorf("term %d: disagreement %g, error %v", k, miss, err)
		}
	}
}
