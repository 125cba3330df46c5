package main

// jacobi emits the step of one-sided Jacobi: the rotation that makes vectors x
// and y orthogonal. It returns zero if no lane needed one.
func jacobi(m *machine) {
	m.routine("orthogonalize", "(x, y *float64, step, n int, tolerance float64) int", func() integer {
		eachPair := func(body func(xAt, yAt address, x, y vector)) {
			x, y := m.arg("x"), m.arg("y")
			m.repeat(m.param("n"), func() {
				body(m.at(x, 0), m.at(y, 0), m.load(m.at(x, 0)), m.load(m.at(y, 0)))
				m.advance(x, m.param("step"))
				m.advance(y, m.param("step"))
			})
		}
		xx, yy, xy := m.constant(0), m.constant(0), m.constant(0)
		eachPair(func(_, _ address, x, y vector) {
			m.addMul(xx, x, x)
			m.addMul(yy, y, y)
			m.addMul(xy, x, y)
		})
		limit := m.mul(m.mul(m.sqrt(xx), m.sqrt(yy)), m.broadcast(m.slot("tolerance")))
		needed := m.compare(limit, less, m.abs(xy))
		lanes := m.lanesOf(needed)

		m.when(lanes, func() {
			cotangent := m.div(m.sub(yy, xx), m.add(xy, xy))
			size := m.abs(cotangent)
			bounded := m.min(size, m.constant(0x1p100)) // its square must not overflow
			m.mulAdd(bounded, bounded, m.constant(1))
			tangent := m.withSign(m.div(m.constant(1), m.add(size, m.max(size, m.sqrt(bounded)))), cotangent)
			tangent = m.choose(needed, tangent, m.constant(0))
			secant := m.constant(1)
			m.addMul(secant, tangent, tangent)
			c := m.div(m.constant(1), m.sqrt(secant))
			s := m.mul(c, tangent)
			eachPair(func(xAt, yAt address, x, y vector) {
				turnedX, turnedY := m.mul(c, x), m.mul(c, y)
				m.subMul(turnedX, s, y)
				m.addMul(turnedY, s, x)
				m.store(xAt, turnedX)
				m.store(yAt, turnedY)
			})
		})
		return lanes
	})
}
