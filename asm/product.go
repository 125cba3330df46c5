package main

import "fmt"

// products emits, for every block size, the routine that computes a row of
// such blocks of c = a·b, as mul[shared][rows][cols]. The shared variants read one
// lane of a for all.
func products(m *machine) {
	for shared, loadLeft := range []func(address) vector{m.load, m.broadcast} {
		for rows := 1; rows <= m.block; rows++ {
			for cols := 1; cols <= m.block; cols++ {
				m.procedure(fmt.Sprintf("mul[%d][%d][%d]", shared, rows, cols),
					"(c, a, b *float64, cRow, cCol, aRow, aCol, bRow, bCol, depth, blocks, cPanel, aPanel, bPanel, panels int)",
					func() { m.eachPanel(m.ownSteps("c", "a", "b"), func() { m.productRow(rows, cols, loadLeft) }) })
			}
		}
	}
}

func (m *machine) productRow(rows, cols int, loadLeft func(address) vector) {
	c, b := m.arg("c"), m.arg("b")
	aRows, bCols := m.strided(m.param("aRow"), rows), m.strided(m.param("bCol"), cols)
	m.repeat(m.param("blocks"), func() {
		sums := m.zeros(rows * cols)
		left := m.arg("a")
		right := m.let(b)
		m.repeat(m.param("depth"), func() {
			column := each(rows, func(i int) vector { return loadLeft(aRows.at(left, i)) })
			for j := range cols {
				x := m.load(bCols.at(right, j))
				for i := range rows {
					m.addMul(sums[j*rows+i], column[i], x)
				}
			}
			m.advance(left, m.param("aCol"))
			m.advance(right, m.param("bRow"))
		})
		for j := range cols {
			out := m.let(c)
			for i := range rows {
				m.store(m.at(out, 0), sums[j*rows+i])
				m.advance(out, m.param("cRow"))
			}
			m.advance(c, m.param("cCol"))
			m.advance(b, m.param("bCol"))
		}
	})
}
