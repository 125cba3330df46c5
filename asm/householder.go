package main

// The tridiagonal form of up to maxPanels panels is stored row by row: the
// panels' diagonal elements, then their elements below the diagonal.
const (
	offDiagonal = maxPanels
	bandRow     = 2 * maxPanels
)

// A reflector I − τ·u·uᵀ on both sides of A is the update A −= u·wᵀ + w·uᵀ, where p = A·u and
// w = τ·p − ½τ²(uᵀp)·u. One pass over the triangle both applies the previous reflector, v, and
// multiplies by the next, which halves the memory traffic. The work array holds ½τ²(uᵀp), and
// then w and p for each column.
const (
	workCorrection = -1
	workW          = 0
	workP          = 1
	workRow        = 2
)

// reflectors says where v and u lie: in neighbouring rows, of which upper points to the first.
type reflectors struct {
	upper    integer
	uIsFirst bool
}

func (m *machine) bandPointer() pointer { return pointer{"band", number(m.size(1))} }

// row returns the address of a row of the given argument.
func (m *machine) row(name string, r integer) integer {
	return m.plus(m.product(r, m.param("rowStep")), m.param(name))
}

// entry returns the address of entry r of the named argument, an array whose entries take the given vectors.
func (m *machine) entry(name string, r integer, vectors int) integer {
	return m.plus(m.product(r, number(m.size(vectors))), m.param(name))
}

// clearWork makes the pending update zero.
func (m *machine) clearWork() {
	work := m.arg("work")
	zero := m.constant(0)
	m.store(m.at(work, workCorrection), zero)
	m.repeat(m.param("n"), func() {
		m.store(m.at(work, workW), zero)
		m.store(m.at(work, workP), zero)
		m.advance(work, number(m.size(workRow)))
	})
}

// weights returns the function that finds and stores an element of w, for the reflector of row r.
func (m *machine) weights(r integer) func(work integer, u vector) vector {
	tau, correction := m.load(m.at(m.entry("tau", r, 1), 0)), m.load(m.at(m.arg("work"), workCorrection))
	return func(work integer, u vector) vector {
		w := m.mul(tau, m.at(work, workP))
		m.subMul(w, correction, u)
		m.store(m.at(work, workW), w)
		return w
	}
}

// tridiagonalize reduces lower triangles from their last row upwards. Row r ends up holding
// the u that acts on the first r coordinates, and then a zero. a has a row n of zeros, and tau
// a zero there.
func tridiagonalize(m *machine) {
	const signature = "(a *float64, rowStep, n int, band, tau, work *float64, step, panels int, ahead uintptr, lines int)"
	m.bandByOrder("tridiagonalize", signature, func() {
		pointers := m.stepped("step", "a", "tau", "work")
		m.eachPanel(pointers[2:], m.clearWork)
		r := m.plus(m.param("n"), number(-1))
		withBand := append(pointers, m.bandPointer())
		m.while(m.let(number(1)), r, func() {
			m.eachPanel(withBand, func() {
				m.fetchAhead()
				m.reflectRow(r)
			})
			m.eachPanel(pointers, func() { m.updateAndMultiply("a", r, reflectors{m.row("a", r), true}) })
			m.advance(r, number(-1))
		})
		m.eachPanel(withBand, func() { m.finishCorner(r) })
	})
}

// finishCorner brings the first two rows up to date, which need no reflector. r is 1,
// or 0 if there is no second row.
func (m *machine) finishCorner(r integer) {
	a, band, work := m.arg("a"), m.arg("band"), m.arg("work")
	next := m.plus(r, number(1))
	weight := m.weights(next)
	v := m.row("a", next)
	updated := func(at address, vi, wi, vj, wj vector) vector {
		x := m.load(at)
		m.subMul(x, vi, wj)
		m.subMul(x, wi, vj)
		return x
	}
	v0 := m.load(m.at(v, 0))
	zero := m.constant(0)
	w0 := weight(work, v0)
	m.store(m.at(band, 0), updated(m.at(a, 0), v0, w0, v0, w0))
	m.when(r, func() {
		second := m.plus(a, m.param("rowStep"))
		v1 := m.load(m.at(v, 1))
		w1 := weight(m.plus(work, number(m.size(workRow))), v1)
		m.store(m.at(band, offDiagonal), updated(m.at(second, 0), v1, w1, v0, w0))
		m.store(m.at(band, bandRow), updated(m.at(second, 1), v1, w1, v1, w1))
		m.store(m.at(m.arg("tau"), 1), zero)
		m.store(m.at(second, 0), zero)
		m.store(m.at(second, 1), zero)
	})
	m.store(m.at(m.entry("band", m.plus(m.param("n"), number(-1)), bandRow), offDiagonal), zero)
}

// reflectRow finishes the w of the row below r, brings row r up to date, and turns it into a
// reflector.
func (m *machine) reflectRow(r integer) {
	p := m.row("a", r)
	work, down := m.arg("work"), m.arg("rowStep")
	weight := m.weights(m.plus(r, number(1)))
	own := m.plus(m.product(r, number(m.size(1))), p)
	v := m.load(indexed(own, down, 1))
	w := weight(m.entry("work", r, workRow), v)
	diagonal := m.load(m.at(own, 0))
	m.subMul(diagonal, v, m.add(w, w))
	m.store(m.at(own, 0), m.constant(0))
	m.store(m.at(m.entry("band", r, bandRow), 0), diagonal)

	updated := func() vector {
		x, vj := m.load(m.at(p, 0)), m.load(indexed(p, down, 1))
		m.subMul(x, w, vj)
		m.subMul(x, v, weight(work, vj))
		return x
	}
	squares := m.constant(0)
	m.repeat(m.plus(r, number(-1)), func() {
		x := updated()
		m.store(m.at(p, 0), x)
		m.addMul(squares, x, x)
		m.advance(p, number(m.size(1)))
		m.advance(work, number(m.size(workRow)))
	})
	last := updated()
	needed := m.compare(m.constant(0x1p-600), less, squares)
	m.addMul(squares, last, last)
	norm := m.withSign(m.sqrt(squares), last)
	lead := m.add(last, norm)
	m.store(m.at(p, 0), lead)
	m.store(m.at(m.entry("band", r, bandRow), offDiagonal-bandRow), m.choose(needed, m.negate(norm), last))
	m.store(m.at(m.entry("tau", r, 1), 0), m.choose(needed, m.div(m.constant(1), m.mul(norm, lead)), m.constant(0)))
}

// updateAndMultiply applies the pending update to the first r rows of the named triangle, and
// finds p and ½τ²(uᵀp) for the reflector of row r.
func (m *machine) updateAndMultiply(name string, r integer, pair reflectors) {
	group := m.registers / 8
	row := m.arg(name)
	i := m.let(number(0))
	rows := m.strided(m.param("rowStep"), group)
	dot := m.constant(0)
	vAndU := func(p integer, k int) (v, u vector) {
		v, u = m.load(rows.at(p, 0).plus(m.size(k))), m.load(rows.at(p, 1).plus(m.size(k)))
		if pair.uIsFirst {
			return u, v
		}
		return v, u
	}
	pass := func(count int) {
		own := m.entry("work", i, workRow)
		ownPair := m.plus(m.product(i, number(m.size(1))), pair.upper)
		v, u := make([]vector, count), make([]vector, count)
		sums := m.zeros(count)
		w := each(count, func(k int) vector {
			v[k], u[k] = vAndU(ownPair, k)
			return m.load(m.at(own, k*workRow+workW))
		})
		visit := func(at address, k int, vj, wj, uj vector) vector {
			x := m.load(at)
			m.subMul(x, v[k], wj)
			m.subMul(x, w[k], vj)
			m.store(at, x)
			m.addMul(sums[k], x, uj)
			return x
		}
		p, q := m.let(row), m.let(pair.upper)
		work := m.arg("work")
		m.repeat(i, func() {
			vj, uj := vAndU(q, 0)
			wj, pj := m.load(m.at(work, workW)), m.load(m.at(work, workP))
			for k := range count {
				m.addMul(pj, visit(rows.at(p, k), k, vj, wj, uj), u[k])
			}
			m.store(m.at(work, workP), pj)
			m.advance(p, number(m.size(1)))
			m.advance(q, number(m.size(1)))
			m.advance(work, number(m.size(workRow)))
		})
		// What lies left of the diagonal block counts twice in uᵀp.
		outside := each(count, func(k int) vector { return m.clone(sums[k]) })
		for k := range count {
			for j := range k + 1 {
				x := visit(rows.at(p, k).plus(m.size(j)), k, v[j], w[j], u[j])
				if j < k {
					m.addMul(sums[j], x, u[k])
				}
			}
		}
		for k, sum := range sums {
			m.store(m.at(work, k*workRow+workP), sum)
			m.addMul(dot, u[k], m.add(sum, outside[k]))
			m.advance(row, rows.step)
		}
		m.advance(i, number(count))
	}
	m.while(i, m.remainder(r, 2), func() { pass(1) })
	if group > 2 {
		m.while(i, m.remainder(r, group), func() { pass(2) })
	}
	m.while(i, r, func() { pass(group) })
	tau := m.load(m.at(m.entry("tau", r, 1), 0))
	m.store(m.at(m.arg("work"), workCorrection), m.mul(m.mul(dot, tau), m.mul(tau, m.constant(0.5))))
}
