package main

// singleSignals emits centerSamples, which subtracts from each row its first sample and then the
// mean of what is left. The last vector of a row overlaps the "whole" ones in "overlap" lanes.
// dst may be src.
func singleSignals(m *machine) {
	const signature = "(dst, src *float64, dstRow, srcRow, rows, cols, whole int, overlap, samples float64)"
	m.procedure("centerSamples", signature, func() {
		const chains = 4
		dst, src := m.arg("dst"), m.arg("src")
		lastAt := m.plus(m.param("cols"), number(-m.width))
		end := m.product(m.param("whole"), number(m.size(1)))
		sweep := func(visit func(x vector, out address, chain int)) {
			at := m.let(number(0))
			m.unrolled(at, end, chains, func(count int) {
				for k := range count {
					visit(m.load(m.after(indexed(src, at, 1), k)), m.after(indexed(dst, at, 1), k), k)
				}
			})
		}
		repeated := m.compare(m.laneNumbers(), less, m.broadcast(m.slot("overlap")))
		m.repeat(m.param("rows"), func() {
			first := m.broadcast(word(src, 0))
			sums := m.zeros(chains)
			sweep(func(x vector, _ address, chain int) { m.set(sums[chain], m.add(sums[chain], m.sub(x, first))) })
			last := m.sub(m.load(element(src, lastAt)), first)
			sum := m.add(m.sumInPairs(sums), m.choose(repeated, m.constant(0), last))
			mean := m.div(m.acrossLanes(sum, m.add), m.broadcast(m.slot("samples")))
			sweep(func(x vector, out address, _ int) { m.store(out, m.sub(m.sub(x, first), mean)) })
			m.store(element(dst, lastAt), m.sub(last, mean))
			m.advance(dst, m.param("dstRow"))
			m.advance(src, m.param("srcRow"))
		})
	})
}
