package main

// bandForms emits the routine for maxStrip rows of tile.Bander's BandForms. The rows' recurrences are
// independent, so each hides the others' latency.
func bandForms(m *machine) {
	const signature = "(dst, signal, multipliers, weights *float64, dstRow, signalRow, rowStep, n, vectors int)"
	m.procedure("bandForms", signature, func() {
		dst, column := m.arg("dst"), m.arg("signal")
		rows := m.strided(m.param("rowStep"), maxStrip)
		m.repeat(m.param("vectors"), func() {
			z, sums := m.zeros(maxStrip), m.zeros(maxStrip)
			signal, multipliers, weights := m.let(column), m.arg("multipliers"), m.arg("weights")
			m.repeat(m.param("n"), func() {
				x := m.load(m.at(signal, 0))
				for r := range maxStrip {
					m.mulAdd(z[r], m.broadcast(rows.at(multipliers, r)), x)
					m.addMul(sums[r], m.mul(z[r], z[r]), m.broadcast(rows.at(weights, r)))
				}
				m.advance(signal, m.param("signalRow"))
				m.advance(multipliers, number(m.size(1)))
				m.advance(weights, number(m.size(1)))
			})
			out := m.let(dst)
			for _, sum := range sums {
				m.store(m.at(out, 0), sum)
				m.advance(out, m.param("dstRow"))
			}
			m.advance(dst, number(m.size(1)))
			m.advance(column, number(m.size(1)))
		})
	})
}
