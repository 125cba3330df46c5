package main

import "fmt"

// The routines of the single_*.go files work on one row-major matrix, with neighbouring
// columns in the lanes. This file moves its elements. A block is m.width rows of one vector. At a ragged
// edge the last vector or block overlaps the one before, so nothing outside is touched.

func single(m *machine) {
	if m.lanesOnly {
		return
	}
	for _, describe := range []func(*machine){
		singleBlocks, singleProducts, singleReduction, singleFunctions, singleSecular, singleRotations, singleSignals,
		singleSums,
	} {
		describe(m)
	}
}

func singleBlocks(m *machine) {
	m.procedure("scaleRows", "(dst, src *float64, dstRow, srcRow, rows, cols int, factor float64)", func() {
		dst, src := m.arg("dst"), m.arg("src")
		factor := m.broadcast(m.slot("factor"))
		last := m.plus(m.param("cols"), number(-m.width))
		m.repeat(m.param("rows"), func() {
			j := m.let(number(0))
			m.while(j, last, func() {
				m.store(element(dst, j), m.mul(factor, element(src, j)))
				m.advance(j, number(m.width))
			})
			m.store(element(dst, last), m.mul(factor, element(src, last)))
			m.advance(dst, m.param("dstRow"))
			m.advance(src, m.param("srcRow"))
		})
	})
	// rows and cols are dst's.
	m.procedure("transposeBlocks", "(dst, src *float64, dstRow, srcRow, rows, cols int)", func() {
		m.eachVector(m.param("cols"), func(j integer) {
			m.eachVector(m.param("rows"), func(i integer) {
				m.storeBlock(m.blockAt("dst", "dstRow", i, j), m.transpose(m.loadBlock(m.blockAt("src", "srcRow", j, i))))
			})
		})
	})
	// mirrorBlocks[0] copies the lower triangle onto the upper, and mirrorBlocks[1] the reverse.
	// n is a multiple of the width, or more than twice it.
	for fromUpper := range 2 {
		m.procedure(fmt.Sprintf("mirrorBlocks[%d]", fromUpper), "(a *float64, rowStep, n int)", func() {
			m.eachVector(m.param("n"), func(i integer) {
				m.eachVector(i, func(j integer) {
					pair := [2]block{m.blockAt("a", "rowStep", i, j), m.blockAt("a", "rowStep", j, i)}
					m.storeBlock(pair[1-fromUpper], m.transpose(m.loadBlock(pair[fromUpper])))
				})
				m.mirrorBlock(m.blockAt("a", "rowStep", i, i), fromUpper == 1)
			})
		})
	}
	m.procedure("symmetrizeBlocks", "(a *float64, rowStep, n int, largest, skew *float64)", m.symmetrizeBlocks)
}

// eachVector visits the start of every vector in count elements. count is zero or at least m.width.
func (m *machine) eachVector(count source, body func(first integer)) {
	first := m.let(number(0))
	m.while(first, count, func() {
		m.atMost(first, m.plus(count, number(-m.width)))
		body(first)
		m.advance(first, number(m.width))
	})
}

// block locates a block by its first row, and the step to the next.
type block struct {
	first integer
	step  source
}

// blockAt returns the block at (i, j) of the matrix that two arguments describe.
func (m *machine) blockAt(matrix, step string, i, j integer) block {
	first := m.plus(m.product(i, m.param(step)), m.param(matrix))
	m.advance(first, m.product(j, number(8)))
	return block{first, m.param(step)}
}

func (m *machine) eachRow(b block, body func(k int, row address)) {
	row, step := m.let(b.first), m.let(b.step)
	for k := range m.width {
		body(k, m.at(row, 0))
		m.advance(row, step)
	}
}

func (m *machine) loadBlock(b block) (rows []vector) {
	m.eachRow(b, func(_ int, row address) { rows = append(rows, m.load(row)) })
	return rows
}

func (m *machine) storeBlock(b block, rows []vector) {
	m.eachRow(b, func(k int, row address) { m.store(row, rows[k]) })
}

// mirrorBlock makes a block on the diagonal symmetric.
func (m *machine) mirrorBlock(b block, fromUpper bool) {
	columns := m.transpose(m.loadBlock(b))
	lanes := m.laneNumbers()
	m.eachRow(b, func(k int, row address) {
		left := m.load(row)
		right := columns[k]
		if fromUpper {
			left, right = right, left
		}
		m.store(row, m.choose(m.compare(lanes, less, m.constant(float64(k))), left, right))
	})
}

// symmetrizeBlocks takes a mean that does not depend on the order of the pair, and that leaves
// an equal pair alone, so blocks may overlap each other and their mirror images.
func (m *machine) symmetrizeBlocks() {
	largest, skew, nonFinite := m.constant(0), m.constant(0), m.constant(0)
	m.eachVector(m.param("n"), func(i integer) {
		m.eachVector(m.plus(i, number(m.width)), func(j integer) {
			upper := m.blockAt("a", "rowStep", j, i)
			means := m.transpose(m.loadBlock(upper))
			m.eachRow(m.blockAt("a", "rowStep", i, j), func(k int, row address) {
				difference := m.abs(m.sub(means[k], row))
				m.flagNonFinite(nonFinite, difference)
				m.set(skew, m.max(skew, difference))
				means[k] = m.max(means[k], row)
				m.subMul(means[k], difference, m.constant(0.5))
				m.set(largest, m.max(largest, m.abs(means[k])))
				m.store(row, means[k])
			})
			m.storeBlock(upper, m.transpose(means))
		})
	})
	m.storeFirst(word(m.arg("largest"), 0), m.add(m.acrossLanes(largest, m.max), m.acrossLanes(nonFinite, m.add)))
	m.storeFirst(word(m.arg("skew"), 0), m.acrossLanes(skew, m.max))
}
