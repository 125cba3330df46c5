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
		"(sums, src *float64, offsets *int, weights *float64, count, n, rowStep, blockStep, ahead int, "+
			"tolerance float64, excess *float64)",
		m.addSymmetric)
	m.procedure("centerPiece", "(dst, mean, src *float64, samples, sampleStep int, share float64)", m.centerPiece)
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
// tolerance times the largest magnitude in its diagonal blocks. Each A prefetches the memory that lies ahead bytes
// after it. blockStep leads from a block to the one below.
func (m *machine) addSymmetric() {
	excess := m.constant(0)
	rows := m.strided(m.param("rowStep"), min(m.width, maxStrip))
	loadRows := func(first integer) []vector {
		return each(m.width, func(k int) vector {
			if k == maxStrip {
				first = &scalar{register: m.locate(indexed(first, rows.step, maxStrip))}
			}
			return m.load(rows.at(first, k%maxStrip))
		})
	}
	m.repeat(m.slot("count"), func() {
		matrix := &scalar{register: m.locate(element(m.arg("src"), m.let(word(m.arg("offsets"), 0))))}
		ahead := m.plus(m.slot("ahead"), matrix)
		weight := m.broadcast(word(m.arg("weights"), 0))
		largest, skew := m.constant(0), m.constant(0)
		sums := m.arg("sums")
		addBlock := func(lower, upper integer, onDiagonal bool) {
			own := loadRows(upper)
			mirrored := m.transpose(own)
			if !onDiagonal {
				own = loadRows(lower)
			}
			var gaps []vector
			for k, x := range own {
				sum := m.add(x, mirrored[k])
				m.mulAdd(sum, weight, m.load(m.at(sums, k)))
				m.store(m.at(sums, k), sum)
				gaps = append(gaps, m.abs(m.sub(x, mirrored[k])))
				if onDiagonal {
					m.set(largest, m.max(largest, m.abs(x)))
				}
			}
			// A maximum of its own keeps this block from waiting for the one before.
			for _, gap := range gaps[1:] {
				m.set(gaps[0], m.max(gaps[0], gap))
			}
			m.set(skew, m.max(skew, gaps[0]))
			read := 2 * m.size(m.width)
			if onDiagonal {
				read /= 2
			}
			for line := 0; line < read; line += cacheLine {
				m.prefetchNear(bytesAfter(ahead, line))
			}
			m.advance(ahead, number(read))
			m.advance(sums, number(m.size(m.width)))
		}
		m.eachVector(m.param("n"), func(i integer) {
			lower := m.plus(m.product(i, m.param("rowStep")), matrix)
			upper := &scalar{register: m.locate(element(matrix, i))}
			diagonal := &scalar{register: m.locate(element(lower, i))}
			m.while(lower, diagonal, func() {
				addBlock(lower, upper, false)
				m.advance(lower, number(m.size(1)))
				m.advance(upper, m.slot("blockStep"))
			})
			addBlock(diagonal, diagonal, true)
		})
		m.subMul(skew, m.acrossLanes(largest, m.max), m.broadcast(m.slot("tolerance")))
		m.set(excess, m.max(excess, skew))
		m.advance(m.slot("offsets"), number(8))
		m.advance(m.slot("weights"), number(8))
	})
	m.storeFirst(word(m.arg("excess"), 0), m.acrossLanes(excess, m.max))
}

// centerPiece takes a cache line of channels at a time. It subtracts the first sample from every sample, and
// then their mean, which is share times their sum.
func (m *machine) centerPiece() {
	vectors := cacheLine / m.size(1)
	dst, mean, src, step := m.arg("dst"), m.arg("mean"), m.arg("src"), m.arg("sampleStep")
	share := m.broadcast(m.slot("share"))
	m.while(src, m.plus(src, step), func() {
		origins := each(vectors, func(k int) vector { return m.load(m.at(src, k)) })
		means := m.zeros(vectors)
		from := m.let(src)
		m.repeat(m.param("samples"), func() {
			for k, origin := range origins {
				m.addTo(means[k], m.sub(m.load(m.at(from, k)), origin))
			}
			m.advance(from, step)
		})
		for k := range means {
			m.scale(means[k], share)
			m.store(m.at(mean, k), means[k])
		}
		from, to := m.let(src), m.let(dst)
		m.repeat(m.param("samples"), func() {
			for k, origin := range origins {
				m.store(m.at(to, k), m.sub(m.sub(m.load(m.at(from, k)), origin), means[k]))
			}
			m.advance(from, step)
			m.advance(to, step)
		})
		for _, p := range []integer{dst, mean, src} {
			m.advance(p, number(cacheLine))
		}
	})
}
