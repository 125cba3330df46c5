package terms

import (
	"math"

	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// spectralProx decomposes the step's point in the target's frame, applies the
// penalty's map to the logs of its eigenvalues, and puts it together again.
func (o *Objective) spectralProx(s *iterate.Step, live []bool) {
	w, u := o.w, o.own.numbers[:o.N]
	defer w.Rewind(w.Mark())
	toTarget, reached, logs := w.Matrix(), w.Matrix(), w.Row()
	w.Quotient(toTarget, o.targets.running, s.From)
	w.Mul(reached, toTarget, s.Frame, tile.LowerOperand)
	w.GramLogs(logs, s.Frame, reached, tile.Dense)
	for lane, wanted := range live {
		if wanted {
			logs.Get(lane, u)
			o.penalty.prox(u, s.Length.Data[lane])
			logs.Set(lane, u)
			s.Penalty.Data[lane], s.Noise.Data[lane] = o.penalty.value(u), w.Noise[lane]
		}
	}
	w.Stretch(s.Frame, s.Frame, logs)
	w.Solve(toTarget, s.Frame, tile.Dense)
}

// addSpectral adds a function of u at p to value and gradient. The function
// replaces u with its gradient there.
func (o *Objective) addSpectral(value, gradient tile.Tile, p *iterate.Point, live []bool, f func(u []float64) float64) {
	w, u := o.w, o.own.numbers[:o.N]
	defer w.Rewind(w.Mark())
	logs, vectors, part := w.Row(), w.Matrix(), w.Matrix()
	w.Relative(logs, vectors, p.Factor, o.targets.running)
	w.Scale(logs, -1, logs)
	for lane, wanted := range live {
		if wanted {
			logs.Get(lane, u)
			value.Data[lane] += f(u)
			logs.Set(lane, u)
			p.Noise.Data[lane] = max(p.Noise.Data[lane], w.Noise[lane])
		}
	}
	w.Compose(part, vectors, logs)
	w.Map(tile.Add, gradient, gradient, part)
}

// quarticProx only rescales: the new log-determinant s solves s + 4cαn·s³ = s₀.
func (o *Objective) quarticProx(s *iterate.Step, live []bool) {
	w, n := o.w, float64(o.N)
	defer w.Rewind(w.Mark())
	before, moved, scale := w.Scalars(), w.Scalars(), w.Scalars()
	w.LogDet(before, s.From)
	w.FoldRow(tile.Total, moved, s.Logs)
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		reached, k := before.Data[lane]+moved.Data[lane], 4*o.quartic*s.Length.Data[lane]*n
		// Newton's method falls to the root from this bound.
		size := math.Abs(reached)
		root := min(size, math.Cbrt(size/k))
		for range 50 {
			step := (root + k*root*root*root - size) / (1 + 3*k*root*root)
			if root -= step; !(step > 1e-9*root) {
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
