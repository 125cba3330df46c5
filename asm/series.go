package main

import "math"

// series emits the routines on one channel's samples, which lie in order and need no alignment.
func series(m *machine) {
	rank(m)
	laggedProducts(m)
}

// rank emits the routine that writes three numbers to result: how many values are below the pivot, the
// largest of those, and the least of the others. The values fill some vectors from x on, and then the
// vector at last, whose first lanes repeat so many that were seen already.
func rank(m *machine) {
	const signature = "(result, x *float64, vectors int, last *float64, seen, pivot float64)"
	m.procedure("rank", signature, func() {
		const chains = 2
		pivot, one := m.broadcast(m.slot("pivot")), m.constant(1)
		bottom, top := m.constant(math.Inf(-1)), m.constant(math.Inf(1))
		count := m.zeros(chains)
		under := each(chains, func(int) vector { return m.clone(bottom) })
		over := each(chains, func(int) vector { return m.clone(top) })
		// A NaN changes none of the three.
		visit := func(k int, x vector) {
			isBelow := m.compare(x, less, pivot)
			m.addTo(count[k], m.mulWhere(isBelow, one, one))
			m.combine(maximum, under[k], m.choose(isBelow, x, bottom), under[k])
			m.combine(minimum, over[k], m.choose(isBelow, top, x), over[k])
		}
		x := m.arg("x")
		m.unrolled(x, m.entry("x", m.arg("vectors"), 1), chains, func(vectors int) {
			for k := range vectors {
				visit(k, m.load(m.at(x, k)))
			}
		})
		isSeen := m.compare(m.laneNumbers(), less, m.broadcast(m.slot("seen")))
		visit(1, m.choose(isSeen, m.constant(math.NaN()), m.load(m.at(m.arg("last"), 0))))

		result := m.arg("result")
		m.storeFirst(word(result, 0), m.acrossLanes(m.add(count[0], count[1]), m.add))
		m.storeFirst(word(result, 1), m.acrossLanes(m.max(under[0], under[1]), m.max))
		m.storeFirst(word(result, 2), m.acrossLanes(m.min(over[0], over[1]), m.min))
	})
}

// lagsAtOnce is tile.LagsAtOnce.
const lagsAtOnce = 8

// laggedProducts emits the routine that sets sums[k] to Σ x[t]·x[t + lags[k]], over the t in some vectors.
func laggedProducts(m *machine) {
	m.procedure("laggedProducts", "(sums, x *float64, vectors int, lags *int)", func() {
		table := m.arg("lags")
		var lags [lagsAtOnce]integer
		for k := range lags {
			lags[k] = m.let(word(table, k))
		}
		products := m.zeros(lagsAtOnce)
		x := m.arg("x")
		m.repeat(m.param("vectors"), func() {
			earlier := m.load(m.at(x, 0))
			for k, lag := range lags {
				m.addMul(products[k], earlier, element(x, lag))
			}
			m.advance(x, number(m.size(1)))
		})
		sums := m.arg("sums")
		for k := range lagsAtOnce / m.width {
			m.store(m.at(sums, k), m.sumEach(products[k*m.width:][:m.width]))
		}
	})
}
