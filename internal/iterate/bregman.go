package iterate

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/spd"
)

var (
	phi = &param.Parameter{
		Field: "Phi", Flag: "phi", Help: "bregman's function", Choices: []string{"distance", "trace"},
	}
	center = &param.Parameter{Field: "Center"}
)

func byTrace(v param.Values) bool { return v.Field(phi).String() == "trace" }

// bregmanSolver is ppa with φ(Y) − ⟨grad φ(X), log_X Y⟩ in place of ½d² (Papa Quiroz and
// Oliveira, §6). φ is ½d²(Y, center), or tr Y + tr Y⁻¹.
var bregmanSolver = Solver{
	Owner: param.Owner{Name: "bregman", Uses: append([]param.Use{
		{Parameter: phi, Default: "distance"},
		{Parameter: step, When: byTrace},
		{Parameter: center, When: func(v param.Values) bool { return !byTrace(v) }},
	}, ppaSolver.Uses...)},
	convex: true, check: checkSchedule,
	new: func(e *engine) method { return outer{subproblem: newBregman(e)}.start(e) },
}

type bregman struct {
	*ppa
	tangent linear
	byTrace bool
	given   tile.Tile // the factor of the settings' Center
}

func newBregman(e *engine) *bregman {
	b := &bregman{ppa: newPPA(e), tangent: newLinear(e.Workspace), byTrace: byTrace(e.settings.Values)}
	b.function = func(value, gradient, y tile.Tile, lanes []bool) {
		b.phi(value, gradient, y)
		b.tangent.subtract(value, gradient, y, lanes)
	}
	given := e.settings.Field(center).Interface().(spd.Array).Data
	if given != nil {
		verdict := []geom.Verdict{geom.Sound}
		b.given = e.Matrix()
		e.Use(1)
		e.Load(b.given, given, []int{0}, verdict, geom.Intake{Field: e.structure.Field})
		e.Factor(b.given, e.Scalars(), verdict)
	}
	return b
}

func (b *bregman) enter(lane int) {
	if b.given.Data != nil {
		b.center.CopyLane(lane, &b.given, 0)
	} else {
		b.center.CopyLane(lane, &b.current.Factor, lane)
	}
}

func (b *bregman) pose(lanes []bool, lengths []float64) {
	defer b.Rewind(b.Mark())
	value, gradient := b.Scalars(), b.Matrix()
	b.phi(value, gradient, b.current.Factor)
	for lane, wanted := range lanes {
		if wanted {
			// tr Y + tr Y⁻¹ bounds its own curvature, so for that φ the default step is its value.
			curvature := value.Data[lane] / float64(b.structure.Field.Parts())
			lengths[lane] = b.length(b.iterations[lane], curvature)
		}
	}
	b.copyWhere(lanes, assignment{&b.tangent.base, &b.current.Factor}, assignment{&b.tangent.slope, &gradient})
	b.setWeights(lanes, lengths)
}

// phi writes the value and the gradient of φ at the factor y.
func (b *bregman) phi(value, gradient, y tile.Tile) {
	if !b.byTrace {
		b.halfSquaredDistance(value, gradient, y, b.center)
		return
	}
	defer b.Rewind(b.Mark())
	inverse, part, trace := b.Matrix(), b.Matrix(), b.Scalars()
	b.Invert(inverse, y)
	b.Gram(gradient, y.T(), tile.Dense)
	b.Gram(part, inverse, tile.LowerOperand)
	b.FoldRow(tile.Total, value, gradient.Diagonal())
	b.FoldRow(tile.Total, trace, part.Diagonal())
	b.Map(tile.Add, value, value, trace)
	b.Map(tile.Sub, gradient, gradient, part)
}

// residuals writes the norm of the term's gradient. At the subproblem's solution, that is the norm of a
// subgradient of F.
func (b *bregman) residuals(dst, _ []float64, lanes []bool, _ []float64) {
	defer b.Rewind(b.Mark())
	_, gradient := b.term(b.current.Factor, lanes)
	copy(dst, b.norms(gradient))
}
