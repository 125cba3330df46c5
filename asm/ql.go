package main

import "fmt"

// qlSteps emits the two halves of a QL iteration on the band, for one to
// maxPanels panels at once: a rotation is a chain of dependent operations, and
// several panels keep the processor busy. Both take the band's last row, and
// the number of rows above it that may still be coupled in some lane. They are
// deflate[panels] and sweep[record][panels].
//
// A coupling is an off-diagonal element. Lanes converge independently. Wherever a
// coupling is exactly zero the sweep starts afresh, and it leaves isolated rows
// untouched, so a lane never depends on how far or how often the others make it run.
func qlSteps(m *machine) {
	for panels := 1; panels <= maxPanels; panels++ {
		m.routine(fmt.Sprintf("deflate[%d]", panels), "(last *float64, span int, floor float64) int",
			func() integer { return m.deflate(panels) })
		for record := range 2 {
			m.procedure(fmt.Sprintf("sweep[%d][%d]", record, panels), "(last *float64, span int, turns *float64, turnsStep int)",
				func() { m.sweep(panels, record == 1) })
		}
	}
}

// Spare rows follow the band's last row, as scratch.
const (
	spareRows = 2
	shiftSlot = bandRow
	sineSlot  = bandRow + maxPanels
	gammaSlot = 2 * bandRow
)

// deflate zeroes negligible couplings, stores Wilkinson's shift for each lane's
// first coupled row, and returns the span that is still coupled in any lane.
func (m *machine) deflate(panels int) integer {
	last := m.arg("last")
	reach := m.let(number(0))
	together := m.registers / 8
	for first := 0; first < panels; first += together {
		count := min(together, panels-first)
		top, next := m.zeros(count), m.zeros(count)
		coupling := each(count, func(int) vector { return m.constant(1) })
		row, span, found := m.let(last), m.let(number(0)), m.let(number(0))
		m.while(span, m.param("span"), func() {
			m.retreat(row, number(m.size(bandRow)))
			m.advance(span, number(1))
			var anyLive mask
			for k := range count {
				slot := first + k
				d, e := m.load(m.at(row, slot)), m.load(m.at(row, offDiagonal+slot))
				// A shift cannot resolve a coupling below the spacing at d. One below the spacing at the floor is not needed.
				live := m.compare(m.mul(m.max(m.abs(d), m.broadcast(m.slot("floor"))), m.constant(0x1p-52)), less, m.abs(e))
				m.store(m.at(row, offDiagonal+slot), m.choose(live, e, m.constant(0)))
				m.set(top[k], m.choose(live, d, top[k]))
				m.set(next[k], m.choose(live, m.load(m.at(row, bandRow+slot)), next[k]))
				m.set(coupling[k], m.choose(live, e, coupling[k]))
				if k > 0 {
					live = m.either(anyLive, live)
				}
				anyLive = live
			}
			m.assignIf(m.lanesOf(anyLive), found, span)
		})
		m.atLeast(reach, found)
		for k := range count {
			half := m.mul(m.sub(next[k], top[k]), m.constant(0.5))
			square := m.mul(coupling[k], coupling[k])
			radius := m.clone(square)
			m.addMul(radius, half, half)
			denominator := m.add(half, m.withSign(m.root(radius), half))
			m.store(m.at(last, shiftSlot+first+k), m.sub(top[k], m.div(square, denominator)))
		}
	}
	return reach
}

// variable is a vector that lives in a register or, where those are scarce, in
// memory.
type variable struct {
	get func() vector
	put func(vector)
}

func (m *machine) variable(home address, initial vector) variable {
	if m.registers > 16 {
		inRegister := m.clone(initial)
		return variable{func() vector { return inRegister }, func(x vector) { m.set(inRegister, x) }}
	}
	m.store(home, initial)
	return variable{func() vector { return m.load(home) }, func(x vector) { m.store(home, x) }}
}

// sweep performs one explicitly shifted QL step. If record is set, it appends
// each rotation's cosine and sine to that panel's part of the argument turns.
func (m *machine) sweep(panels int, record bool) {
	last, row := m.arg("last"), m.arg("last")
	var turns integer
	var records strided
	if record {
		turns = m.arg("turns")
		records = m.strided(m.param("turnsStep"), panels)
	}
	shift := func(k int) address { return m.at(last, shiftSlot+k) }
	pivot := each(panels, func(k int) vector { return m.sub(m.load(m.at(row, k)), shift(k)) })
	cosine := each(panels, func(int) vector { return m.constant(1) })
	sine, gamma := make([]variable, panels), make([]variable, panels)
	for k := range panels {
		sine[k] = m.variable(m.at(last, sineSlot+k), m.constant(0))
		gamma[k] = m.variable(m.at(last, gammaSlot+k), pivot[k])
	}

	m.repeat(m.param("span"), func() {
		above := func(slot int) address { return m.at(row, slot-bandRow) }
		inverseRadius := func(k int) vector {
			e := m.load(above(offDiagonal + k))
			square := m.mul(e, e)
			m.addMul(square, pivot[k], pivot[k])
			return m.inverseRoot(square)
		}
		// Each panel's root is started one panel ahead of its use.
		ahead := inverseRadius(0)
		for k := range panels {
			inverse := ahead
			if k+1 < panels {
				ahead = inverseRadius(k + 1)
			}
			e := m.load(above(offDiagonal + k))
			live := m.nonzero(e)
			bulge := m.mul(cosine[k], e)
			s := m.mulWhere(live, e, inverse)
			m.set(cosine[k], m.choose(live, m.mul(pivot[k], inverse), m.constant(1)))
			if record {
				m.store(records.at(turns, k), cosine[k])
				m.store(records.at(turns, k).plus(m.size(1)), s)
			}
			radius := m.mul(e, s)
			m.addMul(radius, cosine[k], pivot[k])
			previous := sine[k].get()
			m.store(m.at(row, offDiagonal+k), m.mul(previous, radius))
			moved := m.either(live, m.nonzero(previous))
			sine[k].put(s)

			bulge = m.mul(s, bulge)
			d := m.load(above(k))
			p := m.sub(d, shift(k))
			m.mulLess(p, cosine[k], bulge)
			m.set(pivot[k], p)
			g := m.mul(cosine[k], p)
			d = m.add(m.choose(live, m.sub(d, g), m.load(shift(k))), gamma[k].get())
			gamma[k].put(g)
			m.store(m.at(row, k), m.choose(moved, d, m.load(m.at(row, k))))
		}
		m.retreat(row, number(m.size(bandRow)))
		if record {
			m.advance(turns, number(m.size(2)))
		}
	})
	for k := range panels {
		s := sine[k].get()
		m.store(m.at(row, offDiagonal+k), m.mul(s, pivot[k]))
		m.store(m.at(row, k), m.choose(m.nonzero(s), m.add(gamma[k].get(), shift(k)), m.load(m.at(row, k))))
	}
}

// rotations emits the routines that apply recorded sweeps to a strip of rows of
// the eigenvectors, which stays in the first-level cache for all of them. They
// take the strip's last column.
func rotations(m *machine) {
	for count := 1; count <= maxStrip; count++ {
		const signature = "(last *float64, rowStep int, turns *float64, spans *int, sweeps int)"
		m.procedure(fmt.Sprintf("turn[%d]", count), signature, func() {
			turns, spans := m.arg("turns"), m.arg("spans")
			rows := m.strided(m.param("rowStep"), count)
			m.repeat(m.param("sweeps"), func() {
				z := m.arg("last")
				carried := each(count, func(k int) vector { return m.load(rows.at(z, k)) })
				m.repeat(word(spans, 0), func() {
					c, s := m.load(m.at(turns, 0)), m.load(m.at(turns, 1))
					for k, carry := range carried {
						x := m.load(rows.at(z, k).plus(-m.size(1)))
						done := m.mul(s, x)
						m.addMul(done, c, carry)
						m.store(rows.at(z, k), done)
						m.mulSub(carry, s, m.mul(c, x))
					}
					m.retreat(z, number(m.size(1)))
					m.advance(turns, number(m.size(2)))
				})
				for k, carry := range carried {
					m.store(rows.at(z, k), carry)
				}
				m.advance(spans, number(8))
			})
		})
	}
}
