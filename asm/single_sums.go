package main

import "fmt"

// These routines sum row-major symmetric matrices where they lie, a block at a time.

func singleSums(m *machine) {
	// A block's sums, a row of samples and one broadcast sample must fit in the registers.
	for vectors := 1; vectors <= min(5, (m.registers-1)/(maxStrip+1)); vectors++ {
		m.procedure(fmt.Sprintf("mergeBlock[%d]", vectors),
			"(dst, parts, left, right, ahead *float64, offsets *int, dstRow, count, sampleStep, samples int, scale float64)",
			func() { m.mergeBlock(vectors) })
	}
	m.procedure("addSymmetric",
		"(sums, src *float64, offsets *int, weights *float64, count, n, rowStep int, tolerance float64, excess *float64)",
		m.addSymmetric)
}

// mergeBlock writes maxStrip rows of so many vectors. They are scale times the sum of the products of the
// samples at left and right, and of the packed blocks at the given offsets from parts. It prefetches
// a cache line for each sample from ahead on, which need not be valid memory.
func (m *machine) mergeBlock(vectors int) {
	sums := m.zeros(maxStrip * vectors)
	left, right, ahead := m.arg("left"), m.arg("right"), m.arg("ahead")
	m.repeat(m.param("samples"), func() {
		row := each(vectors, func(j int) vector { return m.load(m.at(right, j)) })
		for i := range maxStrip {
			x := m.broadcast(word(left, i))
			for j, y := range row {
				m.addMul(sums[i*vectors+j], x, y)
			}
		}
		m.prefetch(word(ahead, 0))
		m.advance(ahead, number(cacheLine))
		m.advance(left, m.param("sampleStep"))
		m.advance(right, m.param("sampleStep"))
	})
	parts, offsets := m.arg("parts"), m.arg("offsets")
	m.repeat(m.param("count"), func() {
		part := &scalar{register: m.locate(element(parts, m.let(word(offsets, 0))))}
		for k, sum := range sums {
			m.addTo(sum, m.at(part, k))
		}
		m.advance(offsets, number(8))
	})
	dst, scale := m.arg("dst"), m.broadcast(m.slot("scale"))
	for i := range maxStrip {
		for j := range vectors {
			m.store(m.at(dst, j), m.mul(sums[i*vectors+j], scale))
		}
		m.advance(dst, m.param("dstRow"))
	}
}

// addSymmetric adds weight·(A + Aᵀ) to sums, for the matrix A at each offset from src. sums has the blocks of the
// lower triangle one after another. excess becomes positive if the triangles of some A differ by more than
// tolerance times the largest magnitude in its diagonal blocks. Each A prefetches the memory that follows it.
func (m *machine) addSymmetric() {
	excess := m.constant(0)
	m.repeat(m.slot("count"), func() {
		matrix := &scalar{register: m.locate(element(m.arg("src"), m.let(word(m.arg("offsets"), 0))))}
		ahead := m.plus(m.product(m.param("n"), m.param("rowStep")), matrix)
		weight := m.broadcast(word(m.arg("weights"), 0))
		largest, skew := m.constant(0), m.constant(0)
		sums := m.arg("sums")
		blockAt := func(i, j integer) block {
			first := m.plus(m.product(i, m.param("rowStep")), matrix)
			return block{&scalar{register: m.locate(element(first, j))}, m.param("rowStep")}
		}
		addBlock := func(i, j integer, onDiagonal bool) {
			mirrored := m.transpose(m.loadBlock(blockAt(j, i)))
			// A running maximum of its own keeps this block from waiting for the one before.
			blockSkew := m.constant(0)
			m.eachRow(blockAt(i, j), func(k int, row address) {
				x := m.load(row)
				sum := m.load(m.at(sums, k))
				m.addMul(sum, weight, m.add(x, mirrored[k]))
				m.store(m.at(sums, k), sum)
				m.set(blockSkew, m.max(blockSkew, m.abs(m.sub(x, mirrored[k]))))
				if onDiagonal {
					m.set(largest, m.max(largest, m.abs(x)))
				}
			})
			m.set(skew, m.max(skew, blockSkew))
			read := 2 * m.size(m.width)
			if onDiagonal {
				read /= 2
			}
			for line := 0; line < read; line += cacheLine {
				m.prefetch(bytesAfter(ahead, line))
			}
			m.advance(ahead, number(read))
			m.advance(sums, number(m.size(m.width)))
		}
		m.eachVector(m.param("n"), func(i integer) {
			j := m.let(number(0))
			m.while(j, i, func() {
				addBlock(i, j, false)
				m.advance(j, number(m.width))
			})
			addBlock(i, i, true)
		})
		m.subMul(skew, m.acrossLanes(largest, m.max), m.broadcast(m.slot("tolerance")))
		m.set(excess, m.max(excess, skew))
		m.advance(m.slot("offsets"), number(8))
		m.advance(m.slot("weights"), number(8))
	})
	m.storeFirst(word(m.arg("excess"), 0), m.acrossLanes(excess, m.max))
}
