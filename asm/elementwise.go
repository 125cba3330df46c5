package main

import "math"

// walkSignature describes a walk over panels, rows and columns of three tiles.
const walkSignature = "(dst, a, b *float64, dstPanel, aPanel, bPanel, dstRow, aRow, bRow, dstCol, aCol, bCol, " +
	"panels, rows, cols int)"

// walk runs body count times on copies of the pointers, stepping each along
// the given axis.
func (m *machine) walk(count, axis string, from [3]source, body func(p [3]source)) {
	var p [3]source
	for k := range p {
		p[k] = m.let(from[k])
	}
	m.repeat(m.param(count), func() {
		body(p)
		for k, name := range []string{"dst", "a", "b"} {
			m.advance(p[k].(integer), m.param(name+axis))
		}
	})
}

func (m *machine) operands() [3]source {
	return [3]source{m.param("dst"), m.param("a"), m.param("b")}
}

func (m *machine) deref(p source) address { return m.at(p.(integer), 0) }

// elementwise emits apply[op], which sets each element of dst from those of a and b.
func elementwise(m *machine) {
	for _, op := range []struct {
		name  string
		value func(dst address, a vector, b address) vector
	}{
		{"Copy", func(_ address, a vector, _ address) vector { return a }},
		{"Exp", func(_ address, a vector, _ address) vector { return m.exp(a) }},
		{"Sqrt", func(_ address, a vector, _ address) vector { return m.sqrt(a) }},
		{"Add", func(_ address, a vector, b address) vector { return m.add(a, b) }},
		{"Sub", func(_ address, a vector, b address) vector { return m.sub(a, b) }},
		{"Times", func(_ address, a vector, b address) vector { return m.mul(a, b) }},
		{"Over", func(_ address, a vector, b address) vector { return m.div(a, b) }},
		{"AddMul", func(dst address, a vector, b address) vector {
			sum := m.load(dst)
			m.addMul(sum, a, b)
			return sum
		}},
		{"Where", func(dst address, a vector, b address) vector {
			return m.choose(m.nonzero(m.load(b)), a, m.load(dst))
		}},
	} {
		m.procedure("apply[tile."+op.name+"]", walkSignature, func() {
			m.walk("panels", "Panel", m.operands(), func(p [3]source) {
				m.walk("rows", "Row", p, func(p [3]source) {
					m.walk("cols", "Col", p, func(p [3]source) {
						m.store(m.deref(p[0]), op.value(m.deref(p[0]), m.load(m.deref(p[1])), m.deref(p[2])))
					})
				})
			})
		})
	}
	m.procedure("apply[tile.Log]", walkSignature, func() {
		m.walk("panels", "Panel", m.operands(), func(p [3]source) { m.walk("rows", "Row", p, m.logsOfRow) })
	})
}

// logsOfRow takes several vectors at a time while it can, since each log is one long chain of operations.
func (m *machine) logsOfRow(row [3]source) {
	dst, a, done := m.let(row[0]), m.let(row[1]), m.let(number(0))
	for _, count := range []int{m.registers / 8, 1} {
		m.while(done, m.plus(m.param("cols"), number(1-count)), func() {
			xs := each(count, func(int) vector {
				x := m.load(m.at(a, 0))
				m.advance(a, m.param("aCol"))
				return x
			})
			for _, log := range m.logsOfMostlyNormal(xs) {
				m.store(m.at(dst, 0), log)
				m.advance(dst, m.param("dstCol"))
			}
			m.advance(done, number(count))
		})
	}
}

// reductions emits reduce[op], which folds each column of a, and of b for a dot product, into an element of dst.
func reductions(m *machine) {
	for _, fold := range []struct {
		name  string
		start float64
		step  func(acc vector, a, b address)
	}{
		{"Dot", 0, func(acc vector, a, b address) { m.addMul(acc, m.load(a), b) }},
		{"Total", 0, func(acc vector, a, _ address) { m.set(acc, m.add(acc, a)) }},
		{"Min", math.Inf(1), func(acc vector, a, _ address) { m.set(acc, m.min(acc, a)) }},
		{"Max", math.Inf(-1), func(acc vector, a, _ address) { m.set(acc, m.max(acc, a)) }},
	} {
		m.procedure("reduce[tile."+fold.name+"]", walkSignature, func() {
			m.walk("panels", "Panel", m.operands(), func(p [3]source) {
				m.walk("cols", "Col", p, func(column [3]source) {
					acc := m.constant(fold.start)
					m.walk("rows", "Row", column, func(p [3]source) { fold.step(acc, m.deref(p[1]), m.deref(p[2])) })
					m.store(m.deref(column[0]), acc)
				})
			})
		})
	}
}

const (
	// ln 2 in two parts; the first has 32 bits, so its multiples are exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
	// Adding roundShift to a small number leaves its nearest integer in the
	// low bits.
	roundShift = 0x1.8p52
)

// exp returns 2^k·exp(r) with |r| ≤ ½ ln 2, by Taylor's series in r.
func (m *machine) exp(x vector) vector {
	x = m.min(m.constant(750), m.max(m.constant(-750), x))
	nearest := func(x vector, factor float64) vector {
		shifted := m.constant(roundShift)
		m.addMul(shifted, x, m.constant(factor))
		return m.sub(shifted, m.constant(roundShift))
	}
	twoTo := func(k vector) vector { return m.shiftLeft(m.add(k, m.constant(roundShift+1023)), 52) }

	k := nearest(x, math.Log2E)
	m.subMul(x, k, m.constant(ln2High))
	m.subMul(x, k, m.constant(ln2Low))
	series := []float64{1}
	for degree := 1; degree <= 13; degree++ {
		series = append(series, series[degree-1]/float64(degree))
	}
	// Two factors reach the subnormal range and overflow where exp does.
	half := nearest(k, 0.5)
	return m.mul(m.mul(m.polynomial(x, series...), twoTo(half)), twoTo(m.sub(k, half)))
}

// log returns the natural logarithm of any number.
func (m *machine) log(x vector) vector {
	subnormal := m.compare(x, less, m.constant(smallestNormal))
	normal := m.choose(subnormal, m.mul(x, m.constant(0x1p54)), x)
	result := m.logsOfNormal([]vector{normal}, m.choose(subnormal, m.constant(logBias+54), m.constant(logBias)))[0]

	zero, infinity := m.constant(0), m.constant(math.Inf(1))
	result = m.choose(m.compare(zero, less, x), result, m.constant(math.NaN()))
	result = m.choose(m.compare(x, equal, zero), m.constant(math.Inf(-1)), result)
	return m.choose(m.compare(x, equal, infinity), infinity, result)
}

// logsOfMostlyNormal gives the bits of log, but jumps over its special cases if every lane is positive and normal.
func (m *machine) logsOfMostlyNormal(xs []vector) []vector {
	logs := m.logsOfNormal(xs, m.constant(logBias))
	least, sum := xs[0], xs[0]
	for _, x := range xs[1:] {
		least, sum = m.min(least, x), m.add(sum, x)
	}
	// The minimum turns a NaN into +∞.
	infinity := m.constant(math.Inf(1))
	isLarge := m.compare(m.min(sum, infinity), equal, infinity)
	m.when(m.lanesOf(m.either(m.compare(least, less, m.constant(smallestNormal)), isLarge)), func() {
		for k, x := range xs {
			m.set(logs[k], m.log(x))
		}
	})
	return logs
}

// logBias is what an exponent's bits exceed it by, when they are read as the low bits of 2⁵².
const logBias = 0x1p52 + 1023

// logsOfNormal splits each positive normal number into 2^k·(1+f) with 1+f in [√½, √2), and sums the series of
// log(1+f) = 2·atanh(s), s = f/(2+f). It takes each step for all the vectors before the next.
func (m *machine) logsOfNormal(normals []vector, bias vector) []vector {
	count, one := len(normals), math.Float64bits(1)
	k := make([]vector, count)
	f := each(count, func(i int) vector {
		exponent := m.shiftRight(m.addBits(normals[i], m.pattern(one-math.Float64bits(math.Sqrt2/2))), 52)
		k[i] = m.sub(m.or(exponent, m.constant(0x1p52)), bias)
		return m.sub(m.addBits(m.subBits(normals[i], m.shiftLeft(exponent, 52)), m.pattern(one)), m.constant(1))
	})
	s := each(count, func(i int) vector { return m.div(f[i], m.add(f[i], m.constant(2))) })
	z := each(count, func(i int) vector { return m.mul(s[i], s[i]) })
	tails := each(count, func(int) vector { return m.constant(2.0 / 21) })
	for odd := 19; odd >= 3; odd -= 2 {
		coefficient := m.constant(2 / float64(odd))
		for i, tail := range tails {
			m.mulAdd(tail, z[i], coefficient)
		}
	}
	return each(count, func(i int) vector {
		m.mulSub(tails[i], z[i], f[i])
		result := m.mul(k[i], m.constant(ln2Low))
		m.subMul(result, s[i], tails[i])
		result = m.add(result, f[i])
		m.addMul(result, k[i], m.constant(ln2High))
		return result
	})
}
