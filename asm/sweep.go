package main

import "fmt"

// These routines are the two halves of tile.Sweeper's Sweep, with every loop over the channels unrolled. They take
// a signal in strips that stay in the first-level cache. One operand of each product carries the whole weight, so
// no root is taken, and the products stay in their lanes from one strip to the next.

const (
	maxSwept = 12 // the largest order
	// sweptVectors is the most vectors in a strip, and the length of a whitened one's rows. Every block divides it.
	sweptVectors = 24
)

func sweeps(m *machine) {
	if m.lanesOnly {
		return
	}
	for n := 1; n <= maxSwept; n++ {
		m.fixed = map[string]int{"dstRow": m.size(sweptVectors)}
		const whitenSignature = "(dst, signal, scales, offsets, whitener, sums *float64, signalRow, blocks int)"
		m.procedure(fmt.Sprintf("whitenStripBlocks[%d]", n), whitenSignature, func() { m.whitenStrip(n, m.block) })
		m.procedure(fmt.Sprintf("whitenStripVectors[%d]", n), whitenSignature, func() { m.whitenStrip(n, 1) })
		m.fixed = nil
		m.procedure(fmt.Sprintf("scatterWhitened[%d]", n), "(products, white, scales, ahead *float64, aheadRow, vectors int)",
			func() { m.scatterWhitened(n) })
	}
}

// whitenStrip whitens blocks of so many vectors of samples, and writes 4/size as their scales.
func (m *machine) whitenStrip(n, cols int) {
	rows := m.strided(number(8*n), m.block)
	m.repeat(m.param("blocks"), func() {
		row, out := m.arg("whitener"), m.arg("dst")
		i := m.let(number(0))
		norms := m.zeros(cols)
		if n%m.block > 0 {
			m.whitenRows(row, out, i, rows, n%m.block, norms)
		}
		for range n / m.block {
			m.whitenRows(row, out, i, rows, m.block, norms)
		}
		m.findScales(norms, func(size vector) (scale, fourOverSize vector) {
			fourOverSize = m.div(m.constant(4), size)
			return fourOverSize, fourOverSize
		})
		for _, name := range []string{"dst", "signal", "scales", "offsets"} {
			m.advance(m.slot(name), number(m.size(cols)))
		}
	})
}

// scatterWhitened adds scale·y·yᵀ for each whitened sample y to products, a packed lower triangle of vectors. It
// takes as many rows at once as the registers hold.
func (m *machine) scatterWhitened(n int) {
	const spare = 2 // for the scale and for the other operand
	for to := n; to > 0; {
		from := to - 1
		for from > 0 && packedRow(to)-packedRow(from-1)+to-(from-1)+spare <= m.registers {
			from--
		}
		m.scatterWhitenedRows(from, to)
		to = from
	}
}

// packedRow returns where row i starts in a packed lower triangle.
func packedRow(i int) int { return i * (i + 1) / 2 }

// scatterWhitenedRows adds to the rows in [from, to). Meanwhile it prefetches those rows of the strip at ahead.
func (m *machine) scatterWhitenedRows(from, to int) {
	products, white, scales := m.arg("products"), m.arg("white"), m.arg("scales")
	first := packedRow(from)
	sums := each(packedRow(to)-first, func(k int) vector { return m.load(m.at(products, first+k)) })
	aheadRow := m.arg("aheadRow")
	ahead := m.plus(m.param("ahead"), m.product(aheadRow, number(from)))
	m.repeat(m.param("vectors"), func() {
		scale := m.load(m.at(scales, 0))
		scaled := each(to-from, func(k int) vector { return m.mul(scale, m.at(white, (from+k)*sweptVectors)) })
		for j := range to {
			y := m.load(m.at(white, j*sweptVectors))
			for i := max(from, j); i < to; i++ {
				m.addMul(sums[packedRow(i)+j-first], scaled[i-from], y)
			}
		}
		line := m.let(ahead)
		for range to - from {
			m.prefetch(m.at(line, 0))
			m.advance(line, aheadRow)
		}
		for _, p := range []integer{white, scales, ahead} {
			m.advance(p, number(m.size(1)))
		}
	})
	for k, sum := range sums {
		m.store(m.at(products, first+k), sum)
	}
}
