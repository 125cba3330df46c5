package terms

import (
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// spectralProx decomposes the step's point in the target's frame, applies the
// penalty's map to the logs of its eigenvalues, and puts it together again.
func (o *Objective) spectralProx(s *iterate.Step, live []bool) {
	w, u := o.w, o.spectrum
	defer w.Rewind(w.Mark())
	reached, logs := w.Matrix(), w.Row()
	toTarget := s.From // takes the step's frame to the target's
	if !o.identityTarget {
		toTarget = w.Matrix()
		w.Quotient(toTarget, o.targets.running, s.From)
	}
	w.Mul(reached, toTarget, s.Frame, tile.LowerOperand)
	w.GramLogs(logs, s.Frame, reached, tile.Dense)
	copy(s.Noise.Data, w.Noise[:w.Count])
	if o.penalty.proxLanes != nil {
		o.penalty.proxLanes(w, logs, s, live)
	} else {
		for lane, wanted := range live {
			if wanted {
				logs.Get(lane, u)
				o.penalty.prox(u, s.Length.Data[lane])
				logs.Set(lane, u)
				s.Penalty.Data[lane] = o.penalty.value(u)
			}
		}
	}
	w.Stretch(s.Frame, s.Frame, logs)
	w.Solve(toTarget, s.Frame, tile.Dense)
}

// addSpectral adds a function of u at p to value and gradient. The function
// replaces u with its gradient there.
func (o *Objective) addSpectral(value, gradient tile.Tile, p *iterate.Point, live []bool, f func(u []float64) float64) {
	w, u := o.w, o.spectrum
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
