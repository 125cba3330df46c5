package terms

import (
	"math"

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
	noises [2]*carried // Σ₁ and Σ₂
	lambda float64
}

func newBroadcast(o *Objective, _ int) loss {
	o.penalty = box(0, 1)
	return &broadcast{o, [2]*carried{o.carry(), o.carry()}, o.Number(Lambda)}
}

func (b *broadcast) evaluate(p *iterate.Point, live []bool) {
	w := b.w
	defer w.Rewind(w.Mark())
	x, sum, quotient, growth := w.Matrix(), w.Matrix(), w.Matrix(), w.Scalars()
	w.Gram(x, p.Factor, tile.LowerOperand)
	for k, term := range [2][2]tile.Tile{{p.Subtracted, p.Subgradient}, {p.Smooth, p.Gradient}} {
		w.Map(tile.Add, sum, x, b.noises[k].running)
		w.Cholesky(sum, growth)
		w.LogDet(term[0], sum)
		w.Quotient(quotient, sum, p.Factor)
		w.Gram(term[1], quotient.T(), tile.Dense)
		for lane := range live[:w.Count] {
			p.Noise.Data[lane] = max(p.Noise.Data[lane], growth.Data[lane])
		}
	}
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
		b.factor(flat.noises[k], noise.staged)
		w.Apply(tile.Copy, flat.noises[k], noise.staged)
		w.Whiten(bound, flat.noises[k])
	}
	if b.start.data != nil {
		return
	}
	w.Congruence(s.start, bound, flat.run(s.marked[:w.Count]), w.Matrix(), tile.LowerOperand)
	clear(s.singular)
	w.Factor(s.start, w.Scalars(), s.singular)
	for lane, verdict := range s.singular[:w.Count] {
		if verdict != geom.Sound {
			s.start.CopyLane(lane, &bound, lane)
		}
	}
}

// flatSearch minimises the objective in C's frame, over floor·I ⪯ Y ⪯ I, by
// projected gradient steps of Barzilai-Borwein length.
type flatSearch struct {
	*geom.Workspace
	lambda float64
	noises [2]tile.Tile
	floor  tile.Tile
}

const flatSteps = 3000

// evaluate writes the value and the Euclidean gradient at y.
func (f *flatSearch) evaluate(value, gradient, y tile.Tile) {
	defer f.Rewind(f.Mark())
	sum, inverse, logDet := f.Matrix(), f.Matrix(), f.Scalars()
	clear(value.Data)
	f.Apply(tile.Copy, gradient, f.Constant(0))
	for k, weight := range [2]float64{-1, f.lambda} {
		f.Map(tile.Add, sum, y, f.noises[k])
		f.Cholesky(sum, logDet)
		f.LogDet(logDet, sum)
		f.Inverse(inverse, sum)
		f.Map(tile.AddMul, value, logDet, f.Constant(weight))
		f.Map(tile.AddMul, gradient, inverse, f.Constant(weight))
	}
}

func (f *flatSearch) project(y tile.Tile) {
	defer f.Rewind(f.Mark())
	values, vectors := f.Row(), f.Matrix()
	f.Eigen(values, vectors, y)
	for lane := range f.Count {
		for i := range f.N {
			value := values.At(lane, 0, i)
			*value = min(max(*value, f.floor.Data[lane]), 1)
		}
	}
	f.Compose(y, vectors, values)
}

// run returns the point found, in a new tile. searching is scratch.
func (f *flatSearch) run(searching []bool) tile.Tile {
	y, gradient, trial, trialGradient, move := f.Matrix(), f.Matrix(), f.Matrix(), f.Matrix(), f.Matrix()
	value, trialValue, steps, accepted := f.Scalars(), f.Scalars(), f.Scalars(), f.Scalars()
	squares, before, after, values := f.Scalars(), f.Scalars(), f.Scalars(), f.Row()

	// At the floor, a direction that should vanish adds about 1e-9 to the residual.
	f.floor = f.Scalars()
	f.Eigen(values, tile.Tile{}, f.noises[0])
	f.FoldRow(tile.Min, f.floor, values)
	for lane := range searching {
		scale := min(max(f.floor.Data[lane], 1e-6), 1)
		f.floor.Data[lane], steps.Data[lane], searching[lane] = 1e-9*scale/f.lambda, -scale*scale, true
	}
	// Without bounds, the minimiser is (Σ₂ − λΣ₁)/(λ − 1).
	f.Scale(y, 1/(f.lambda-1), f.noises[1])
	f.Map(tile.AddMul, y, f.noises[0], f.Constant(-f.lambda/(f.lambda-1)))
	f.project(y)
	f.evaluate(value, gradient, y)

	for step, some := 0, true; some && step < flatSteps; step++ {
		f.Apply(tile.Copy, trial, y)
		f.Map(tile.AddMul, trial, gradient, steps)
		f.project(trial)
		f.evaluate(trialValue, trialGradient, trial)
		f.Map(tile.Sub, move, trial, y)
		f.Inner(squares, move, move)
		f.Inner(before, move, gradient)
		f.Inner(after, move, trialGradient)
		some = false
		clear(accepted.Data)
		for lane := range searching {
			slope, curvature := before.Data[lane], after.Data[lane]-before.Data[lane]
			rounding := 1e-13 * (math.Abs(value.Data[lane]) + float64(f.N))
			searching[lane] = searching[lane] && squares.Data[lane] > 1e-26 && slope < 0
			if !searching[lane] {
				continue
			}
			some = true
			if !(trialValue.Data[lane] <= value.Data[lane]+1e-4*slope+rounding) {
				steps.Data[lane] /= 2
				continue
			}
			accepted.Data[lane], value.Data[lane] = 1, trialValue.Data[lane]
			steps.Data[lane] *= 4
			if curvature > 0 {
				steps.Data[lane] = -squares.Data[lane] / curvature
			}
		}
		f.Map(tile.Where, y, trial, accepted)
		f.Map(tile.Where, gradient, trialGradient, accepted)
	}
	return y
}
