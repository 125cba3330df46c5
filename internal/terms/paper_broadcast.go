package terms

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var broadcastLoss = Loss{
	Owner: param.Owner{Name: "broadcast", Uses: []param.Use{{Parameter: Lambda, Default: 2, Within: param.AboveOne}}},
	Item:  Group, Members: 3, Parts: differenceOfConvex, new: newBroadcast,
}

// broadcast has f = λ·logdet(X+Σ₂) and h = logdet(X+Σ₁), under X ⪯ C.
//
// Its minimiser may be singular, which is infinitely far away, and near a singular
// matrix the Riemannian gradient is small whether or not that is the right one.
// So the start is found in flat coordinates, where the boundary is within reach.
type broadcast struct {
	*Objective
	noises [2]*perLane // Σ₁ and Σ₂
	lambda float64
}

func newBroadcast(o *Objective, _ int) loss {
	o.penalty = box(0, 1)
	return &broadcast{Objective: o, noises: [2]*perLane{o.matrixPerLane(), o.matrixPerLane()}, lambda: o.Number(Lambda)}
}

func (b *broadcast) evaluate(p *iterate.Point, _ []bool) {
	w := b.w
	defer w.Rewind(w.Mark())
	x, sum, quotient, growth := w.Matrix(), w.Matrix(), w.Matrix(), w.Scalars()
	w.Gram(x, p.Factor, tile.LowerOperand)
	logDetOfSum := func(value, gradient, noise tile.Tile) {
		w.Map(tile.Add, sum, x, noise)
		w.Cholesky(sum, growth)
		w.LogDet(value, sum)
		w.Quotient(quotient, sum, p.Factor)
		w.Gram(gradient, quotient.T(), tile.Dense)
		for lane := range w.Count {
			p.Noise.Data[lane] = max(p.Noise.Data[lane], growth.Data[lane])
		}
	}
	logDetOfSum(p.Subtracted, p.Subgradient, b.noises[0].running)
	logDetOfSum(p.Smooth, p.Gradient, b.noises[1].running)
	w.Scale(p.Smooth, b.lambda, p.Smooth)
	w.Scale(p.Gradient, b.lambda, p.Gradient)
}

func (b *broadcast) stage(s *staging) {
	w, bound := b.w, b.targets.staged
	b.loadMember(bound, 2)
	b.factor(bound, bound)
	flat := flatSearch{Workspace: w, lambda: b.lambda}
	for k, noise := range b.noises {
		b.loadMember(noise.staged, k)
		flat.noises[k] = w.Matrix()
		b.factor(flat.noises[k], noise.staged) // This only checks that it is positive definite.
		w.Apply(tile.Copy, flat.noises[k], noise.staged)
		w.Whiten(bound, flat.noises[k])
	}
	if b.start.data != nil {
		return
	}
	found := flat.run(s.marked[:w.Count])
	w.Congruence(s.start, bound, found, w.Matrix(), tile.LowerOperand)
	clear(s.singular)
	w.Factor(s.start, w.Scalars(), s.singular)
	for lane, verdict := range s.singular[:w.Count] {
		if verdict != geom.Sound {
			s.start.CopyLane(lane, &bound, lane)
		}
	}
}
