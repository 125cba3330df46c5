package terms

import (
	"slices"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var traceDCLoss = Loss{
	Owner: param.Owner{Name: "trace-dc", Uses: []param.Use{{Parameter: Lambda, Default: 0.5}}},
	Item:  Group, Members: 2, Parts: differenceOfConvex, new: newTraceDC,
}

// traceDC has f = tr(X⁻¹A) + logdet X − n and h = tr(BX).
type traceDC struct {
	*gauss
	b      *perLane // B's factor
	lambda float64
}

func newTraceDC(o *Objective, _ int) loss {
	o.penalty = trace(o.Number(Lambda))
	o.identityTarget = true
	g := newGauss(o)
	g.shape = tile.LowerOperand
	return &traceDC{gauss: g, b: o.matrixPerLane(), lambda: o.Number(Lambda)}
}

// stage starts at A, where g = λ·tr A needs no eigenvalues.
func (t *traceDC) stage(s *staging) {
	w := t.w
	t.loadMember(s.start, 0)
	t.factor(s.start, s.start)
	w.Apply(tile.Copy, t.root.staged, s.start)
	w.Identity(t.targets.staged)
	w.Inner(s.penalty, s.start, s.start)
	w.Scale(s.penalty, t.lambda, s.penalty)
	for lane := range w.Count {
		s.penaltyKnown[lane] = true
	}
	t.loadMember(t.b.staged, 1)
	t.noteUnbounded(s)
	t.factor(t.b.staged, t.b.staged)
}

// noteUnbounded marks the items whose B has an eigenvalue beyond λ. Along its vector the
// objective falls without bound.
func (t *traceDC) noteUnbounded(s *staging) {
	w := t.w
	values, largest := w.Row(), w.Scalars()
	// No eigenvalue exceeds the Frobenius norm, which usually saves the decomposition.
	w.Inner(largest, t.b.staged, t.b.staged)
	if t.hasUserTerms() || slices.Max(largest.Data[:w.Count]) < t.lambda*t.lambda {
		return
	}
	w.Eigen(values, tile.Tile{}, t.b.staged)
	w.FoldRow(tile.Max, largest, values)
	for lane, top := range largest.Data[:w.Count] {
		s.unsolvable[lane] = top > t.lambda*(1+16*tile.Epsilon*float64(t.N))
	}
}

func (t *traceDC) evaluate(p *iterate.Point, live []bool) {
	w := t.w
	defer w.Rewind(w.Mark())
	t.gauss.evaluate(p, live)
	w.Map(tile.Sub, p.Smooth, p.Smooth, w.Constant(float64(t.N)))
	product := w.Matrix()
	w.Mul(product, p.Factor.T(), t.b.running, tile.UpperOperand)
	w.Gram(p.Subgradient, product, tile.Dense)
	w.FoldRow(tile.Total, p.Subtracted, p.Subgradient.Diagonal())
}
