package main

import "fmt"

// A register block has tallRows rows, or one, of up to four vectors. The left operand is
// broadcast, so it may have any steps; the other matrices have contiguous rows.
const tallRows = 4

func singleProducts(m *machine) {
	for tall, rows := range []int{1, tallRows} {
		for vectors := 1; vectors <= min(4, (m.registers-1)/(tallRows+1)); vectors++ {
			// Down a column of blocks, multiply[0] sets c = a·b, and multiply[1] adds gain·a·b.
			for adding := range 2 {
				m.procedure(fmt.Sprintf("multiply[%d][%d][%d]", adding, tall, vectors),
					"(c, a, b *float64, cRow, aRow, aCol, bRow, depth, blocks int, gain float64)",
					func() { m.multiplyBlocks(rows, vectors, adding == 1) })
			}
			// substitute goes on with forward substitution in b, after its first depth rows. a
			// is the next row of the triangle, and inverses the next reciprocal of its diagonal.
			m.procedure(fmt.Sprintf("substitute[%d][%d]", tall, vectors),
				"(a, b, inverses *float64, aRow, aCol, bRow, depth, blocks int)",
				func() { m.substituteBlocks(rows, vectors) })
		}
	}
}

// blockProduct returns the rows of a block of a·b. It advances left and right past the terms.
func (m *machine) blockProduct(rows, vectors int, left, right integer, aRows strided) [][]vector {
	sums := make([][]vector, rows)
	for i := range sums {
		sums[i] = m.zeros(vectors)
	}
	across, down := m.arg("aCol"), m.arg("bRow")
	m.repeat(m.param("depth"), func() {
		row := each(vectors, func(j int) vector { return m.load(m.at(right, j)) })
		for i := range rows {
			factor := m.broadcast(aRows.at(left, i))
			for j, x := range row {
				m.addMul(sums[i][j], factor, x)
			}
		}
		m.advance(left, across)
		m.advance(right, down)
	})
	return sums
}

func (m *machine) multiplyBlocks(rows, vectors int, adding bool) {
	c, a := m.arg("c"), m.arg("a")
	aRows := m.strided(m.param("aRow"), rows)
	m.repeat(m.param("blocks"), func() {
		sums := m.blockProduct(rows, vectors, m.let(a), m.arg("b"), aRows)
		var gain vector
		if adding {
			gain = m.broadcast(m.slot("gain"))
		}
		for _, row := range sums {
			for j, sum := range row {
				if adding {
					m.mulAdd(sum, gain, m.load(m.at(c, j)))
				}
				m.store(m.at(c, j), sum)
			}
			m.advance(c, m.param("cRow"))
			m.advance(a, m.param("aRow"))
		}
	})
}

func (m *machine) substituteBlocks(rows, vectors int) {
	a, inverses := m.arg("a"), m.arg("inverses")
	aRows := m.strided(m.param("aRow"), rows)
	m.repeat(m.param("blocks"), func() {
		left := m.let(a)
		right := m.arg("b")
		sums := m.blockProduct(rows, vectors, left, right, aRows)
		for i := range rows {
			inverse := m.broadcast(word(inverses, i))
			solved := each(vectors, func(j int) vector {
				x := m.mul(m.sub(m.load(m.at(right, j)), sums[i][j]), inverse)
				m.store(m.at(right, j), x)
				return x
			})
			for below := i + 1; below < rows; below++ {
				factor := m.broadcast(aRows.at(left, below))
				for j, x := range solved {
					m.addMul(sums[below][j], factor, x)
				}
			}
			m.advance(left, m.param("aCol"))
			m.advance(right, m.param("bRow"))
			m.advance(a, m.param("aRow"))
		}
		m.advance(inverses, number(8*rows))
		m.advance(m.param("depth"), number(rows))
	})
}
