package main

// These routines take the real form of a Hermitian matrix of order n, as package geom lays it out,
// to a real tridiagonal of order n and back. That is half the arithmetic of the real form itself.
//
// In z, a row of a triangle has n real parts and then n imaginary ones. tau and work are laid out alike. The
// reflectors are I − τ·u·uᴴ with a complex τ, which leaves every off-diagonal element real.

// planar is the two parts of a complex vector.
type planar struct{ re, im vector }

// hermitian emits operations on complex numbers whose parts lie gap bytes apart.
type hermitian struct {
	*machine
	gap integer
}

func (m *machine) hermitian() hermitian {
	return hermitian{m, m.product(m.param("n"), number(m.size(1)))}
}

func (h hermitian) get(p integer) planar {
	return planar{h.load(h.at(p, 0)), h.load(indexed(p, h.gap, 1))}
}

func (h hermitian) put(p integer, z planar) {
	h.store(h.at(p, 0), z.re)
	h.store(indexed(p, h.gap, 1), z.im)
}

// eachElement runs body count times, and moves the pointers on by an element after each.
func (h hermitian) eachElement(count source, body func(), pointers ...integer) {
	h.repeat(count, func() {
		body()
		for _, p := range pointers {
			h.advance(p, number(h.size(1)))
		}
	})
}

// times returns a·b, or with conjugate ā·b.
func (h hermitian) times(a, b planar, conjugate bool) planar {
	z := planar{h.mul(a.re, b.re), h.mul(a.re, b.im)}
	first, second := h.subMul, h.addMul
	if conjugate {
		first, second = second, first
	}
	first(z.re, a.im, b.im)
	second(z.im, a.im, b.re)
	return z
}

// subOuter sets x −= a·b̄.
func (h hermitian) subOuter(x, a, b planar) {
	h.subMul(x.re, a.re, b.re)
	h.subMul(x.im, a.im, b.re)
	h.subMul(x.re, a.im, b.im)
	h.addMul(x.im, a.re, b.im)
}

// rowTimes returns the product of count elements from row on with those from u on, and moves all
// the pointers past them. visit, if not nil, is called on each element of the row.
func (h hermitian) rowTimes(count source, row, u integer, visit func(x planar), others ...integer) planar {
	sums := h.zeros(4)
	h.eachElement(count, func() {
		x, uj := h.get(row), h.get(u)
		for k, pair := range [][2]vector{{x.re, uj.re}, {x.im, uj.im}, {x.re, uj.im}, {x.im, uj.re}} {
			h.addMul(sums[k], pair[0], pair[1])
		}
		if visit != nil {
			visit(x)
		}
	}, append(others, row, u)...)
	return planar{h.sub(sums[0], sums[1]), h.add(sums[2], sums[3])}
}

func hermitians(m *machine) {
	// Row r of z ends up holding the u that acts on the first r coordinates.
	const reduceSignature = "(z, a *float64, rowStep, n int, band, tau, work *float64, " +
		"step, aPanel, panels int, ahead uintptr, lines int)"
	m.procedure("reduceHermitian", reduceSignature, func() {
		h := m.hermitian()
		pointers := m.stepped("step", "z", "tau", "work")
		m.eachPanel(append(m.ownSteps("a"), pointers[0]), h.project)
		r := m.plus(m.param("n"), number(-1))
		withBand := append(pointers, m.bandPointer())
		m.while(m.let(number(0)), r, func() {
			m.eachPanel(withBand, func() {
				m.fetchAhead()
				h.makeReflector(r)
			})
			m.eachPanel(pointers, func() { h.reflect("z", r, false) })
			m.advance(r, number(-1))
		})
		m.eachPanel(withBand, func() {
			m.store(m.at(m.arg("band"), 0), m.load(m.at(m.arg("z"), 0)))
			m.store(m.at(m.entry("band", m.arg("n"), bandRow), offDiagonal-bandRow), m.constant(0))
		})
	})

	// f has a real lower triangle in z's layout, and is destroyed. dst gets the real form.
	const restoreSignature = "(dst, f, z *float64, rowStep, n int, tau, work *float64, " +
		"dstPanel, step, panels int, ahead uintptr, lines int)"
	m.procedure("restoreHermitian", restoreSignature, func() {
		h := m.hermitian()
		pointers := m.stepped("step", "f", "z", "tau", "work")
		m.eachPanel(pointers[:1], func() {
			zero := m.constant(0)
			h.eachRow("f", m.param("n"), func(row, i integer) {
				h.eachElement(m.plus(i, number(1)), func() { m.store(indexed(row, h.gap, 1), zero) }, row)
			})
		})
		r := m.let(number(1))
		m.while(r, m.param("n"), func() {
			m.eachPanel(pointers, func() {
				m.fetchAhead()
				h.reflect("f", r, true)
				h.reflectBelow(r)
			})
			m.advance(r, number(1))
		})
		m.eachPanel(append(m.ownSteps("dst"), pointers[0]), h.embed)
	})
}

// eachRow gives body a pointer of its own to each of the first rows of the named triangle.
func (h hermitian) eachRow(name string, rows source, body func(row, i integer)) {
	row := h.arg(name)
	i := h.let(number(0))
	h.while(i, rows, func() {
		body(h.let(row), i)
		h.advance(row, h.param("rowStep"))
		h.advance(i, number(1))
	})
}

// project averages the two copies of each part in a's lower triangle. Either alone would turn
// rounding that only stretches the matrix into an error in its small eigenvalues.
func (h hermitian) project() {
	blocks, down := h.arg("a"), h.arg("rowStep")
	half := h.constant(0.5)
	h.eachRow("z", h.param("n"), func(row, i integer) {
		upper := h.let(blocks)
		lower := h.plus(blocks, down)
		mean := func() vector { return h.mul(h.add(h.load(h.at(upper, 0)), h.at(lower, 1)), half) }
		h.eachElement(i, func() {
			h.put(row, planar{mean(), h.mul(h.sub(h.load(h.at(lower, 0)), h.at(upper, 1)), half)})
			h.advance(upper, number(h.size(2)))
			h.advance(lower, number(h.size(2)))
		}, row)
		h.put(row, planar{mean(), h.constant(0)})
		h.advance(blocks, down)
		h.advance(blocks, down)
	})
}

// embed writes both triangles of the real form of f.
func (h hermitian) embed() {
	rows, columns, down := h.arg("dst"), h.arg("dst"), h.arg("rowStep")
	block := func(p integer, re, above, below vector) {
		h.store(h.at(p, 0), re)
		h.store(h.at(p, 1), above)
		h.store(indexed(p, down, 1), below)
		h.store(h.after(indexed(p, down, 1), 1), re)
	}
	h.eachRow("f", h.param("n"), func(row, i integer) {
		lower, upper := h.let(rows), h.let(columns)
		h.eachElement(i, func() {
			x := h.get(row)
			minus := h.negate(x.im)
			block(lower, x.re, minus, x.im)
			block(upper, x.re, x.im, minus)
			h.advance(lower, number(h.size(2)))
			h.advance(upper, down)
			h.advance(upper, down)
		}, row)
		zero := h.constant(0)
		block(lower, h.load(h.at(row, 0)), zero, zero)
		h.advance(rows, down)
		h.advance(rows, down)
		h.advance(columns, number(h.size(2)))
	})
}

// makeReflector turns row r into u, which starts as the column above the diagonal: the row's conjugate.
func (h hermitian) makeReflector(r integer) {
	p := h.row("z", r)
	squares := h.zeros(2)
	h.eachElement(h.plus(r, number(-1)), func() {
		x := h.get(p)
		h.store(indexed(p, h.gap, 1), h.negate(x.im))
		h.addMul(squares[0], x.re, x.re)
		h.addMul(squares[1], x.im, x.im)
	}, p)
	last := h.get(p)
	band := h.entry("band", r, bandRow)
	total := h.add(squares[0], squares[1])
	h.addMul(total, last.im, last.im)
	needed := h.compare(h.constant(0x1p-600), less, total)
	h.addMul(total, last.re, last.re)
	norm := h.withSign(h.sqrt(total), last.re)
	lead := planar{h.add(last.re, norm), h.negate(last.im)}
	h.put(p, lead)
	h.store(h.at(band, 0), h.load(h.at(p, 1)))
	h.store(h.at(band, offDiagonal-bandRow), h.choose(needed, h.negate(norm), last.re))
	gain := h.div(h.constant(1), h.mul(norm, h.dot([]vector{lead.re, lead.im}, lead.re, lead.im)))
	h.put(h.entry("tau", r, 1), planar{h.mulWhere(needed, lead.re, gain), h.mulWhere(needed, lead.im, gain)})
}

// reflect sets A −= w·uᴴ + u·wᴴ in the first r rows of the named triangle, with p = A·u and
// w = τ·p − ½|τ|²(uᴴp)·u. To undo the reflector it takes τ's conjugate. The imaginary parts on the
// diagonal are never read.
func (h hermitian) reflect(name string, r integer, undo bool) {
	first := h.row("z", r)
	h.eachRow(name, r, func(row, i integer) {
		u := h.let(first)
		p := h.arg("work")
		own := h.get(h.plus(h.product(i, number(h.size(1))), first))
		sum := h.rowTimes(i, row, u, func(x planar) {
			pj := h.get(p)
			h.addMul(pj.re, x.re, own.re)
			h.addMul(pj.im, x.re, own.im)
			h.addMul(pj.re, x.im, own.im)
			h.subMul(pj.im, x.im, own.re)
			h.put(p, pj)
		}, p)
		diagonal := h.load(h.at(row, 0))
		h.addMul(sum.re, diagonal, own.re)
		h.addMul(sum.im, diagonal, own.im)
		h.put(p, sum)
	})

	u := h.let(first)
	p := h.arg("work")
	dot := h.zeros(2)
	h.eachElement(r, func() {
		uj, pj := h.get(u), h.get(p)
		h.addMul(dot[0], uj.re, pj.re)
		h.addMul(dot[1], uj.im, pj.im)
	}, u, p)
	tau := h.get(h.entry("tau", r, 1))
	halved := h.mul(h.add(dot[0], dot[1]), h.constant(0.5))
	gain := h.dot([]vector{h.mul(halved, tau.re), h.mul(halved, tau.im)}, tau.re, tau.im)
	u = h.let(first)
	p = h.arg("work")
	h.eachElement(r, func() {
		w := h.times(tau, h.get(p), undo)
		uj := h.get(u)
		h.subMul(w.re, gain, uj.re)
		h.subMul(w.im, gain, uj.im)
		h.put(p, w)
	}, u, p)

	h.eachRow(name, r, func(row, i integer) {
		u := h.let(first)
		w := h.arg("work")
		ui, wi := h.get(h.plus(h.product(i, number(h.size(1))), first)), h.get(h.entry("work", i, 1))
		h.eachElement(h.plus(i, number(1)), func() {
			x := h.get(row)
			h.subOuter(x, wi, h.get(u))
			h.subOuter(x, ui, h.get(w))
			h.put(row, x)
		}, row, u, w)
	})
}

// reflectBelow undoes the reflector of row r in the first r columns of f's other rows.
func (h hermitian) reflectBelow(r integer) {
	first, row := h.row("z", r), h.row("f", r)
	tau := h.get(h.entry("tau", r, 1))
	rows := h.arg("n")
	h.retreat(rows, r)
	h.repeat(rows, func() {
		w := h.times(tau, h.rowTimes(r, h.let(row), h.let(first), nil), true)
		p, u := h.let(row), h.let(first)
		h.eachElement(r, func() {
			x := h.get(p)
			h.subOuter(x, w, h.get(u))
			h.put(p, x)
		}, p, u)
		h.advance(row, h.param("rowStep"))
	})
}
