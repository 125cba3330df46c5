package main

import "fmt"

// singleFunctions emits the functions of one tridiagonal T, with diagonal d and couplings e.
// plain_function.go in package kernel has the formulas.
func singleFunctions(m *machine) {
	// factorPoles has a pole in each lane. Row i of ratios gets l = −e/D, and row i of
	// diagonals the weighted Gᵢᵢ.
	m.procedure("factorPoles", "(ratios, diagonals, shifts, weights, d, e *float64, rowStep, n int)", m.factorPoles)

	// sumPoles[k] adds the terms of 4k poles to a vector of columns of the upper triangle. The
	// pointers are to the last row of its diagonal block, above which lie the given blocks. It
	// stops once the terms are negligible, before they can become subnormal.
	for groups := 1; groups <= 2; groups++ {
		m.procedure(fmt.Sprintf("sumPoles[%d]", groups),
			"(f, ratios, diagonals *float64, fRow, rowStep, blocks int, negligible float64)", func() { m.sumPoles(4 * groups) })
	}

	// hornerStep sets f = T·f + coefficient·identity on some rows of a vector of columns. f is
	// zero in the row above, and is read in the row below. identity's rows are adjacent.
	m.procedure("hornerStep", "(f, identity, d, e *float64, fRow, rows int, coefficient float64)", func() {
		f, identity, d, e, down := m.arg("f"), m.arg("identity"), m.arg("d"), m.arg("e"), m.arg("fRow")
		coefficient := m.broadcast(m.slot("coefficient"))
		above := m.constant(0)
		i := m.let(number(0))
		m.while(i, m.param("rows"), func() {
			own := m.load(m.at(f, 0))
			coupling := m.broadcast(element(e, i))
			sum := m.mul(coupling, indexed(f, down, 1))
			m.addMul(sum, own, m.broadcast(element(d, i)))
			sum = m.add(sum, above)
			m.addMul(sum, coefficient, m.at(identity, 0))
			m.store(m.at(f, 0), sum)
			m.set(above, m.mul(coupling, own))
			m.advance(f, down)
			m.advance(identity, number(m.size(1)))
			m.advance(i, number(1))
		})
	})
}

// factorPoles takes each row through all the vectors of poles, so that their divisions overlap.
// The row before the first of ratios, and that after the last of diagonals, must be zero.
func (m *machine) factorPoles() {
	ratios, diagonals, d, e, step := m.arg("ratios"), m.arg("diagonals"), m.arg("d"), m.arg("e"), m.arg("rowStep")
	eachPoleVector := func(body func(at func(row integer) address)) {
		offset := m.let(number(0))
		m.while(offset, step, func() {
			body(func(row integer) address { return indexed(row, offset, 1) })
			m.advance(offset, number(m.size(1)))
		})
	}
	shifts, weights := m.arg("shifts"), m.arg("weights")
	above := m.constant(0)
	m.repeat(m.param("n"), func() {
		diagonal, coupling := m.broadcast(word(d, 0)), m.broadcast(word(e, 0))
		previous := m.let(ratios)
		m.retreat(previous, step)
		eachPoleVector(func(at func(integer) address) {
			pivot := m.add(diagonal, at(shifts))
			m.addMul(pivot, above, at(previous))
			inverse := m.div(m.constant(1), pivot)
			m.store(at(ratios), m.mul(m.negate(coupling), inverse))
			m.store(at(diagonals), m.mul(inverse, at(weights)))
		})
		m.set(above, coupling)
		m.advance(ratios, step)
		m.advance(diagonals, step)
		m.advance(d, number(8))
		m.advance(e, number(8))
	})
	m.repeat(m.param("n"), func() {
		below := m.let(diagonals)
		m.retreat(ratios, step)
		m.retreat(diagonals, step)
		eachPoleVector(func(at func(integer) address) {
			l, g := m.load(at(ratios)), m.load(at(diagonals))
			m.addMul(g, m.mul(l, l), at(below))
			m.store(at(diagonals), g)
		})
	})
}

func (m *machine) sumPoles(poles int) {
	f, ratios, diagonals := m.arg("f"), m.arg("ratios"), m.arg("diagonals")
	terms, sum := m.zeros(poles), m.constant(0)
	addRowAbove := func(adjust func(k int)) {
		for k, term := range terms {
			m.set(term, m.mul(term, m.broadcast(word(ratios, k))))
			adjust(k)
		}
		m.set(sum, m.sumInPairs(terms))
		m.store(m.at(f, 0), m.add(sum, m.at(f, 0)))
		m.retreat(f, m.param("fRow"))
		m.retreat(ratios, m.param("rowStep"))
	}
	// Each column starts at its diagonal.
	lane := m.constant(float64(m.width))
	m.repeat(number(m.width), func() {
		m.set(lane, m.sub(lane, m.constant(1)))
		starts := m.choose(m.compare(m.laneNumbers(), equal, lane), m.constant(1), m.constant(0))
		addRowAbove(func(k int) { m.addMul(terms[k], starts, m.broadcast(word(diagonals, k))) })
		m.retreat(diagonals, m.param("rowStep"))
	})
	done := m.let(number(0))
	blocks := m.arg("blocks")
	m.while(done, blocks, func() {
		m.repeat(number(m.width), func() { addRowAbove(func(int) {}) })
		// The terms have one sign, so their sum bounds them all.
		next := m.plus(done, number(1))
		m.advance(done, blocks)
		m.assignIf(m.lanesOf(m.compare(m.broadcast(m.slot("negligible")), less, m.abs(sum))), done, next)
	})
}

func (m *machine) sumInPairs(terms []vector) vector {
	if len(terms) == 1 {
		return terms[0]
	}
	return m.add(m.sumInPairs(terms[:len(terms)/2]), m.sumInPairs(terms[len(terms)/2:]))
}
