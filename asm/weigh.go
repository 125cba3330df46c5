package main

import "fmt"

// A lane's running sums, at the argument sums. A sample's size is q + offset, where q is its squared norm after
// whitening.
const (
	weighMantissa = iota // the product of the sizes, in [1, 2)
	weighExponent        // the sum of the biased exponents taken out of it, as an integer
	weighSquares         // the sum of (4q/size)²
	weighSums
)

// weighAhead is how many bytes ahead, in each channel, the samples are prefetched.
const weighAhead = 512

// weighing emits Kernels.Weigh for blocks of 1 to m.block vectors of samples. The whitener is one
// row-major matrix, whose first "lead" rows are taken one by one.
func weighing(m *machine) {
	for cols := 1; cols <= m.block; cols++ {
		const signature = "(dst, signal, scales, offsets, whitener, sums *float64, " +
			"dstRow, signalRow, whitenerRow, n, lead, blocks int)"
		m.procedure(fmt.Sprintf("weigh[%d]", cols), signature, func() {
			rows := m.strided(m.param("whitenerRow"), m.block)
			// A block is rescaled only after the next has been whitened, which hides the latency of its roots.
			waiting := m.let(number(0))
			m.repeat(m.param("blocks"), func() {
				row, out := m.arg("whitener"), m.arg("dst")
				i := m.let(number(0))
				norms := m.zeros(cols)
				m.while(i, m.param("lead"), func() { m.whitenRows(row, out, i, rows, 1, norms) })
				m.while(i, m.param("n"), func() { m.whitenRows(row, out, i, rows, m.block, norms) })
				m.when(waiting, func() { m.rescalePrevious(cols) })
				m.findScales(norms, func(size vector) (scale, fourOverSize vector) {
					scale = m.inverseRoot(size)
					twice := m.add(scale, scale)
					return scale, m.mul(twice, twice)
				})
				m.advance(waiting, number(1))
				for _, name := range []string{"dst", "signal", "scales", "offsets"} {
					m.advance(m.slot(name), number(m.size(cols)))
				}
			})
			m.rescalePrevious(cols)
		})
	}
}

// whitenRows writes height rows from i on, adds their squares to norms, and moves past them.
func (m *machine) whitenRows(row, out, i integer, rows strided, height int, norms []vector) {
	cols := len(norms)
	p := m.let(row)
	x := m.arg("signal")
	// In straight-line code, each sum starts as its first product.
	sums := make([]vector, height*cols)
	_, straight := known(i)
	if !straight {
		sums = m.zeros(height * cols)
	}
	addColumn := func(first int) {
		samples := each(cols, func(k int) vector { return m.load(m.at(x, k)) })
		for r := first; r < height; r++ {
			factor := m.broadcast(rows.at(p, r))
			for k, sample := range samples {
				if sums[r*cols+k] == nil {
					sums[r*cols+k] = m.mul(sample, factor)
				} else {
					m.addMul(sums[r*cols+k], factor, sample)
				}
			}
		}
		m.advance(p, number(8))
		m.advance(x, m.param("signalRow"))
	}
	m.repeat(i, func() { addColumn(0) })
	for r := range height {
		addColumn(r)
		for k, y := range sums[r*cols:][:cols] {
			m.store(m.at(out, k), y)
			m.addMul(norms[k], y, y)
		}
		m.advance(out, m.param("dstRow"))
		m.advance(row, rows.step)
	}
	m.advance(i, number(height))
}

// findScales writes the scales that invert makes of the samples' sizes. In place of a log for each, it multiplies
// the sizes together.
func (m *machine) findScales(norms []vector, invert func(size vector) (scale, fourOverSize vector)) {
	offsets, sums := m.arg("offsets"), m.arg("sums")
	mantissa := m.load(m.at(sums, weighMantissa))
	exponent := m.load(m.at(sums, weighExponent))
	squares := m.load(m.at(sums, weighSquares))
	scales := each(len(norms), func(k int) vector {
		size := m.add(norms[k], m.at(offsets, k))
		m.scale(mantissa, size)
		m.flagNonFinite(squares, mantissa)
		exponent = m.addBits(exponent, m.shiftRight(mantissa, 52))
		mantissa = m.or(m.and(mantissa, m.pattern(1<<52-1)), m.constant(1))
		// 4/size overflows just where the size is subnormal, and its exponent wrong.
		scale, fourOverSize := invert(size)
		ratio := m.mul(norms[k], fourOverSize)
		m.addMul(squares, ratio, ratio)
		return scale
	})
	for k, x := range []vector{weighMantissa: mantissa, weighExponent: exponent, weighSquares: squares} {
		m.store(m.at(sums, k), x)
	}
	kept := m.arg("scales")
	for k, scale := range scales {
		m.store(m.at(kept, k), scale)
	}
}

// rescalePrevious multiplies the block of whitened samples before dst by its scales. Meanwhile it prefetches
// the samples of a later block.
func (m *machine) rescalePrevious(cols int) {
	kept, out := m.arg("scales"), m.arg("dst")
	scales := each(cols, func(k int) vector { return m.load(m.at(kept, k-cols)) })
	x := m.arg("signal")
	m.repeat(m.param("n"), func() {
		for line := 0; line < m.size(cols); line += cacheLine {
			m.prefetch(bytesAfter(x, weighAhead+line))
		}
		m.advance(x, m.param("signalRow"))
		for k, scale := range scales {
			m.store(m.at(out, k-cols), m.mul(scale, m.at(out, k-cols)))
		}
		m.advance(out, m.param("dstRow"))
	})
}
