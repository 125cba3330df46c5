package main

import "fmt"

// scaledRotations emits a quicker way to apply sweeps to large eigenvectors.
//
// A rotation takes a column x and the column w on its right to c·x − s·w and c·w + s·x, which is four
// multiplications for a row. A scaled rotation, or fast Givens, takes two. Each column is stored
// divided by a scale, which takes up the cosines, and the stored ones become x − α·w and w + β·x. That
// leaves the stores as the limit, so each pass over the columns applies two sweeps.
func scaledRotations(m *machine) {
	scaleSweep(m)
	for count := 1; count <= maxStrip; count++ {
		const signature = "(last *float64, rowStep int, turns *float64, spans *int, sweeps int)"
		m.procedure(fmt.Sprintf("turnScaled[%d]", count), signature, func() { m.turnScaled(count) })
	}
}

// turnScaled is turn for scaled sweeps, which come in pairs of equal span. The second of a pair runs one
// column behind the first, and takes that one's results from the registers.
func (m *machine) turnScaled(count int) {
	turns, spans := m.arg("turns"), m.arg("spans")
	rows := m.strided(m.param("rowStep"), count)
	// rotation loads α and β. Its result returns the new right element, and leaves the left one in w.
	rotation := func(at address) func(w, x vector) vector {
		alpha, beta := m.load(at), m.load(m.after(at, 1))
		return func(w, x vector) vector {
			right := m.clone(w)
			m.addMul(right, beta, x)
			m.mulSub(w, alpha, x)
			return right
		}
	}
	end := m.plus(m.product(m.param("sweeps"), number(8)), spans)
	m.while(spans, end, func() {
		z := m.arg("last")
		column := func(k, left int) address { return m.after(rows.at(z, k), -left) }
		sweepBytes := m.product(word(spans, 0), number(m.size(2)))
		ahead := each(count, func(k int) vector { return m.load(column(k, 0)) })
		first := rotation(m.at(turns, 0))
		behind := each(count, func(k int) vector { return first(ahead[k], m.load(column(k, 1))) })
		m.repeat(m.plus(word(spans, 0), number(-1)), func() {
			first, second := rotation(m.at(turns, 2)), rotation(indexed(turns, sweepBytes, 1))
			for k := range count {
				m.store(column(k, 0), second(behind[k], first(ahead[k], m.load(column(k, 2)))))
			}
			m.retreat(z, number(m.size(1)))
			m.advance(turns, number(m.size(2)))
		})
		second := rotation(indexed(turns, sweepBytes, 1))
		for k := range count {
			m.store(column(k, 0), second(behind[k], ahead[k]))
			m.store(column(k, 1), behind[k])
		}
		m.advance(turns, sweepBytes)
		m.advance(turns, number(m.size(2)))
		m.advance(spans, number(2*8))
	})
}

// leastCosine replaces a smaller one, since a scale cannot be zero. The change is far below rounding.
const leastCosine = 0x1p-64

// scaleSweep emits the routine that replaces one sweep's c and s with α and β, and updates the columns'
// scales, of which it takes the last. It returns zero unless a scale's magnitude is now below the limit.
func scaleSweep(m *machine) {
	m.routine("scaleSweep", "(last, turns *float64, span int, limit float64) int", func() integer {
		scales, turns := m.arg("last"), m.arg("turns")
		right, least := m.load(m.at(scales, 0)), m.constant(1)
		m.repeat(m.param("span"), func() {
			c, s, left := m.load(m.at(turns, 0)), m.load(m.at(turns, 1)), m.load(m.at(scales, -1))
			c = m.withSign(m.max(m.abs(c), m.constant(leastCosine)), c)
			newRight := m.mul(c, right)
			// α is s·right/(c·left) and β is s·left/(c·right), which share a division.
			common := m.div(s, m.mul(newRight, left))
			m.store(m.at(turns, 0), m.mul(common, m.mul(right, right)))
			m.store(m.at(turns, 1), m.mul(common, m.mul(left, left)))
			m.store(m.at(scales, 0), newRight)
			m.combine(minimum, least, m.abs(newRight), least)
			m.combine(times, right, c, left)
			m.retreat(scales, number(m.size(1)))
			m.advance(turns, number(m.size(2)))
		})
		m.store(m.at(scales, 0), right)
		return m.lanesOf(m.compare(m.min(m.abs(right), least), less, m.broadcast(m.slot("limit"))))
	})
}
