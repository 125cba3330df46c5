package main

// eachLower visits the lower triangle of the n×n panel a, and gives body each element and its mirror image.
// diagonal is 1 to include the diagonal, and 0 to leave it out.
func (m *machine) eachLower(diagonal int, body func(lower, upper address)) {
	first := m.arg("a")
	row, column, length := m.let(first), m.let(first), m.let(number(diagonal))
	m.repeat(m.param("n"), func() {
		lower, upper := m.let(row), m.let(column)
		m.repeat(length, func() {
			body(m.at(lower, 0), m.at(upper, 0))
			m.advance(lower, number(m.size(1)))
			m.advance(upper, m.param("rowStep"))
		})
		m.advance(row, m.param("rowStep"))
		m.advance(column, number(m.size(1)))
		m.advance(length, number(1))
	})
}

// flagNonFinite makes the accumulator NaN in the lanes where x is not finite.
func (m *machine) flagNonFinite(acc, x vector) { m.set(acc, m.or(acc, m.sub(x, x))) }

func triangles(m *machine) {
	const signature = "(a *float64, rowStep, n, aPanel, panels int)"
	m.byOrder("mirror", signature, func() {
		m.eachPanel(m.ownSteps("a"), func() {
			m.eachLower(0, func(lower, upper address) { m.store(upper, m.load(lower)) })
		})
	})
	m.byOrder("clearUpper", signature, func() {
		zero := m.constant(0)
		m.eachPanel(m.ownSteps("a"), func() {
			m.eachLower(0, func(_, upper address) { m.store(upper, zero) })
		})
	})
	const symmetrizeSignature = "(a *float64, rowStep, n int, largest, skew *float64, " +
		"aPanel, largestPanel, skewPanel, panels int)"
	m.byOrder("symmetrize", symmetrizeSignature, func() {
		half := m.constant(0.5)
		magnitude := m.pattern(signBit - 1)
		m.eachPanel(m.ownSteps("a", "largest", "skew"), func() {
			largest, skew, nonFinite := m.constant(0), m.constant(0), m.constant(0)
			m.eachLower(1, func(lower, upper address) {
				x := m.load(lower)
				difference := m.sub(x, upper)
				m.flagNonFinite(nonFinite, difference)
				m.set(skew, m.max(skew, m.and(difference, magnitude)))
				m.subMul(x, difference, half)
				m.set(largest, m.max(largest, m.and(x, magnitude)))
				m.store(lower, x)
				m.store(upper, x)
			})
			m.store(m.at(m.arg("largest"), 0), m.add(largest, nonFinite))
			m.store(m.at(m.arg("skew"), 0), skew)
		})
	})
	m.bandByOrder("copyLower", "(dst, a *float64, rowStep, n, dstPanel, aPanel, panels int)", func() {
		m.eachPanel(m.ownSteps("dst", "a"), func() { m.mapLower(m.load) })
	})

	// normalize writes a's lower triangle, divided by the power of two that
	// brings its largest magnitude into [1, 2), at the same place in dst.
	m.bandByOrder("normalize", "(dst, a *float64, rowStep, n int, unit *float64, dstPanel, aPanel, panels int)", func() {
		m.eachPanel(append(m.ownSteps("dst", "a"), pointer{"unit", number(m.size(1))}), func() {
			largest, nonFinite := m.constant(smallestNormal), m.constant(0)
			m.eachLower(1, func(lower, _ address) {
				x := m.load(lower)
				m.flagNonFinite(nonFinite, x)
				m.set(largest, m.max(largest, m.abs(x)))
			})
			unit, inverse := m.unitOf(largest)
			m.store(m.at(m.arg("unit"), 0), m.add(unit, nonFinite))
			m.mapLower(func(lower address) vector { return m.mul(inverse, lower) })
		})
	})
}

// unitOf returns the power of two that brings a normal number into [1, 2), and its inverse.
func (m *machine) unitOf(x vector) (unit, inverse vector) {
	unit = m.and(m.min(x, m.constant(0x1p1022)), m.pattern(0x7ff<<52))
	return unit, m.subBits(m.pattern(0x7fe<<52), unit)
}

// mapLower writes a function of each element of a's lower triangle at the same place in dst.
func (m *machine) mapLower(f func(lower address) vector) {
	gap := m.arg("dst")
	m.retreat(gap, m.param("a"))
	m.eachLower(1, func(lower, _ address) { m.store(indexed(&scalar{lower.base, lower.offset}, gap, 1), f(lower)) })
}
