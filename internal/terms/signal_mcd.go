package terms

import (
	"math"
	"slices"

	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/iterate"
	"github.com/spdopt/spdopt/internal/param"
	"github.com/spdopt/spdopt/internal/tile"
)

var mcdLoss = Loss{
	Owner: param.Owner{Name: "mcd", Uses: []param.Use{{Parameter: Trim}, centering}},
	Item:  Signal, Robust: true, TrimsSamples: true, Penalty: &noPenalty,
	Parts: iterate.Structure{Smooth: true, Subtracted: true, Reweights: true},
	new:   newMCD,
}

// maxCenterMoves bounds the moves of the centre in one evaluation. Each lowers the loss, so only
// rounding could make them go round in a circle.
const maxCenterMoves = 1000

// mcd is the loss of the minimum covariance determinant,
//
//	mean (xₜ − μ)ᵀX⁻¹(xₜ − μ) + logdet X,
//
// over the Kept samples for which that term is least. With a joint centre, μ is their mean. The loss is a
// sum over all the samples less its largest terms, but a far outlier would round that difference away.
// So it is all reported as f, and h is zero.
//
// Its weighted scatter is that of the kept samples, so the plain step of reweight is the concentration
// step. signal_mcd_search.go chooses among the local minima.
type mcd struct {
	*Objective
	subset *geom.Subset
	// An evaluation starts from the lane's centre, which is that of its lowest F so far. So a trial that
	// the solver rejects does not change the loss. The centres are relative to the loaded samples.
	centers, lowest *perLane
	// trialCenters has the centres of the latest evaluation.
	trialCenters tile.Tile
	// center and previous are scratch for one lane.
	center, previous []float64
}

func newMCD(o *Objective, lanes int) loss {
	// The row below the signal has each sample's position in time.
	o.laneData = o.newLaneData(lanes, o.N+1, o.data.PanelsFor(o.signals.Samples), 1)
	o.mcd = &mcd{
		Objective:    o,
		subset:       o.data.NewSubset(o.signals.Samples, o.Kept),
		centers:      o.newPerLane(o.w.Row),
		lowest:       o.scalarPerLane(),
		trialCenters: o.w.Row(),
		center:       make([]float64, o.N),
		previous:     make([]float64, o.N),
	}
	return o.mcd
}

func (m *mcd) stage(s *staging) {
	clear(m.centers.staged.Data)
	for lane := range m.w.Count {
		item := m.laneData.stage(lane)
		loaded := m.stageSamples(s, lane, m.channelsOf(item), tile.Tile{})
		if m.Warn != nil {
			m.warnOfOutliers(s, lane, &loaded)
		}
		times := m.timesOf(item)
		for t := range times {
			times[t] = float64(t)
		}
		m.lowest.staged.Data[lane] = math.Inf(1)
	}
	m.screenScatters(s, geom.Intake{})
	s.root = m.w.Matrix()
	m.w.Semifactor(s.root, s.scatter, s.ranks, s.verdicts)
}

func (m *mcd) channelsOf(item tile.Tile) tile.Tile { return item.Block(0, 0, m.N, item.Cols) }

func (m *mcd) timesOf(item tile.Tile) []float64 {
	return item.Data[m.N*item.RowStep:][:m.signals.Samples]
}

// gather returns the kept samples less their centre. If that is joint, it first moves m.center to their mean.
func (m *mcd) gather() tile.Tile {
	if m.movesCenter() {
		return m.subset.Gather(m.center)
	}
	return m.subset.Gather(nil)
}

func (m *mcd) evaluate(p *iterate.Point, live []bool) {
	w, d := m.w, m.data
	defer w.Rewind(w.Mark())
	defer d.Rewind(d.Mark())
	inverse := m.reweighting.Whitener
	if inverse.Data == nil {
		inverse = w.Matrix()
		w.Invert(inverse, p.Factor)
	}
	d.Use(1)
	white := d.New(m.N, d.PanelsFor(m.Kept), 1)
	for lane, wanted := range live {
		if !wanted {
			continue
		}
		m.subset.Signal = m.laneData.running[lane]
		m.centers.running.Get(lane, m.center)
		kept := m.settleCenter(inverse.Lane(lane))
		m.trialCenters.Set(lane, m.center)
		d.Mul(white, inverse.Lane(lane), kept, tile.LowerOperand)
		d.Scatter(p.Gradient.Lane(lane), white, -1/float64(m.Kept), false)
		for i := range m.N {
			p.Smooth.Data[lane] -= *p.Gradient.At(lane, i, i)
		}
	}
	m.addLogDet(p)
}

// settleCenter keeps the samples that are nearest to m.center and moves that to their mean, until it
// stays. It returns them less the centre.
func (m *mcd) settleCenter(whitener tile.Tile) (kept tile.Tile) {
	for range maxCenterMoves {
		copy(m.previous, m.center)
		m.subset.Measure(whitener, m.center)
		m.subset.KeepNearest()
		kept = m.gather()
		if slices.Equal(m.center, m.previous) {
			break
		}
	}
	return kept
}

// keepLowestCenters follows an evaluation of all the terms.
func (m *mcd) keepLowestCenters(p *iterate.Point, live []bool) {
	for lane, wanted := range live {
		value := p.Smooth.Data[lane] + p.Penalty.Data[lane] - p.Subtracted.Data[lane]
		if !wanted || !(value < m.lowest.running.Data[lane]) {
			continue
		}
		m.lowest.running.Data[lane] = value
		m.centers.running.CopyLane(lane, &m.trialCenters, lane)
		if m.Centers != nil {
			m.trialCenters.Get(lane, m.Centers[m.callbacks.items[lane]*m.N:][:m.N])
		}
	}
}
