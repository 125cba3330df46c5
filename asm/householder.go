package main

import "fmt"

// The tridiagonal form of up to maxPanels panels is stored row by row: the
// panels' diagonal elements, then their elements below the diagonal.
const (
	offDiagonal = maxPanels
	bandRow     = 2 * maxPanels
)

// The reduction keeps four vectors per column j in its work array: v and w of
// the rank-two update that is still to be applied, the current reflector u,
// and the product p = A·u.
const (
	workV = iota
	workW
	workU
	workP
	workRow
)

// tridiagonalize reduces the lower triangle of a normalised panel from its last
// row upwards. Row r ends up holding the reflector I − τ[r]·u·uᵀ that acts on
// the first r coordinates. One pass over the triangle both applies the previous
// reflector and multiplies by the next, which halves the memory traffic.
func tridiagonalize(m *machine) {
	m.procedure("tridiagonalize", "(a *float64, rowStep, n int, band, tau, work *float64)", func() {
		work, zero := m.arg("work"), m.constant(0)
		m.repeat(m.param("n"), func() {
			m.store(m.at(work, workV), zero)
			m.store(m.at(work, workW), zero)
			m.advance(work, number(m.size(workRow)))
		})

		r := m.plus(m.param("n"), number(-1))
		m.while(m.let(number(1)), r, func() {
			tau := m.reflectRow(r)
			m.updateAndMultiply(r)
			m.nextUpdate(r, tau)
			m.advance(r, number(-1))
		})
		m.finishCorner(r)
	})
}

// finishCorner brings the first two rows up to date, which need no reflector. r is 1,
// or 0 if there is no second row.
func (m *machine) finishCorner(r integer) {
	a, band, work := m.arg("a"), m.arg("band"), m.arg("work")
	updated := func(row integer, i, j int) vector {
		x := m.load(m.at(row, j))
		m.subMul(x, m.load(m.at(work, i*workRow+workV)), m.at(work, j*workRow+workW))
		m.subMul(x, m.load(m.at(work, i*workRow+workW)), m.at(work, j*workRow+workV))
		return x
	}
	m.store(m.at(band, 0), updated(a, 0, 0))
	m.when(r, func() {
		second := m.plus(a, m.param("rowStep"))
		m.store(m.at(band, offDiagonal), updated(second, 1, 0))
		m.store(m.at(band, bandRow), updated(second, 1, 1))
		m.store(m.at(m.arg("tau"), 1), m.constant(0))
	})
}

// reflectRow brings row r up to date and turns it into a reflector, whose τ it
// returns.
func (m *machine) reflectRow(r integer) vector {
	p := m.plus(m.product(r, m.param("rowStep")), m.param("a"))
	work := m.arg("work")
	own := m.plus(m.product(r, number(m.size(workRow))), work)
	v, w := m.load(m.at(own, workV)), m.load(m.at(own, workW))
	updated := func(k int) vector {
		x := m.load(m.at(p, k))
		m.subMul(x, v, m.at(work, k*workRow+workW))
		m.subMul(x, w, m.at(work, k*workRow+workV))
		return x
	}
	keep := func(x vector) {
		m.store(m.at(p, 0), x)
		m.store(m.at(work, workU), x)
	}
	squares := m.constant(0)
	m.repeat(m.plus(r, number(-1)), func() {
		x := updated(0)
		keep(x)
		m.addMul(squares, x, x)
		m.advance(p, number(m.size(1)))
		m.advance(work, number(m.size(workRow)))
	})
	band := m.plus(m.product(r, number(m.size(bandRow))), m.param("band"))
	m.store(m.at(band, 0), updated(1))

	last := updated(0)
	needed := m.compare(m.constant(0x1p-400), less, squares)
	m.addMul(squares, last, last)
	norm := m.withSign(m.sqrt(squares), last)
	lead := m.add(last, norm)
	keep(lead)
	m.store(m.at(band, offDiagonal-bandRow), m.choose(needed, m.negate(norm), last))
	tau := m.choose(needed, m.div(m.constant(1), m.mul(norm, lead)), m.constant(0))
	m.store(m.at(m.plus(m.product(r, number(m.size(1))), m.param("tau")), 0), tau)
	return tau
}

// updateAndMultiply sets A −= v·wᵀ + w·vᵀ and p = A·u on the first r rows.
func (m *machine) updateAndMultiply(r integer) {
	group := m.registers / 8
	row, own, i := m.arg("a"), m.arg("work"), m.let(number(0))
	rows := m.strided(m.param("rowStep"), group)
	pass := func(count int) {
		ownColumn := func(part int) []vector {
			return each(count, func(k int) vector { return m.load(m.at(own, k*workRow+part)) })
		}
		v, w, u, sums := ownColumn(workV), ownColumn(workW), ownColumn(workU), m.zeros(count)
		visit := func(at address, k int, vj, wj, uj vector) vector {
			x := m.load(at)
			m.subMul(x, v[k], wj)
			m.subMul(x, w[k], vj)
			m.store(at, x)
			m.addMul(sums[k], x, uj)
			return x
		}
		p, work := m.let(row), m.arg("work")
		m.repeat(i, func() {
			vj, wj, uj := m.load(m.at(work, workV)), m.load(m.at(work, workW)), m.load(m.at(work, workU))
			pj := m.load(m.at(work, workP))
			for k := range count {
				m.addMul(pj, visit(rows.at(p, k), k, vj, wj, uj), u[k])
			}
			m.store(m.at(work, workP), pj)
			m.advance(p, number(m.size(1)))
			m.advance(work, number(m.size(workRow)))
		})
		for k := range count {
			for j := range k + 1 {
				if x := visit(rows.at(p, k).Offset(m.size(j)), k, v[j], w[j], u[j]); j < k {
					m.addMul(sums[j], x, u[k])
				}
			}
		}
		for k, sum := range sums {
			m.store(m.at(own, k*workRow+workP), sum)
			m.advance(row, rows.step)
		}
		m.advance(own, number(m.size(count*workRow)))
		m.advance(i, number(count))
	}
	m.while(i, m.remainder(r, group), func() { pass(1) })
	m.while(i, r, func() { pass(group) })
}

// nextUpdate sets v = u and w = τ·p − ½τ²(uᵀp)·u.
func (m *machine) nextUpdate(r integer, tau vector) {
	eachColumn := func(body func(work integer, u vector)) {
		work := m.arg("work")
		m.repeat(r, func() {
			body(work, m.load(m.at(work, workU)))
			m.advance(work, number(m.size(workRow)))
		})
	}
	along := m.constant(0)
	eachColumn(func(work integer, u vector) { m.addMul(along, u, m.at(work, workP)) })
	along = m.mul(m.mul(along, tau), m.mul(tau, m.constant(0.5)))
	eachColumn(func(work integer, u vector) {
		w := m.mul(tau, m.at(work, workP))
		m.subMul(w, along, u)
		m.store(m.at(work, workV), u)
		m.store(m.at(work, workW), w)
	})
}

// reflections emits the routines that write a strip of columns, starting at
// column first, of the product of the reflectors. Each pass over the strip
// finishes one reflector and starts the next.
func reflections(m *machine) {
	for count := 1; count <= maxStrip; count++ {
		m.procedure(fmt.Sprintf("reflect[%d]", count), "(strip, a, tau *float64, rowStep, n, first int)", func() {
			m.identityStrip(count)
			down, r := m.arg("rowStep"), m.plus(m.param("first"), number(1))
			previous := m.plus(m.product(down, m.param("first")), m.param("a"))
			pending := m.zeros(count)
			finish := func(visit func(u integer, k int, x vector)) (z, u integer) {
				z, u = m.arg("strip"), m.let(previous)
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
	z, zero := m.arg("strip"), m.constant(0)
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
