package main

// singleRotations emits the two halves of a plane rotation of contiguous x and y.
func singleRotations(m *machine) {
	eachPair := func(body func(xAt, yAt address, x, y vector)) {
		x, y := m.arg("x"), m.arg("y")
		m.repeat(m.param("vectors"), func() {
			body(m.at(x, 0), m.at(y, 0), m.load(m.at(x, 0)), m.load(m.at(y, 0)))
			m.advance(x, number(m.size(1)))
			m.advance(y, number(m.size(1)))
		})
	}
	// pairProducts writes x·x, y·y and x·y.
	m.procedure("pairProducts", "(products, x, y *float64, vectors int)", func() {
		sums := m.zeros(3)
		eachPair(func(_, _ address, x, y vector) {
			m.addMul(sums[0], x, x)
			m.addMul(sums[1], y, y)
			m.addMul(sums[2], x, y)
		})
		for k, sum := range sums {
			m.storeFirst(word(m.arg("products"), k), m.acrossLanes(sum, m.add))
		}
	})
	// turnPair sets x, y = c·x − s·y, s·x + c·y.
	m.procedure("turnPair", "(x, y *float64, vectors int, cosine, sine float64)", func() {
		c, s := m.broadcast(m.slot("cosine")), m.broadcast(m.slot("sine"))
		eachPair(func(xAt, yAt address, x, y vector) {
			turnedX, turnedY := m.mul(c, x), m.mul(c, y)
			m.subMul(turnedX, s, y)
			m.addMul(turnedY, s, x)
			m.store(xAt, turnedX)
			m.store(yAt, turnedY)
		})
	})
}
