package main

import (
	"fmt"
	"math"
)

// These routines bound a band's spectrum and choose each lane's rule. kernel/poles.go explains
// them. They write the row that package tile describes, whose columns are these.
const (
	spreadColumn = iota
	leastSpreadColumn
	topColumn
	totalSpreadColumn
	spectrumSize
)

// A plan has these vectors for each panel.
const (
	planOffsets  = iota // where each lane's rule starts, in float64s
	planConstant        // what goes on the diagonal; for an exponential, the centre
	planGain            // what multiplies the weights; for an exponential, the radius
	planTop
	planGroups // its first word: the most groups of four poles in any lane
	planSize
)

// The table of rules has ruleCount of ruleSize float64s, the shortest first. Each has its
// spread and its constant, and after ruleHead four shifts and their weights at a time.
const (
	ruleCount    = 9
	ruleHead     = 8
	fewestGroups = 2
	ruleSize     = ruleHead + 8*(fewestGroups+ruleCount-1)
)

// eachDisc visits the band's Gershgorin discs: each diagonal element, with the magnitudes of the couplings above
// and below. It returns the largest of those.
func (m *machine) eachDisc(visit func(d, above, below vector)) (coupling vector) {
	band := m.arg("band")
	above := m.constant(0)
	coupling = m.constant(0)
	m.repeat(m.param("n"), func() {
		below := m.abs(m.load(m.at(band, offDiagonal)))
		m.set(coupling, m.max(coupling, below))
		visit(m.load(m.at(band, 0)), above, below)
		m.set(above, below)
		m.advance(band, number(m.size(bandRow)))
	})
	return coupling
}

// nanUnlessLess returns x in the lanes where a < b for every pair {a, b}, and NaN in the others.
func (m *machine) nanUnlessLess(x vector, inequalities ...[2]vector) vector {
	for _, pair := range inequalities {
		x = m.choose(m.compare(pair[0], less, pair[1]), x, m.constant(math.NaN()))
	}
	return x
}

func spectra(m *machine) {
	const signature = "(spectrum, band *float64, n int, work *float64, limit, furthest float64, panels int)"
	pointers := func() []pointer { return []pointer{m.bandPointer(), {"spectrum", number(m.size(spectrumSize))}} }
	m.bandByOrder("positiveBounds", signature, func() { m.eachPanel(pointers(), m.positiveBounds) })

	// Here work is the plan.
	m.bandByOrder("exponentialBounds", signature, func() {
		m.eachPanel(append(pointers(), pointer{"work", number(m.size(planSize))}), func() {
			low, high, half := m.constant(math.Inf(1)), m.constant(math.Inf(-1)), m.constant(0.5)
			nonFinite := m.constant(0)
			coupling := m.eachDisc(func(d, above, below vector) {
				radius := m.add(above, below)
				m.flagNonFinite(nonFinite, m.add(d, radius))
				m.set(low, m.min(low, m.sub(d, radius)))
				m.set(high, m.max(high, m.add(d, radius)))
			})
			centre := m.mul(m.add(low, high), half)
			width := m.add(m.sub(high, low), nonFinite)
			width = m.nanUnlessLess(width, [2]vector{width, m.broadcast(m.slot("limit"))},
				[2]vector{m.abs(centre), m.broadcast(m.slot("furthest"))}, [2]vector{m.constant(0), coupling})
			plan := m.arg("work")
			m.store(m.at(m.arg("spectrum"), spreadColumn), width)
			m.store(m.at(plan, planConstant), centre)
			m.store(m.at(plan, planGain), m.mul(width, half))
		})
	})
}

// positiveBounds bounds the condition number of a positive definite band T. Gershgorin's discs bound its largest
// eigenvalue. The first loop also factors T = L·D·Lᵀ, and the second finds the row sums y of |T⁻¹|, of which the
// largest bounds the norm of T⁻¹, and its diagonal g.
func (m *machine) positiveBounds() {
	work := m.arg("work")
	one := m.constant(1)
	top, diagonal := m.constant(0), m.constant(0)
	ratio, carried := m.constant(0), m.constant(0)
	leastPivot := m.constant(1)
	coupling := m.eachDisc(func(d, above, below vector) {
		m.set(top, m.max(top, m.add(m.add(d, above), below)))
		m.set(diagonal, m.max(diagonal, d))
		m.subMul(d, above, ratio)
		m.set(leastPivot, m.min(leastPivot, d))
		m.mulAdd(carried, ratio, one)
		inverse := m.div(one, d)
		m.set(ratio, m.mul(below, inverse))
		for k, x := range []vector{inverse, ratio, m.mul(carried, inverse)} {
			m.store(m.at(work, k), x)
		}
		m.advance(work, number(m.size(3)))
	})
	top = m.nanUnlessLess(top, [2]vector{m.constant(0), leastPivot}, [2]vector{m.constant(0), coupling})
	v := m.zeros(6)
	y, g, inverse, sum, squares, trace := v[0], v[1], v[2], v[3], v[4], v[5]
	m.repeat(m.param("n"), func() {
		m.retreat(work, number(m.size(3)))
		ratio := m.load(m.at(work, 1))
		m.mulAdd(y, ratio, m.load(m.at(work, 2)))
		m.mulAdd(g, m.mul(ratio, ratio), m.load(m.at(work, 0)))
		m.set(inverse, m.max(inverse, y))
		m.addTo(sum, y)
		m.addMul(squares, y, y)
		m.addTo(trace, g)
	})
	spectrum := m.arg("spectrum")
	spread := m.mul(top, inverse)
	furthest := m.broadcast(m.slot("furthest"))
	m.store(m.at(spectrum, leastSpreadColumn), m.mul(diagonal, m.div(squares, sum)))
	m.store(m.at(spectrum, topColumn), top)
	m.store(m.at(spectrum, totalSpreadColumn), m.mul(top, trace))
	// A NaN anywhere in the band reaches the sum.
	m.store(m.at(spectrum, spreadColumn), m.nanUnlessLess(spread,
		[2]vector{spread, m.broadcast(m.slot("limit"))}, [2]vector{top, furthest}, [2]vector{sum, furthest}))
}

// ruleChoices emits the routines that plan a sum over poles.
func ruleChoices(m *machine) {
	for _, function := range []string{"Logarithm", "Root", "InverseRoot"} {
		m.procedure(fmt.Sprintf("choose[tile.%s]", function), "(plan, spectrum, rules *float64, panels int)", func() {
			m.eachPanel([]pointer{{"plan", number(m.size(planSize))}, {"spectrum", number(m.size(spectrumSize))}}, func() {
				plan, spectrum, rules := m.arg("plan"), m.arg("spectrum"), m.arg("rules")
				spread, top := m.load(m.at(spectrum, spreadColumn)), m.load(m.at(spectrum, topColumn))
				offsets := m.pattern(0)
				constant := m.broadcast(word(rules, 1))
				groups := m.let(number(fewestGroups))
				for k := 1; k < ruleCount; k++ {
					beyond := m.compare(m.broadcast(word(rules, (k-1)*ruleSize)), less, spread)
					offsets = m.choose(beyond, m.pattern(uint64(k*ruleSize)), offsets)
					constant = m.choose(beyond, m.broadcast(word(rules, k*ruleSize+1)), constant)
					m.assignIf(m.lanesOf(beyond), groups, m.let(number(fewestGroups+k)))
				}
				m.store(m.at(plan, planOffsets), offsets)
				m.storeInteger(m.at(plan, planGroups), groups)
				m.store(m.at(plan, planTop), top)
				gain := top
				if function == "Logarithm" {
					constant = m.add(constant, m.log(top))
				} else {
					scale := m.sqrt(top)
					if function == "InverseRoot" {
						scale = m.div(m.constant(1), scale)
					}
					constant, gain = m.mul(constant, scale), m.mul(top, scale)
				}
				m.store(m.at(plan, planConstant), constant)
				m.store(m.at(plan, planGain), gain)
			})
		})
	}
}
