package main

import "fmt"

// These routines work on one signal, whose rows hold each channel's samples in order.

func signals(m *machine) {
	m.procedure("center", "(dst, src *float64, dstRow, srcRow, rows, whole int, inLast *uint64, samples *float64)",
		m.centerRows)
	for rows := 1; rows <= m.width; rows++ {
		m.procedure(fmt.Sprintf("deinterleave[%d]", rows), "(dst, src *float64, dstRow, sampleStep, vectors int)",
			func() { m.deinterleave(rows) })
	}
	for cols := 1; cols <= m.block; cols++ {
		m.procedure(fmt.Sprintf("scatterBlocks[%d]", cols),
			"(lower, upper, a, b, sums, ahead *float64, dstRow, dstCol, rowStep, depth, blocks, add int, scale *float64)",
			func() { m.scatterBlocks(cols) })
	}
	for rows := 1; rows <= maxStrip; rows++ {
		m.procedure(fmt.Sprintf("scatterCorner[%d]", rows),
			"(dst, a, sums *float64, dstRow, dstCol, rowStep, depth, add int, scale *float64)",
			func() { m.scatterCorner(rows) })
	}
}

const cacheLine = 64 // bytes

// centerRows subtracts from each row its first sample, and then the mean of what is left. The first "whole" vectors
// of a row are read from src. Its last, partial vector is in dst already, and inLast has all bits set in the lanes
// of it that hold samples. dst may be src.
func (m *machine) centerRows() {
	const chains = 4
	dst, src := m.arg("dst"), m.arg("src")
	inLast := m.load(m.at(m.arg("inLast"), 0))
	samples := m.broadcast(word(m.arg("samples"), 0))
	end := m.product(m.param("whole"), number(m.size(1)))
	// sweep visits each whole vector of a row, with its address in dst and the index of its partial sum.
	sweep := func(visit func(x vector, out address, chain int)) {
		at := m.let(number(0))
		m.unrolled(at, end, chains, func(count int) {
			for k := range count {
				visit(m.load(m.after(indexed(src, at, 1), k)), m.after(indexed(dst, at, 1), k), k)
			}
		})
	}
	m.repeat(m.param("rows"), func() {
		first := m.broadcast(word(src, 0))
		sums := m.zeros(chains)
		sweep(func(x vector, _ address, chain int) { m.set(sums[chain], m.add(sums[chain], m.sub(x, first))) })
		last := m.and(m.sub(m.load(indexed(dst, end, 1)), first), inLast)
		sum := m.add(m.add(m.add(sums[0], sums[1]), m.add(sums[2], sums[3])), last)
		mean := m.div(m.sumEach(each(m.width, func(int) vector { return sum })), samples)
		sweep(func(x vector, out address, _ int) { m.store(out, m.sub(m.sub(x, first), mean)) })
		m.store(indexed(dst, end, 1), m.and(m.sub(last, mean), inLast))
		m.advance(dst, m.param("dstRow"))
		m.advance(src, m.param("srcRow"))
	})
}

// deinterleave fills rows with the first channels of samples that lie a step apart. It reads a
// whole vector of each sample.
func (m *machine) deinterleave(rows int) {
	dst, src, dstRow, sampleStep := m.arg("dst"), m.arg("src"), m.arg("dstRow"), m.arg("sampleStep")
	m.repeat(m.param("vectors"), func() {
		channels := m.transpose(each(m.width, func(int) vector {
			sample := m.load(m.at(src, 0))
			m.advance(src, sampleStep)
			return sample
		}))
		out := m.let(dst)
		for _, channel := range channels[:rows] {
			m.store(m.at(out, 0), channel)
			m.advance(out, dstRow)
		}
		m.advance(dst, number(m.size(1)))
	})
}

// scatterBlocks finds the products of a strip of rows at a with blocks of rows from b on.
// They go to the strip of a matrix at lower, and to its mirror image at upper. Meanwhile it
// prefetches "depth" vectors for each block from ahead on, which need not be valid memory.
func (m *machine) scatterBlocks(cols int) {
	lower, upper, b, ahead := m.arg("lower"), m.arg("upper"), m.arg("b"), m.arg("ahead")
	rows := m.strided(m.param("rowStep"), maxStrip)
	m.repeat(m.param("blocks"), func() {
		sums := m.zeros(maxStrip * cols)
		left := m.arg("a")
		right := m.let(b)
		end := m.plus(left, m.product(m.param("depth"), number(m.size(1))))
		m.unrolled(left, end, 4, func(count int) {
			for k := range count {
				others := each(cols, func(j int) vector { return m.load(m.after(rows.at(right, j), k)) })
				for i := range maxStrip {
					x := m.load(m.after(rows.at(left, i), k))
					for j, y := range others {
						m.addMul(sums[j*maxStrip+i], x, y)
					}
				}
				if m.size(k)%cacheLine == 0 {
					m.prefetch(m.at(ahead, k))
				}
			}
			m.advance(ahead, number(m.size(count)))
			m.advance(right, number(m.size(count)))
		})
		totals := m.sumLanes(sums)
		for range cols {
			m.storeColumn(lower, upper, totals[:maxStrip])
			totals = totals[maxStrip:]
			m.advance(lower, m.param("dstCol"))
			m.advance(upper, m.param("dstRow"))
			m.advance(b, rows.step)
		}
	})
}

// scatterCorner finds the products of rows with each other, which lie on the diagonal at dst.
func (m *machine) scatterCorner(count int) {
	a := m.arg("a")
	rows := m.strided(m.param("rowStep"), count)
	sums := m.zeros(count * (count + 1) / 2)
	m.repeat(m.param("depth"), func() {
		x := each(count, func(i int) vector { return m.load(rows.at(a, i)) })
		next := 0
		for j := range count {
			for i := j; i < count; i++ {
				m.addMul(sums[next], x[i], x[j])
				next++
			}
		}
		m.advance(a, number(m.size(1)))
	})
	totals := m.sumLanes(sums)
	diagonal := m.arg("dst")
	for length := count; length > 0; length-- {
		m.storeColumn(diagonal, diagonal, totals[:length])
		totals = totals[length:]
		m.advance(diagonal, m.param("dstRow"))
		m.advance(diagonal, m.param("dstCol"))
	}
}

// sumLanes stores the sum of each vector's lanes at the argument sums, and returns their
// addresses. It writes whole vectors.
func (m *machine) sumLanes(vectors []vector) []address {
	sums := m.arg("sums")
	addresses := make([]address, len(vectors))
	for from := 0; from < len(vectors); from += m.width {
		group := each(m.width, func(k int) vector { return vectors[min(from+k, len(vectors)-1)] })
		m.store(word(sums, from), m.sumEach(group))
	}
	for k := range addresses {
		addresses[k] = word(sums, k)
	}
	return addresses
}

// storeColumn writes totals down from lower and across from upper, times the argument scale.
// Unless the argument add is zero, what lower holds is first added to them.
func (m *machine) storeColumn(lower, upper integer, totals []address) {
	values := each(len(totals), func(i int) vector { return m.loadOne(totals[i]) })
	m.when(m.arg("add"), func() {
		down := m.let(lower)
		for _, x := range values {
			m.addOne(x, word(down, 0))
			m.advance(down, m.param("dstRow"))
		}
	})
	scale := m.loadOne(word(m.arg("scale"), 0))
	down, across := m.let(lower), m.let(upper)
	for _, x := range values {
		m.mulOne(x, scale)
		m.storeOne(word(down, 0), x)
		m.storeOne(word(across, 0), x)
		m.advance(down, m.param("dstRow"))
		m.advance(across, m.param("dstCol"))
	}
}
