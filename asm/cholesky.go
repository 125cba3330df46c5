package main

import "fmt"

// cholesky emits the routines that factor a diagonal block, once solves have finished the "depth" columns to its
// left. They also estimate the condition number: they continue the solution of L·y = b, where b is ±√diag(a) with
// each sign chosen to enlarge y, and accumulate ‖y‖² in the argument growth.
func cholesky(m *machine) {
	for count := 1; count <= m.block; count++ {
		m.procedure(fmt.Sprintf("cholesky[%d]", count),
			"(a *float64, rowStep, depth int, y, growth *float64, aPanel, yPanel, growthPanel, panels int)", func() {
				m.eachPanel(m.ownSteps("a", "y", "growth"), func() { m.factorBlock(count) })
			})
	}
}

func (m *machine) factorBlock(count int) {
	p, y := m.arg("a"), m.arg("y")
	rows := m.strided(m.param("rowStep"), count)
	partialLy := m.zeros(count)
	sums := make([][]vector, count)
	for i := range sums {
		sums[i] = m.zeros(i + 1)
	}
	// addColumn adds the terms of a finished column of L, given from row first on, to L·y and L·Lᵀ.
	addColumn := func(first int, column []vector, yj source) {
		for i := first; i < count; i++ {
			m.addMul(partialLy[i], column[i-first], yj)
			for j := first; j <= i; j++ {
				m.addMul(sums[i][j], column[i-first], column[j-first])
			}
		}
	}
	m.repeat(m.param("depth"), func() {
		addColumn(0, each(count, func(i int) vector { return m.load(rows.at(p, i)) }), m.load(m.at(y, 0)))
		m.advance(p, number(m.size(1)))
		m.advance(y, number(m.size(1)))
	})
	growth := m.constant(0)
	m.when(m.arg("depth"), func() { m.set(growth, m.load(m.at(m.arg("growth"), 0))) })
	for j := range count {
		element := func(i int) address { return rows.at(p, i).plus(m.size(j)) }
		diagonal := m.load(element(j))
		pivot := m.sqrt(m.sub(diagonal, sums[j][j]))
		inverse := m.div(m.constant(1), pivot)
		m.store(element(j), pivot)

		// Halving the exponent field gives the square root to within 6%.
		roughRoot := m.addBits(m.shiftRight(diagonal, 1), m.pattern(0x3ff<<51))
		yj := m.negate(m.mul(m.add(partialLy[j], m.withSign(roughRoot, partialLy[j])), inverse))
		m.store(m.at(y, j), yj)
		m.addMul(growth, yj, yj)
		column := each(count-j-1, func(k int) vector {
			x := m.mul(m.sub(m.load(element(j+1+k)), sums[j+1+k][j]), inverse)
			m.store(element(j+1+k), x)
			return x
		})
		addColumn(j+1, column, yj)
	}
	m.store(m.at(m.arg("growth"), 0), growth)
}

// solves emits forward substitution for strips of one to m.block columns. They take the first
// "lead" rows one by one, and the rest in whole blocks.
func solves(m *machine) {
	for count := 1; count <= m.block; count++ {
		const signature = "(l, b *float64, lRow, bRow, bCol, n, lead, lPanel, bPanel, panels int)"
		m.procedure(fmt.Sprintf("solve[%d]", count), signature, func() {
			m.eachPanel(m.ownSteps("l", "b"), func() {
				row := m.arg("l")
				i := m.let(number(0))
				rows, cols := m.strided(m.param("lRow"), m.block), m.strided(m.param("bCol"), count)
				m.while(i, m.param("lead"), func() { m.substitute(row, i, rows, cols, 1, count) })
				m.while(i, m.param("n"), func() { m.substitute(row, i, rows, cols, m.block, count) })
			})
		})
	}
}

// substitute solves a block of the strip from row i on, and moves row and i past it.
func (m *machine) substitute(row, i integer, rows, cols strided, height, count int) {
	p := m.let(row)
	x := m.arg("b")
	sums := m.zeros(height * count)
	m.repeat(i, func() {
		factors := each(height, func(r int) vector { return m.load(rows.at(p, r)) })
		for k := range count {
			solved := m.load(cols.at(x, k))
			for r, factor := range factors {
				m.addMul(sums[r*count+k], factor, solved)
			}
		}
		m.advance(p, number(m.size(1)))
		m.advance(x, m.param("bRow"))
	})
	for r := range height {
		inverse := m.div(m.constant(1), rows.at(p, r).plus(m.size(r)))
		solved := each(count, func(k int) vector {
			solved := m.mul(m.sub(m.load(cols.at(x, k)), sums[r*count+k]), inverse)
			m.store(cols.at(x, k), solved)
			return solved
		})
		for below := r + 1; below < height; below++ {
			factor := m.load(rows.at(p, below).plus(m.size(r)))
			for k := range count {
				m.addMul(sums[below*count+k], factor, solved[k])
			}
		}
		m.advance(x, m.param("bRow"))
		m.advance(row, rows.step)
	}
	m.advance(i, number(height))
}
