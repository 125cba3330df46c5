package main

// restore undoes tridiagonalize on the lower triangle f, and mirrors the result. a and tau are
// as that routine left them. Below the rows that a reflector acts on, its u counts as zero.
func restore(m *machine) {
	const signature = "(f, a *float64, rowStep, n int, tau, work *float64, " +
		"fPanel, step, panels int, ahead uintptr, lines int)"
	m.bandByOrder("restore", signature, func() {
		pointers := append(m.stepped("step", "work", "a", "tau"), m.ownSteps("f")...)
		m.eachPanel(pointers[:1], m.clearWork)
		r := m.let(number(2))
		m.while(r, m.param("n"), func() {
			m.eachPanel(pointers, func() {
				m.fetchAhead()
				upper := m.row("a", m.plus(r, number(-1)))
				m.updateAndMultiply("f", r, reflectors{upper, false})
				m.updateBelow(r, upper)
				weight := m.weights(r)
				u := m.row("a", r)
				work := m.arg("work")
				m.repeat(r, func() {
					weight(work, m.load(m.at(u, 0)))
					m.advance(u, number(m.size(1)))
					m.advance(work, number(m.size(workRow)))
				})
			})
			m.advance(r, number(1))
		})
		m.eachPanel(pointers, m.updateAndMirror)
	})
}

// updateBelow applies the pending update to the rows from r on, and finds their next w.
func (m *machine) updateBelow(r, upper integer) {
	row := m.row("f", r)
	i := m.let(r)
	rows := m.strided(m.param("rowStep"), maxStrip)
	for _, count := range []int{maxStrip, 2, 1} {
		m.while(i, m.plus(m.param("n"), number(1-count)), func() {
			own := m.entry("work", i, workRow)
			p, q := m.let(row), m.let(upper)
			sums := m.zeros(count)
			w := each(count, func(k int) vector { return m.load(m.at(own, k*workRow+workW)) })
			m.repeat(r, func() {
				vj, uj := m.load(rows.at(q, 0)), m.load(rows.at(q, 1))
				for k, sum := range sums {
					x := m.load(rows.at(p, k))
					m.subMul(x, w[k], vj)
					m.store(rows.at(p, k), x)
					m.addMul(sum, x, uj)
				}
				m.advance(p, number(m.size(1)))
				m.advance(q, number(m.size(1)))
			})
			tau := m.load(m.at(m.entry("tau", r, 1), 0))
			for k, sum := range sums {
				m.store(m.at(own, k*workRow+workW), m.mul(tau, sum))
				m.advance(row, rows.step)
			}
			m.advance(i, number(count))
		})
	}
}

// updateAndMirror applies the last update, and writes both triangles.
func (m *machine) updateAndMirror() {
	last := m.row("a", m.plus(m.param("n"), number(-1)))
	row, column := m.arg("f"), m.arg("f")
	i := m.let(number(0))
	m.while(i, m.param("n"), func() {
		v := m.load(m.at(m.plus(m.product(i, number(m.size(1))), last), 0))
		w := m.load(m.at(m.entry("work", i, workRow), workW))
		lower, upper, q := m.let(row), m.let(column), m.let(last)
		work := m.arg("work")
		m.advance(i, number(1))
		m.repeat(i, func() {
			x := m.load(m.at(lower, 0))
			m.subMul(x, v, m.at(work, workW))
			m.subMul(x, w, m.at(q, 0))
			m.store(m.at(lower, 0), x)
			m.store(m.at(upper, 0), x)
			m.advance(lower, number(m.size(1)))
			m.advance(upper, m.param("rowStep"))
			m.advance(q, number(m.size(1)))
			m.advance(work, number(m.size(workRow)))
		})
		m.advance(row, m.param("rowStep"))
		m.advance(column, number(m.size(1)))
	})
}
