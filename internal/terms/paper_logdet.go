package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

// The losses in s = logdet X.
var (
	logDetCubicLoss = Loss{
		Owner: param.Owner{Name: "logdet-cubic"}, Parts: differenceOfConvex,
		new: func(o *Objective, _ int) loss {
			o.quartic = 1. / 12
			return &logDetPowers{Objective: o, smooth: 3, subtracted: 1}
		},
	}
	logDetQuarticLoss = Loss{
		Owner: param.Owner{Name: "logdet-quartic"}, Parts: iterate.Structure{Proximal: true, Subtracted: true},
		new: func(o *Objective, _ int) loss {
			o.quartic = 1
			return &logDetPowers{Objective: o, subtracted: 2}
		},
	}
	logDetDistLoss = Loss{
		Owner: param.Owner{Name: "logdet-dist", Uses: []param.Use{{Parameter: Lambda, Default: 1}}},
		Parts: iterate.Structure{Smooth: true, Proximal: true},
		new: func(o *Objective, _ int) loss {
			o.penalty = dist(o.Number(Lambda))
			return logDetDist{&logDetPowers{Objective: o, smooth: 4}}
		},
	}
)

// logDetPowers has f and h that are powers of logdet X; a power of zero means that
// the term is absent. Its item is the start.
type logDetPowers struct {
	*Objective
	smooth, subtracted int
}

func (l *logDetPowers) stage(s *staging) {
	l.loadMember(s.scatter, 0)
	l.factor(s.start, s.scatter)
}

// logDetDist's item is also its target.
type logDetDist struct{ *logDetPowers }

func (l logDetDist) stage(s *staging) {
	l.logDetPowers.stage(s)
	l.w.Apply(tile.Copy, l.targets.staged, s.start)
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
			value.Data[lane] = power(s, exponent)
			slope.Data[lane] = float64(exponent) * power(s, exponent-1)
		}
		w.Apply(tile.Copy, gradient.Diagonal(), slope)
	}
	set(l.smooth, p.Smooth, p.Gradient)
	set(l.subtracted, p.Subtracted, p.Subgradient)
	if l.quartic == 0 {
		return
	}
	// g is evaluated here, from the factor. A value from quarticProx would miss the rounding of a long
	// step, which the fourth power magnifies.
	for lane := range w.Count {
		p.Penalty.Data[lane] = l.quartic * power(logDet.Data[lane], 4)
	}
}

// quarticProx is the proximal map of g = c·(logdet X)⁴ for the step α. It only rescales the point
// reached, whose log-determinant is s₀: the new one solves s + k·s³ = s₀, with k = 4cαn.
func (o *Objective) quarticProx(s *iterate.Step, live []bool) {
	w, n := o.w, float64(o.N)
	defer w.Rewind(w.Mark())
	before, trace, scale := w.Scalars(), w.Scalars(), w.Scalars()
	w.LogDet(before, s.From)
	w.FoldRow(tile.Total, trace, s.Direction.Diagonal())
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		reached := before.Data[lane] - s.Length.Data[lane]*trace.Data[lane]
		k := 4 * o.quartic * s.Length.Data[lane] * n
		// Newton's method falls monotonically to |s| from this upper bound.
		size := math.Abs(reached)
		root := min(size, math.Cbrt(size/k))
		for range 50 {
			step := (root + k*root*root*root - size) / (1 + 3*k*root*root)
			root -= step
			if !(step > 1e-9*root) {
				break
			}
		}
		scale.Data[lane] = math.Exp((math.Copysign(root, reached) - reached) / (2 * n))
	}
	w.Map(tile.Times, s.Frame, s.Frame, scale)
}

func power(x float64, exponent int) float64 {
	product := 1.0
	for range exponent {
		product *= x
	}
	return product
}
