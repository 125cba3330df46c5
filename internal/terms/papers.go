package terms

import (
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
	"github.com/spdopt/spdopt/problems"
)

// logDetPowers has f and h that are powers of logdet X; a power of zero means that
// the term is absent. Its item is the start.
type logDetPowers struct {
	*Objective
	smooth, subtracted int
}

func (l *logDetPowers) stage(s *staging) {
	l.loadMember(s.center, 0)
	l.factor(s.start, s.center)
	if l.Loss == problems.LogDetDist {
		l.w.Apply(tile.Copy, l.targets.staged, s.start)
	}
}

func (l *logDetPowers) evaluate(p *iterate.Point, _ []bool) {
	w := l.w
	defer w.Rewind(w.Mark())
	logDet, slope := w.Scalars(), w.Scalars()
	w.LogDet(logDet, p.Factor)
	set := func(exponent int, value, gradient tile.Tile) {
		if exponent == 0 {
			return
		}
		for lane, s := range logDet.Data[:w.Count] {
			value.Data[lane], slope.Data[lane] = power(s, exponent), float64(exponent)*power(s, exponent-1)
		}
		w.Apply(tile.Copy, gradient.Diagonal(), slope)
	}
	set(l.smooth, p.Smooth, p.Gradient)
	set(l.subtracted, p.Subtracted, p.Subgradient)
	// g is valued here and not in its map, whose rounding after a long step g would magnify.
	for lane := 0; l.quartic != 0 && lane < w.Count; lane++ {
		p.Penalty.Data[lane] = l.quartic * power(logDet.Data[lane], 4)
	}
}

// traceDC has f = tr(X⁻¹A) + logdet X − n and h = tr(BX).
type traceDC struct {
	*gauss
	b *carried // B's factor
}

func newTraceDC(o *Objective) *traceDC { return &traceDC{newGauss(o), o.carry()} }

func (t *traceDC) stage(s *staging) {
	w := t.w
	t.loadMember(s.start, 0)
	t.factor(s.start, s.start)
	w.Apply(tile.Copy, t.root.staged, s.start)
	w.Identity(t.targets.staged)

	// Along an eigenvector of B beyond λ, the objective falls without bound.
	values, largest := w.Row(), w.Scalars()
	t.loadMember(t.b.staged, 1)
	w.Eigen(values, tile.Tile{}, t.b.staged)
	w.FoldRow(tile.Max, largest, values)
	for lane, top := range largest.Data[:w.Count] {
		s.unsolvable[lane] = top > t.Lambda*(1+16*tile.Epsilon*float64(t.N)) && !t.hasOwnTerms()
	}
	t.factor(t.b.staged, t.b.staged)
}

func (t *traceDC) evaluate(p *iterate.Point, live []bool) {
	w := t.w
	defer w.Rewind(w.Mark())
	t.gauss.evaluate(p, live)
	w.Map(tile.Sub, p.Smooth, p.Smooth, w.Constant(float64(t.N)))
	product := w.Matrix()
	w.Mul(product, p.Factor.T(), t.b.running, tile.Dense)
	w.Gram(p.Subgradient, product, tile.Dense)
	w.FoldRow(tile.Total, p.Subtracted, p.Subgradient.Diagonal())
}
