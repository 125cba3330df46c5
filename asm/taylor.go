package main

// taylor emits the routine that sets the lower triangle a to the exponential of the band, by Horner's rule.
// kernel/plain_function.go is its portable twin. Each of the count terms is a coefficient, and the radius of the
// spectrum above which it is needed. The argument terms points past the highest. A lane uses zero for the terms
// that it does not need, and every sum starts from +0, so its bits do not depend on the other lanes.
func taylor(m *machine) {
	const signature = "(a *float64, rowStep, n int, band, plan, terms *float64, " +
		"count, reach, aPanel, panels int, ahead uintptr, lines int)"
	m.bandByOrder("taylor", signature, func() {
		pointers := append(m.ownSteps("a"), m.bandPointer(), pointer{"plan", number(m.size(planSize))})
		m.eachPanel(pointers, func() {
			zero := m.constant(0)
			band := m.arg("band")
			centre := m.load(m.at(m.arg("plan"), planConstant))
			m.eachLower(1, func(lower, _ address) { m.store(lower, zero) })
			m.repeat(m.param("n"), func() {
				m.store(m.at(band, 0), m.sub(m.load(m.at(band, 0)), centre))
				m.advance(band, number(m.size(bandRow)))
			})
		})
		m.repeat(m.slot("count"), func() {
			m.retreat(m.slot("terms"), number(16))
			m.eachPanel(pointers, func() {
				m.fetchAhead()
				m.hornerStep()
			})
			m.advance(m.slot("reach"), number(1))
		})
		m.eachPanel(pointers, func() {
			scale := m.exp(m.load(m.at(m.arg("plan"), planConstant)))
			m.eachLower(1, func(lower, _ address) { m.store(lower, m.mul(scale, lower)) })
		})
	})
}

// hornerStep sets F = c·I + T·F, up to "reach" rows below the diagonal.
func (m *machine) hornerStep() {
	terms := m.arg("terms")
	zero := m.constant(0)
	needed := m.compare(m.broadcast(word(terms, 1)), less, m.load(m.at(m.arg("plan"), planGain)))
	coefficient := m.choose(needed, m.broadcast(word(terms, 0)), zero)
	j := m.arg("n")
	below := m.let(number(0))
	down := m.arg("rowStep")
	corner := m.plus(m.row("a", j), m.product(j, number(m.size(1))))
	bandAtCorner := m.entry("band", j, bandRow)
	m.while(m.let(number(0)), j, func() {
		m.advance(j, number(-1))
		m.retreat(corner, down)
		m.retreat(corner, number(m.size(1)))
		m.retreat(bandAtCorner, number(m.size(bandRow)))
		p, band := m.let(corner), m.let(bandAtCorner)
		sum := m.clone(coefficient)
		m.when(j, func() { m.addMul(sum, m.load(m.at(band, offDiagonal-bandRow)), m.at(p, -1)) })
		own := m.load(m.at(p, 0))
		length := m.let(below)
		if m.fixed == nil {
			m.atMost(length, m.arg("reach"))
		}
		m.repeat(length, func() {
			e, next := m.load(m.at(band, offDiagonal)), m.load(indexed(p, down, 1))
			m.addMul(sum, own, m.at(band, 0))
			m.addMul(sum, e, next)
			m.store(m.at(p, 0), sum)
			m.mulAdd(own, e, zero)
			m.set(sum, own)
			m.set(own, next)
			m.advance(p, down)
			m.advance(band, number(m.size(bandRow)))
		})
		m.addMul(sum, own, m.at(band, 0))
		m.store(m.at(p, 0), sum)
		m.advance(below, number(1))
	})
}
