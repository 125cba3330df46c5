package main

import "fmt"

// reflections emits the routines that write a strip of columns, starting at
// column first, of the product of the reflectors. Each pass over the strip
// finishes one reflector and starts the next.
func reflections(m *machine) {
	for count := 1; count <= maxStrip; count++ {
		m.procedure(fmt.Sprintf("reflect[%d]", count), "(strip, a, tau *float64, rowStep, n, first int)", func() {
			m.identityStrip(count)
			down := m.arg("rowStep")
			r := m.plus(m.param("first"), number(1))
			previous := m.plus(m.product(down, m.param("first")), m.param("a"))
			pending := m.zeros(count)
			finish := func(visit func(u integer, k int, x vector)) (z, u integer) {
				z = m.arg("strip")
				u = m.let(previous)
				m.repeat(m.plus(r, number(-1)), func() {
					uj := m.load(m.at(u, 0))
					for k := range count {
						x := m.load(m.at(z, k))
						m.subMul(x, pending[k], uj)
						m.store(m.at(z, k), x)
						visit(u, k, x)
					}
					m.advance(z, down)
					m.advance(u, number(m.size(1)))
				})
				return z, u
			}
			m.while(r, m.param("n"), func() {
				sums := m.zeros(count)
				var next vector
				start := func(u integer, k int, x vector) {
					if k == 0 {
						next = m.load(strided{step: down}.at(u, 1))
					}
					m.addMul(sums[k], x, next)
				}
				z, u := finish(start)
				tau := m.load(m.at(m.plus(m.product(r, number(m.size(1))), m.param("tau")), 0))
				for k := range count {
					start(u, k, m.load(m.at(z, k)))
					m.set(pending[k], m.mul(sums[k], tau))
				}
				m.advance(previous, down)
				m.advance(r, number(1))
			})
			finish(func(integer, int, vector) {})
		})
	}
}

func (m *machine) identityStrip(count int) {
	z := m.arg("strip")
	zero := m.constant(0)
	m.repeat(m.param("n"), func() {
		for k := range count {
			m.store(m.at(z, k), zero)
		}
		m.advance(z, m.param("rowStep"))
	})
	z = m.plus(m.product(m.arg("first"), m.param("rowStep")), m.param("strip"))
	for k := range count {
		m.store(m.at(z, k), m.constant(1))
		m.advance(z, m.param("rowStep"))
	}
}
