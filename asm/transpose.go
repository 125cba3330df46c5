package main

const transposeSignature = "(panel *float64, rowStep int, flat *float64, offsets *int, rows, cols int)"

// transposes moves row-major matrices into and out of a panel. A row must be
// at least a vector long: its last block overlaps the one before, so nothing
// beyond the matrices is touched.
func transposes(m *machine) {
	eachBlock := func(move func(block integer, inLane func(lane int) address)) {
		panel, flat, offsets := m.arg("panel"), m.arg("flat"), m.arg("offsets")
		last := m.plus(m.param("cols"), number(-m.width))
		m.repeat(m.param("rows"), func() {
			j := m.let(number(0))
			m.while(j, m.param("cols"), func() {
				m.atMost(j, last)
				move(m.plus(m.product(j, number(m.size(1))), panel), func(lane int) address {
					return element(flat, m.plus(word(offsets, lane), j))
				})
				m.advance(j, number(m.width))
			})
			m.advance(panel, m.param("rowStep"))
			m.advance(flat, m.product(m.param("cols"), number(8)))
		})
	}

	m.procedure("prefetch", "(first *float64, lines int)", func() {
		p := m.arg("first")
		m.repeat(m.param("lines"), func() {
			m.prefetch(m.at(p, 0))
			m.advance(p, number(64))
		})
	})
	m.procedure("pack", transposeSignature, func() {
		eachBlock(func(block integer, inLane func(int) address) {
			for k, x := range m.transpose(each(m.width, func(lane int) vector { return m.load(inLane(lane)) })) {
				m.store(m.at(block, k), x)
			}
		})
	})
	m.procedure("unpack", transposeSignature, func() {
		eachBlock(func(block integer, inLane func(int) address) {
			lanes := m.transpose(each(m.width, func(k int) vector { return m.load(m.at(block, k)) }))
			// Spare lanes carry the first one's offset, so it must be stored last.
			for lane := m.width - 1; lane >= 0; lane-- {
				m.store(inLane(lane), lanes[lane])
			}
		})
	})
}
