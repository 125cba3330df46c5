package main

import (
	"cmp"
	"fmt"
)

const transposeSignature = "(panel *float64, rowStep int, flat *float64, offsets *int, " +
	"rows, cols, panelPanel, panels int)"

// transposes moves row-major matrices into and out of panels. In pack[0] and unpack[0] a row must
// be at least a vector long: its last block overlaps the one before, so nothing beyond the matrices
// is touched. pack[k] and unpack[k] take one row of k elements, and touch a whole vector from each offset.
func transposes(m *machine) {
	m.procedure("prefetch", "(ahead uintptr, lines int)", m.fetchAhead)
	for short := range m.width {
		if short == 1 {
			continue
		}
		eachBlock := func(move func(block integer, inLane func(lane int) address)) {
			pointers := append(m.ownSteps("panel"), pointer{"offsets", number(8 * m.width)})
			m.eachPanel(pointers, func() { m.eachBlock(short, move) })
		}
		count := cmp.Or(short, m.width)
		m.procedure(fmt.Sprintf("pack[%d]", short), transposeSignature, func() {
			eachBlock(func(block integer, inLane func(int) address) {
				lanes := each(m.width, func(lane int) vector { return m.load(inLane(lane)) })
				for k, x := range m.transpose(lanes)[:count] {
					m.store(m.at(block, k), x)
				}
			})
		})
		m.procedure(fmt.Sprintf("unpack[%d]", short), transposeSignature, func() {
			eachBlock(func(block integer, inLane func(int) address) {
				lanes := m.transpose(each(m.width, func(k int) vector { return m.load(m.at(block, min(k, count-1))) }))
				for lane := range lanes {
					// A short row overwrites the next item. Spare lanes carry the first one's offset.
					if short == 0 {
						lane = m.width - 1 - lane
					}
					m.store(inLane(lane), lanes[lane])
				}
			})
		})
	}
}

func (m *machine) eachBlock(short int, move func(block integer, inLane func(lane int) address)) {
	panel, flat, offsets := m.arg("panel"), m.arg("flat"), m.arg("offsets")
	from := func(start integer) func(int) address {
		return func(lane int) address { return element(start, m.let(word(offsets, lane))) }
	}
	if short != 0 {
		move(panel, from(flat))
		return
	}
	last := m.plus(m.param("cols"), number(-m.width))
	m.repeat(m.param("rows"), func() {
		j := m.let(number(0))
		m.while(j, m.param("cols"), func() {
			m.atMost(j, last)
			move(m.plus(m.product(j, number(m.size(1))), panel), from(m.plus(m.product(j, number(8)), flat)))
			m.advance(j, number(m.width))
		})
		m.advance(panel, m.param("rowStep"))
		m.advance(flat, m.product(m.param("cols"), number(8)))
	})
}
