package main

// For each row, the work array has the ratios l of four poles and then their inverse pivots.
// The four weights lie before it.
const poleRow = 8

// poles emits the routine that sets the lower triangle a to c·I + Σ weight·(T + shift·I)⁻¹, for the tridiagonal T
// in band and the rule that plan selects. kernel/plain_function.go is its portable twin.
func poles(m *machine) {
	const signature = "(a *float64, rowStep, n int, band, plan, rules, work *float64, " +
		"aPanel, panels int, ahead uintptr, lines int)"
	m.bandByOrder("poles", signature, func() {
		m.eachPanel(append(m.ownSteps("a"), m.bandPointer(), pointer{"plan", number(m.size(planSize))}), func() {
			zero := m.constant(0)
			m.eachLower(1, func(lower, _ address) { m.store(lower, zero) })
			groups := m.at(m.arg("plan"), planGroups)
			m.repeat(groups, func() {
				m.factorShifted(m.gatherPoles())
				m.addInverses()
				m.advance(m.slot("rules"), number(8*8))
			})
			m.retreat(m.slot("rules"), m.product(groups, number(8*8)))

			diagonal := m.arg("a")
			constant := m.load(m.at(m.arg("plan"), planConstant))
			m.repeat(m.param("n"), func() {
				m.store(m.at(diagonal, 0), m.add(constant, m.at(diagonal, 0)))
				m.advance(diagonal, m.param("rowStep"))
				m.advance(diagonal, number(m.size(1)))
			})
		})
	})

	// lowerNorm writes the Frobenius norm of the symmetric matrices that have these triangles.
	m.bandByOrder("lowerNorm", "(norm, a *float64, rowStep, n, normPanel, aPanel, panels int)", func() {
		m.eachPanel(m.ownSteps("norm", "a"), func() {
			row := m.arg("a")
			i := m.let(number(0))
			total := m.constant(0)
			m.while(i, m.param("n"), func() {
				p := m.let(row)
				sum := m.constant(0)
				m.repeat(i, func() {
					x := m.load(m.at(p, 0))
					m.addMul(sum, x, x)
					m.advance(p, number(m.size(1)))
				})
				x := m.load(m.at(p, 0))
				m.addTo(sum, sum)
				m.addMul(sum, x, x)
				m.addTo(total, sum)
				m.advance(row, m.param("rowStep"))
				m.advance(i, number(1))
			})
			m.store(m.at(m.arg("norm"), 0), m.sqrt(total))
		})
	})
}

// gatherPoles fetches each lane's next four poles, stores their weights and returns their shifts.
func (m *machine) gatherPoles() (shifts []vector) {
	plan, rules, work := m.arg("plan"), m.arg("rules"), m.arg("work")
	var numbers []vector
	for first := 0; first < 8; first += m.width {
		numbers = append(numbers, m.transpose(each(m.width, func(lane int) vector {
			return m.load(element(rules, m.let(word(plan, lane))).plus(8 * (ruleHead + first)))
		}))...)
	}
	top, gain := m.load(m.at(plan, planTop)), m.load(m.at(plan, planGain))
	for k, weight := range numbers[4:] {
		m.store(m.at(work, k-4), m.mul(weight, gain))
	}
	return each(4, func(k int) vector { return m.mul(numbers[k], top) })
}

// factorShifted finds L·D·Lᵀ for each shift. Two poles share a division.
func (m *machine) factorShifted(shifts []vector) {
	band, work := m.arg("band"), m.arg("work")
	ratios, above := m.zeros(4), m.constant(0)
	m.repeat(m.param("n"), func() {
		m.fetchAhead()
		minusE := m.negate(m.load(m.at(band, offDiagonal)))
		for first := 0; first < 4; first += 2 {
			pivots := each(2, func(k int) vector {
				pivot := m.add(shifts[first+k], m.at(band, 0))
				m.subMul(pivot, above, ratios[first+k])
				return pivot
			})
			both := m.div(m.constant(1), m.mul(pivots[0], pivots[1]))
			for k := range 2 {
				inverse := m.mul(both, pivots[1-k])
				m.set(ratios[first+k], m.mul(inverse, minusE))
				m.store(m.at(work, first+k), ratios[first+k])
				m.store(m.at(work, 4+first+k), inverse)
			}
		}
		m.set(above, minusE)
		m.advance(band, number(m.size(bandRow)))
		m.advance(work, number(m.size(poleRow)))
	})
}

// addInverses adds the four weighted inverses to the triangle, two rows at a time from the last.
func (m *machine) addInverses() {
	i, weights, down := m.arg("n"), m.arg("work"), m.arg("rowStep")
	own := m.entry("work", i, poleRow)
	diagonals := m.zeros(4)
	// nextDiagonal moves up one row, and returns the weighted diagonal element Gᵢᵢ of each inverse there.
	nextDiagonal := func() []vector {
		m.retreat(own, number(m.size(poleRow)))
		m.advance(i, number(-1))
		return each(4, func(k int) vector {
			l := m.load(m.at(own, k))
			m.mulAdd(diagonals[k], m.mul(l, l), m.load(m.at(own, 4+k)))
			return m.mul(diagonals[k], m.at(weights, k-4))
		})
	}
	accumulate := func(at address, terms []vector) {
		sum := m.add(terms[0], at)
		for _, term := range terms[1:] {
			m.addTo(sum, term)
		}
		m.store(at, sum)
	}
	m.while(m.let(number(1)), i, func() {
		lower := nextDiagonal()
		p := m.plus(m.row("a", m.plus(i, number(-1))), m.product(i, number(m.size(1))))
		accumulate(indexed(p, down, 1), lower)
		upper := nextDiagonal()
		for k := range lower {
			m.scale(lower[k], m.at(own, k))
		}
		visit := func() {
			m.retreat(p, number(m.size(1)))
			accumulate(m.at(p, 0), upper)
			accumulate(indexed(p, down, 1), lower)
		}
		visit()
		ratios := m.let(own)
		m.repeat(i, func() {
			m.retreat(ratios, number(m.size(poleRow)))
			for k := range lower {
				l := m.load(m.at(ratios, k))
				m.scale(lower[k], l)
				m.scale(upper[k], l)
			}
			visit()
		})
	})
	m.when(i, func() { accumulate(m.at(m.arg("a"), 0), nextDiagonal()) })
}
