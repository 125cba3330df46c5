package main

// singleSecular emits the quadratic parts of divide and conquer, which finds the roots λ of
// 1 + Σ weight/(pole − λ). A root is held as an offset from the nearer pole, its origin, so that
// its distance from every pole has full relative accuracy.
func singleSecular(m *machine) {
	// secularSums has a root in each lane. It writes four vectors: the sums over the poles below
	// and above the root, and then their derivatives.
	m.procedure("secularSums", "(sums, origins, offsets, poles, weights *float64, count int)", func() {
		origin, offset := m.load(m.at(m.arg("origins"), 0)), m.load(m.at(m.arg("offsets"), 0))
		poles, weights := m.arg("poles"), m.arg("weights")
		i := m.let(number(0))
		sums, zero, one := m.zeros(4), m.constant(0), m.constant(1)
		m.while(i, m.param("count"), func() {
			inverse := m.div(one, m.sub(m.sub(m.broadcast(element(poles, i)), origin), offset))
			term := m.mul(inverse, m.broadcast(element(weights, i)))
			for side, part := range []vector{m.min(term, zero), m.max(term, zero)} {
				m.set(sums[side], m.add(sums[side], part))
				m.addMul(sums[2+side], part, inverse)
			}
			m.advance(i, number(1))
		})
		for k, sum := range sums {
			m.store(m.at(m.arg("sums"), k), sum)
		}
	})

	// exactCouplings has a pole in each lane. It replaces the magnitudes of z with the roots of
	// the weights for which the computed roots are exact (Gu and Eisenstat).
	m.procedure("exactCouplings", "(z, own, origins, offsets, poles *float64, count int)", func() {
		own := m.load(m.at(m.arg("own"), 0))
		origins, offsets, poles := m.arg("origins"), m.arg("offsets"), m.arg("poles")
		weight, one := m.constant(1), m.constant(1)
		j := m.let(number(0))
		m.while(j, m.param("count"), func() {
			toRoot := m.add(m.sub(m.broadcast(element(origins, j)), own), m.broadcast(element(offsets, j)))
			pole := m.broadcast(element(poles, j))
			m.set(weight, m.mul(weight, m.div(toRoot, m.choose(m.compare(pole, equal, own), one, m.sub(pole, own)))))
			m.advance(j, number(1))
		})
		z := m.at(m.arg("z"), 0)
		m.store(z, m.withSign(m.sqrt(m.abs(weight)), m.load(z)))
	})

	// secularVectors writes z/(poles − λ), at unit length, in a row for each root.
	m.procedure("secularVectors", "(dst, z, poles, origins, offsets *float64, rowStep, rows, cols int)", func() {
		dst, z, poles := m.arg("dst"), m.arg("z"), m.arg("poles")
		root := m.let(number(0))
		eachVector := func(body func(i integer)) {
			i := m.let(number(0))
			m.while(i, m.param("cols"), func() {
				body(i)
				m.advance(i, number(m.width))
			})
		}
		m.while(root, m.param("rows"), func() {
			origin, offset := m.broadcast(element(m.arg("origins"), root)), m.broadcast(element(m.arg("offsets"), root))
			squares := m.constant(0)
			eachVector(func(i integer) {
				x := m.div(m.load(element(z, i)), m.sub(m.sub(m.load(element(poles, i)), origin), offset))
				m.addMul(squares, x, x)
				m.store(element(dst, i), x)
			})
			inverse := m.inverseRoot(m.acrossLanes(squares, m.add))
			eachVector(func(i integer) { m.store(element(dst, i), m.mul(inverse, element(dst, i))) })
			m.advance(dst, m.param("rowStep"))
			m.advance(root, number(1))
		})
	})
}
