package main

import "fmt"

// One matrix is reduced on its lower blocks, with those on the diagonal kept whole. For each
// vector of columns the work array holds v and w of the rank-two update that is still to be
// applied, and the current reflector u. The product p = A·u has an array of its own.
const (
	pendingV = iota
	pendingW
	reflectorU
	reductionParts
)

func singleReduction(m *machine) {
	m.procedure("normalizeBlocks", "(a *float64, rowStep, n int, unit *float64)", m.normalizeBlocks)

	// makeReflector brings row r up to date and turns it into a reflector I − τ·u·uᵀ on the first
	// r coordinates. Those fill "whole" vectors, and one more up to lane "edge". v and w are
	// element r of the pending update, and last is element r−1 of the row after that update.
	m.procedure("makeReflector", "(row, work, coupling, tau *float64, whole int, v, w, last, edge float64)",
		m.makeReflector)

	// updateAndMultiply takes so many vectors of rows, which start at a, after the first so many.
	// It adds their part of p to the first vectors of sums, and sets their own.
	// updateAndMultiply[1] also prefetches the next rows, for a matrix that the caches cannot hold.
	for variant := range 2 {
		m.procedure(fmt.Sprintf("updateAndMultiply[%d]", variant), "(a, work, sums *float64, rowStep, first, vectors int)",
			func() { m.updateAndMultiplyBlocks(variant == 1) })
	}
	m.procedure("makeUpdate", "(work, p, tau *float64, vectors int)", m.makeUpdate)
}

// normalizeBlocks completes the diagonal blocks from the lower triangle, and divides the lower
// blocks by the power of two that brings their largest magnitude into [1, 2). That unit is NaN
// if an element is not finite.
func (m *machine) normalizeBlocks() {
	eachLowerBlock := func(diagonal func(block), body func(k int, row address)) {
		m.eachVector(m.param("n"), func(i integer) {
			diagonal(m.blockAt("a", "rowStep", i, i))
			m.eachVector(m.plus(i, number(m.width)), func(j integer) { m.eachRow(m.blockAt("a", "rowStep", i, j), body) })
		})
	}
	largest, nonFinite := m.constant(smallestNormal), m.constant(0)
	eachLowerBlock(func(b block) { m.mirrorBlock(b, false) }, func(_ int, row address) {
		x := m.load(row)
		m.flagNonFinite(nonFinite, x)
		m.set(largest, m.max(largest, m.abs(x)))
	})
	unit := m.and(m.min(m.acrossLanes(largest, m.max), m.constant(0x1p1022)), m.pattern(0x7ff<<52))
	m.storeFirst(word(m.arg("unit"), 0), m.add(unit, m.acrossLanes(nonFinite, m.add)))
	inverse := m.subBits(m.pattern(0x7fe<<52), unit)
	eachLowerBlock(func(block) {}, func(_ int, row address) { m.store(row, m.mul(inverse, row)) })
}

func (m *machine) makeReflector() {
	row, work := m.arg("row"), m.arg("work")
	v, w := m.broadcast(m.slot("v")), m.broadcast(m.slot("w"))
	squares := m.constant(0)
	updated := func() vector {
		x := m.load(m.at(row, 0))
		m.subMul(x, v, m.at(work, pendingW))
		m.subMul(x, w, m.at(work, pendingV))
		return x
	}
	keep := func(x vector) {
		m.store(m.at(row, 0), x)
		m.store(m.at(work, reflectorU), x)
	}
	m.repeat(m.param("whole"), func() {
		x := updated()
		keep(x)
		m.addMul(squares, x, x)
		m.advance(row, number(m.size(1)))
		m.advance(work, number(m.size(reductionParts)))
	})
	lanes := m.laneNumbers()
	edge := m.broadcast(m.slot("edge"))
	zero := m.constant(0)
	x := m.choose(m.compare(lanes, less, edge), updated(), zero)
	m.addMul(squares, x, x)
	// The finished rows of the last block hold reflectors, which the update must leave alone.
	finished := m.compare(edge, less, lanes)
	for _, part := range []int{pendingV, pendingW} {
		m.store(m.at(work, part), m.choose(finished, zero, m.load(m.at(work, part))))
	}

	squares = m.acrossLanes(squares, m.add)
	needed := m.compare(m.constant(0x1p-400), less, squares)
	last := m.broadcast(m.slot("last"))
	m.addMul(squares, last, last)
	norm := m.withSign(m.sqrt(squares), last)
	lead := m.add(last, norm)
	keep(m.choose(m.compare(lanes, equal, edge), lead, x))
	m.storeFirst(word(m.arg("coupling"), 0), m.choose(needed, m.negate(norm), last))
	m.storeFirst(word(m.arg("tau"), 0), m.choose(needed, m.div(m.constant(1), m.mul(norm, lead)), zero))
}

// updateAndMultiplyBlocks sets A −= v·wᵀ + w·vᵀ and p = A·u in one pass.
func (m *machine) updateAndMultiplyBlocks(prefetching bool) {
	group := min(m.width, m.registers/8)
	row, own := m.arg("a"), m.arg("work")
	before := m.arg("first")
	m.advance(own, m.product(before, number(m.size(reductionParts))))
	rows := m.strided(m.param("rowStep"), group)
	m.repeat(m.param("vectors"), func() {
		var rowSums []vector
		var p integer
		for first := 0; first < m.width; first += group {
			ofRows := func(part int) []vector {
				return each(group, func(k int) vector { return m.broadcast(word(own, part*m.width+first+k)) })
			}
			v, w, u := ofRows(pendingV), ofRows(pendingW), ofRows(reflectorU)
			sums := m.zeros(group)
			at := m.let(row)
			work := m.arg("work")
			p = m.arg("sums")
			visit := func(also func(k int, x vector)) {
				vj, wj, uj := m.load(m.at(work, pendingV)), m.load(m.at(work, pendingW)), m.load(m.at(work, reflectorU))
				for k := range group {
					x := m.load(rows.at(at, k))
					m.subMul(x, v[k], wj)
					m.subMul(x, w[k], vj)
					m.store(rows.at(at, k), x)
					m.addMul(sums[k], x, uj)
					also(k, x)
				}
			}
			var ahead integer
			if prefetching {
				ahead = m.plus(m.product(rows.step, number(group)), row)
			}
			m.repeat(before, func() {
				if prefetching {
					for k := range group {
						m.prefetch(rows.at(ahead, k))
					}
					m.advance(ahead, number(m.size(1)))
				}
				// The group is summed apart, which shortens the chain of roundings in p.
				var columnSum vector
				visit(func(k int, x vector) {
					if k == 0 {
						columnSum = m.mul(x, u[k])
					} else {
						m.addMul(columnSum, x, u[k])
					}
				})
				m.store(m.at(p, 0), m.add(columnSum, m.at(p, 0)))
				m.advance(p, number(m.size(1)))
				m.advance(at, number(m.size(1)))
				m.advance(work, number(m.size(reductionParts)))
			})
			visit(func(int, vector) {})
			for range group {
				m.advance(row, rows.step)
			}
			rowSums = append(rowSums, sums...)
		}
		m.store(m.at(p, 0), m.sumEach(rowSums))
		m.advance(own, number(m.size(reductionParts)))
		m.advance(before, number(1))
	})
}

// makeUpdate sets v = u and w = τ·p − ½τ²·(p·u)·u.
func (m *machine) makeUpdate() {
	eachPart := func(body func(work integer, u vector, p address)) {
		work, p := m.arg("work"), m.arg("p")
		m.repeat(m.param("vectors"), func() {
			body(work, m.load(m.at(work, reflectorU)), m.at(p, 0))
			m.advance(work, number(m.size(reductionParts)))
			m.advance(p, number(m.size(1)))
		})
	}
	dot := m.constant(0)
	tau := m.broadcast(word(m.arg("tau"), 0))
	eachPart(func(_ integer, u vector, p address) { m.addMul(dot, u, p) })
	dot = m.mul(m.acrossLanes(dot, m.add), m.mul(tau, m.constant(0.5)))
	eachPart(func(work integer, u vector, p address) {
		w := m.load(p)
		m.subMul(w, dot, u)
		m.store(m.at(work, pendingV), u)
		m.store(m.at(work, pendingW), m.mul(w, tau))
	})
}
