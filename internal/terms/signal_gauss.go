package terms

import (
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var gaussLoss = Loss{
	Owner: param.Owner{Name: "gauss", Uses: []param.Use{centering}},
	Item:  MatrixOrSignal, Complex: true, FitsMissing: true, Penalty: &ridgePenalty, Parts: smooth,
	new: func(o *Objective, _ int) loss { return newGauss(o) },
}

// gauss is tr(X⁻¹S) + logdet X. It keeps a factor of S, whose null directions are
// then exactly zero.
type gauss struct {
	*Objective
	root   *perLane
	signal tile.Tile // scratch for loading one
	// shape is LowerOperand if every root is triangular.
	shape tile.Shape
}

func newGauss(o *Objective) *gauss {
	g := &gauss{Objective: o, root: o.matrixPerLane()}
	if o.signals != nil {
		g.signal = o.data.NewSignal(o.signals)
	}
	return g
}

// stageScatters sets each staged item's S.
func (g *gauss) stageScatters(s *staging) {
	if g.signals == nil {
		g.loadMember(s.scatter, 0)
		return
	}
	for lane := range g.w.Count {
		g.stageSignal(s, lane, g.signal)
	}
	g.screenScatters(s, g.Intake)
}

func (g *gauss) stage(s *staging) {
	g.stageScatters(s)
	s.root = g.root.staged
	g.w.Semifactor(s.root, s.scatter, s.ranks, s.verdicts)
}

func (g *gauss) evaluate(p *iterate.Point, _ []bool) {
	w := g.w
	defer w.Rewind(w.Mark())
	whitened := w.Matrix()
	w.Apply(tile.Copy, whitened, g.root.running)
	w.Solve(p.Factor, whitened, g.shape)
	w.Gram(p.Gradient, whitened, g.shape)
	w.FoldRow(tile.Total, p.Smooth, p.Gradient.Diagonal())
	w.Scale(p.Gradient, -1, p.Gradient)
	g.addLogDet(p)
}

// addLogDet adds logdet X, whose gradient is the identity, to f.
func (o *Objective) addLogDet(p *iterate.Point) {
	w := o.w
	defer w.Rewind(w.Mark())
	logDet, diagonal := w.Scalars(), p.Gradient.Diagonal()
	w.LogDet(logDet, p.Factor)
	w.Map(tile.Add, p.Smooth, p.Smooth, logDet)
	w.Map(tile.Add, diagonal, diagonal, w.Constant(1))
}
