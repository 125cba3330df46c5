package main

import "fmt"

// cholesky factors a panel column by column. Alongside it solves L·y = b, where
// b is ±√diag(a) with each sign chosen to enlarge y, and reports ‖y‖².
func cholesky(m *machine) {
	m.procedure("cholesky", "(a *float64, rowStep, n int, y, growth *float64)", func() {
		pivotRow, j := m.arg("a"), m.let(number(0))
		rows := m.strided(m.param("rowStep"), maxStrip)
		growth := m.constant(0)
		m.while(j, m.param("n"), func() {
			p, y := m.let(pivotRow), m.arg("y")
			squares, probe := m.constant(0), m.constant(0)
			m.repeat(j, func() {
				x := m.load(m.at(p, 0))
				m.addMul(squares, x, x)
				m.addMul(probe, x, m.at(y, 0))
				m.advance(p, number(m.size(1)))
				m.advance(y, number(m.size(1)))
			})
			diagonal := m.load(m.at(p, 0))
			pivot := m.sqrt(m.sub(diagonal, squares))
			inverse := m.div(m.constant(1), pivot)
			m.store(m.at(p, 0), pivot)

			// Halving the exponent field gives the square root to within 6%.
			roughRoot := m.addBits(m.shiftRight(diagonal, 1), m.pattern(0x3ff<<51))
			probe = m.mul(m.add(probe, m.withSign(roughRoot, probe)), inverse)
			m.store(m.at(y, 0), m.negate(probe))
			m.addMul(growth, probe, probe)

			row, i := m.plus(pivotRow, rows.step), m.plus(j, number(1))
			for _, count := range []int{maxStrip, 1} {
				m.while(i, m.plus(m.param("n"), number(1-count)), func() {
					p, q := m.let(pivotRow), m.let(row)
					sums := m.zeros(count)
					m.repeat(j, func() {
						x := m.load(m.at(p, 0))
						for k, sum := range sums {
							m.addMul(sum, x, rows.at(q, k))
						}
						m.advance(p, number(m.size(1)))
						m.advance(q, number(m.size(1)))
					})
					for k, sum := range sums {
						m.store(rows.at(q, k), m.mul(m.sub(m.load(rows.at(q, k)), sum), inverse))
						m.advance(row, rows.step)
					}
					m.advance(i, number(count))
				})
			}
			m.advance(pivotRow, rows.step)
			m.advance(j, number(1))
		})
		m.store(m.at(m.arg("growth"), 0), growth)
	})
}

// solves emits forward substitution for strips of one to maxStrip columns.
func solves(m *machine) {
	for count := 1; count <= maxStrip; count++ {
		m.procedure(fmt.Sprintf("solve[%d]", count), "(l, b *float64, lRow, bRow, bCol, n int)", func() {
			row, i, down := m.arg("l"), m.let(number(0)), m.arg("bRow")
			cols := m.strided(m.param("bCol"), count)
			m.while(i, m.param("n"), func() {
				p, x := m.let(row), m.arg("b")
				sums := m.zeros(count)
				m.repeat(i, func() {
					factor := m.load(m.at(p, 0))
					for k, sum := range sums {
						m.addMul(sum, factor, cols.at(x, k))
					}
					m.advance(p, number(m.size(1)))
					m.advance(x, down)
				})
				inverse := m.div(m.constant(1), m.at(p, 0))
				for k, sum := range sums {
					m.store(cols.at(x, k), m.mul(m.sub(m.load(cols.at(x, k)), sum), inverse))
				}
				m.advance(row, m.param("lRow"))
				m.advance(i, number(1))
			})
		})
	}
}
