package terms

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/spdopt/spdopt/internal/gaps"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/tile"
)

// gapped is the loss of gauss, student, tyler or glasso for a signal with gaps: the weighted mean of what each
// sample's observed part costs. For a sample with d observed channels, and q = xₒᵀXₒₒ⁻¹xₒ, that is
// logdet Xₒₒ plus
//
//	q for gauss and glasso,   (ν + d)·log(1 + q/ν) for student,   d·log q for tyler.
//
// Let cₜ be the derivative of that term in q, x̂ₜ the sample completed by its conditional mean, and Cₜ the
// conditional covariance of its gaps. In X's frame the gradient is I − S(X), for
//
//	S(X) = mean wₜ·(cₜ·x̂ₜx̂ₜᵀ + Cₜ).
//
// Up to a constant, gauss for S(X) lies above the loss and touches it at X. So the solver reweight takes it,
// and its plain step is that of the EM algorithm.
type gapped struct {
	*Objective
	// nu divides q. It is 1 but for student.
	nu    float64
	tyler bool
	// staged and running are indexed by lane. An item has no memory until it is first used.
	staged, running []gappedItem
	// scaleCheck is nil unless the loss is glasso and somebody hears warnings.
	scaleCheck *scaleCheck
	// weights, center and sums are scratch for an item's samples and channels.
	weights, center []float64
	sums            tile.Tile
}

// gappedItem is a signal, less its present centre.
type gappedItem struct {
	gaps.Signal
	index int
	// memory has the signal, and then two rows. With factorₜ from the first and offsetₜ from the second,
	// a robust loss has the terms factorₜ·log(offsetₜ + q/ν). For the others the terms are factorₜ·q.
	memory tile.Tile
	// masses has each run's share of Σ wₜcₜ in the latest sweep.
	masses []float64
	// fitsCenter says that the loss is minimised over the centre, and moved that this has left its start.
	fitsCenter, moved bool
}

// HasGaps reports whether the items are signals in which NaN is a gap.
func (s *Spec) HasGaps() bool { return s.FitMissing && s.signals != nil }

func newGapped(o *Objective, lanes int) *gapped {
	g := &gapped{
		Objective: o,
		nu:        1,
		tyler:     o.Loss.Name == "tyler",
		staged:    make([]gappedItem, lanes),
		running:   make([]gappedItem, lanes),
		weights:   make([]float64, o.signals.Samples),
		center:    make([]float64, o.N),
		sums:      o.data.New(1, o.N, 1),
	}
	switch {
	case g.tyler:
		o.freeScale()
	case o.Loss.Robust:
		g.nu = o.Number(nu)
	case o.Loss.Parts.Sparse:
		g.scaleCheck = newScaleCheck(o.Spec)
	}
	return g
}

func (g *gapped) adopt(lane, staged int) {
	g.running[lane], g.staged[staged] = g.staged[staged], g.running[lane]
}

// row returns the factors for k = 0, and the offsets for k = 1.
func (it *gappedItem) row(k int) tile.Tile {
	return it.memory.Block(it.Signal.Signal.Rows+k, 0, 1, it.Signal.Signal.Cols)
}

// gappedPass is one sweep over a lane's samples.
type gappedPass struct {
	*gappedItem
	// These are row-major: X, its inverse, L⁻¹/√ν, and the mean of the wₜCₜ. unseen is that mean with the
	// masses for weights.
	x, precision, whitener, conditional, unseen []float64
	// gradient gets minus the mean of the wₜcₜ·x̂ₜx̂ₜᵀ in X's frame.
	gradient tile.Tile
	// value is the loss without logdet X. response is the mean of factorₜ·(q/(ν·offsetₜ + q))².
	value, response float64
	// coefficients has the wₜcₜ, mass is their mean, and moment the mean of the wₜcₜ·x̂ₜ.
	coefficients tile.Tile
	mass         float64
	moment       []float64
}

func (g *gapped) evaluate(p *iterate.Point, live []bool) {
	w, d, n := g.w, g.data, g.N
	defer w.Rewind(w.Mark())
	defer d.Rewind(d.Mark())
	d.Use(1)
	whitener, matrix := g.reweighting.Whitener, w.Matrix()
	if whitener.Data == nil {
		whitener = w.Matrix()
		w.Invert(whitener, p.Factor)
	}
	offsets := g.staging.offsets[:w.Count]
	for lane := range offsets {
		offsets[lane] = lane * n * n
	}
	xs, precisions, conditionals := w.Matrix().Data, w.Matrix().Data, w.Matrix().Data
	w.Gram(matrix, p.Factor, tile.LowerOperand)
	w.Unpack(xs, offsets, matrix)
	w.Gram(matrix, whitener.T(), tile.Dense)
	w.Unpack(precisions, offsets, matrix)
	whiteners := w.Matrix().Data
	w.Scale(matrix, 1/math.Sqrt(g.nu), whitener)
	w.Unpack(whiteners, offsets, matrix)

	pass := gappedPass{
		unseen:       w.Matrix().Data[:n*n],
		moment:       w.Row().Data[:n],
		coefficients: d.New(1, d.PanelsFor(g.signals.Samples), 1),
	}
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		pass.gappedItem = &g.running[lane]
		pass.x, pass.precision = xs[offsets[lane]:][:n*n], precisions[offsets[lane]:][:n*n]
		pass.conditional = conditionals[offsets[lane]:][:n*n]
		pass.whitener, pass.gradient = whiteners[offsets[lane]:][:n*n], p.Gradient.Lane(lane)
		g.minimiseOverCenter(p, lane, &pass)
		p.Smooth.Data[lane] = pass.value
		p.Noise.Data[lane] = max(p.Noise.Data[lane], g.nu)
		g.reweighting.ScaleResponse[lane] = g.scaleResponse(&pass)
	}
	w.Pack(matrix, conditionals, offsets)
	w.Whiten(p.Factor, matrix)
	w.Map(tile.Sub, p.Gradient, p.Gradient, matrix)
	g.addLogDet(p)
}

// scaleResponse is as in iterate.Reweighting. The conditional covariances follow X's scale in full.
func (g *gapped) scaleResponse(p *gappedPass) float64 {
	if g.tyler {
		return 1
	}
	conditional := floats.Dot(p.precision, p.conditional)
	trace := conditional
	for i := range g.N {
		trace -= *p.gradient.At(0, i, i)
	}
	return (conditional + p.response) / trace
}

// sweep completes the samples, and fills in the pass.
func (g *gapped) sweep(p *gappedPass) {
	d, n, count := g.data, g.N, float64(p.Count)
	defer d.Rewind(d.Mark())
	tile.Poll(g.Context)
	clear(p.unseen)
	clear(p.moment)
	p.response = 0
	p.value = p.Complete(d, p.precision, p.conditional, func(run int, covariance []float64) {
		if run%64 == 0 {
			tile.Poll(g.Context)
		}
		p.Runs[run].Add(p.unseen, n, p.masses[run], covariance)
	})
	signal := p.Signal.Signal
	step := d.BlockCols(signal.Cols)
	whites := d.New(n, step, 1)
	for from := 0; from < signal.Cols; from += step {
		cols := min(step, signal.Cols-from)
		block, white := signal.Block(0, from, n, cols), whites.Block(0, 0, n, cols)
		g.weigh(p, white, block, from)
		// The last block scales the whole sum.
		scale := 1.0
		if from+step >= signal.Cols {
			scale = -1 / count
		}
		d.Scatter(p.gradient, white, scale, from > 0)
		if p.fitsCenter {
			d.Reduce(tile.Dot, g.sums, block.T(), p.coefficients.Block(0, from, 1, cols).T())
			for i := range p.moment {
				p.moment[i] += tile.Sum(g.sums.Data[i*g.sums.ColStep:][:d.Width]) / count
			}
		}
	}
	total := floats.Sum(p.coefficients.Data[:p.Count])
	p.mass = total / count
	for k, run := range p.Runs {
		p.masses[k] = floats.Sum(p.coefficients.Data[run.From:run.To]) / total
	}
}

// weigh sets white to √(wₜcₜ)·L⁻¹·x̂ₜ for a block of samples, which starts at the given column. It sets their
// coefficients, and adds them to the pass's value and response.
func (g *gapped) weigh(p *gappedPass, white, block tile.Tile, from int) {
	d, cols := g.data, block.Cols
	defer d.Rewind(d.Mark())
	factors, offsets := p.row(0).Block(0, from, 1, cols), p.row(1).Block(0, from, 1, cols)
	coefficients, terms := p.coefficients.Block(0, from, 1, cols), d.New(1, cols, 1)
	mean := func(row tile.Tile) float64 {
		return floats.Dot(factors.Data[:cols*d.Width], row.Data[:cols*d.Width]) / float64(p.Count)
	}
	if g.Loss.Robust {
		// The kernel leaves (offsetₜ + q/ν)^(−½) in coefficients.
		logs, _ := d.Weigh(white, block, coefficients.Data, offsets.Data, p.whitener)
		if !tile.Finite(logs) {
			p.value = math.NaN()
		}
		d.Map(tile.Times, coefficients, coefficients, coefficients)
		d.Apply(tile.Log, terms, coefficients)
		p.value -= mean(terms)
		d.Map(tile.Times, terms, offsets, coefficients)
		d.Map(tile.Sub, terms, d.Constant(1), terms)
		d.Map(tile.Times, terms, terms, terms)
		p.response += mean(terms)
		d.Map(tile.Times, coefficients, coefficients, factors)
		d.Scale(coefficients, 1/g.nu, coefficients)
	} else {
		whitener := tile.Tile{Data: p.whitener, Rows: g.N, Cols: g.N, RowStep: g.N, ColStep: 1, Shared: true}
		d.Mul(white, whitener, block, tile.LowerOperand)
		d.Apply(tile.Copy, coefficients, factors)
		p.value += mean(d.Powers(white))
	}
	d.Apply(tile.Sqrt, terms, factors)
	d.Map(tile.Times, white, white, terms)
}

// minimiseOverCenter sweeps until the gradient in the centre is as small as the solver asks, as for a
// jointCenter. If Tyler's centre collapses onto a sample, it goes back to the medians for good.
func (g *gapped) minimiseOverCenter(point *iterate.Point, lane int, p *gappedPass) {
	tolerance := g.reweighting.CenterTolerance[lane]
	g.reweighting.CenterGradient[lane] = 0
	point.CenterReset.Data[lane] = 0
	if p.fitsCenter {
		norm, found := g.iterateCenter(p, max(tolerance, centerConverged))
		if found {
			if tolerance > 0 {
				g.reweighting.CenterGradient[lane] = norm
			}
			p.moved = true
			return
		}
		if p.moved {
			point.CenterReset.Data[lane] = 1
		}
		g.load(p.gappedItem, p.index)
		p.fitsCenter = false
	}
	g.sweep(p)
}

// iterateCenter is as for an elliptical loss.
func (g *gapped) iterateCenter(p *gappedPass, goal float64) (norm float64, found bool) {
	if g.tyler {
		goal = min(goal, tylerSafeGradient)
	}
	var firstMass float64
	previous := math.Inf(1)
	for sweeps := 1; ; sweeps++ {
		g.sweep(p)
		norm = g.centerGradientNorm(p)
		if sweeps == 1 {
			firstMass = p.mass
			if !tile.Finite(norm + p.value) {
				return 0, true // The solver deals with an overflow.
			}
		}
		last := sweeps == maxCenterSweeps
		if g.tyler && (!(p.mass < collapseGrowth*firstMass) || last && norm > tylerSafeGradient) {
			return norm, false
		}
		g.stepCenter(p)
		stalled := norm >= previous && norm < centerRounding
		if !(norm > goal) || stalled || last {
			return norm, true
		}
		previous = norm
	}
}

// centerGradientNorm returns the norm, in X's frame, of the last sweep's gradient in the centre.
func (g *gapped) centerGradientNorm(p *gappedPass) float64 {
	squares := 0.0
	for i := range g.N {
		x := floats.Dot(p.whitener[i*g.N:][:i+1], p.moment[:i+1])
		squares += g.nu * x * x
	}
	if g.tyler {
		// X has any scale, so take the one at which the mean of the cₜ is 1.
		squares /= p.mass
	}
	return 2 * math.Sqrt(squares)
}

// centerDamping keeps the centre's step bounded in a channel whose samples have next to no weight.
const centerDamping = 1e-9

// stepCenter moves the centre to the minimum of Σ wₜcₜ·qₜ for fixed cₜ, which is X·(X − unseen)⁻¹·moment/mass
// away. The mean of the completed samples would get there only slowly in a channel that is mostly gaps. The
// masses in unseen are a sweep old, which does not move the point at which the steps end.
func (g *gapped) stepCenter(p *gappedPass) {
	n, l, y := g.N, p.unseen, p.moment
	for k, x := range p.x {
		l[k] = (1+centerDamping)*x - l[k]
	}
	floats.Scale(1/p.mass, y)
	copy(g.center, y)
	if tile.Finite(gaps.Cholesky(l, n)) {
		for i := range n {
			y[i] = (y[i] - floats.Dot(l[i*n:][:i], y[:i])) / l[i*n+i]
		}
		for i := n - 1; i >= 0; i-- {
			y[i] /= l[i*n+i]
			floats.AddScaled(y[:i], -y[i], l[i*n:][:i])
		}
		for i := range n {
			g.center[i] = floats.Dot(p.x[i*n:][:n], y)
		}
	}
	if tile.Finite(floats.Sum(g.center)) {
		p.Subtract(g.data, g.center)
	}
}
