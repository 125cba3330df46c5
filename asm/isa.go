package main

import "github.com/mmcloughlin/avo/operand"

// comparison is an x86 predicate. All of these are false for NaN.
type comparison uint8

const (
	equal   comparison = 0x00
	unequal comparison = 0x0c
	less    comparison = 0x11
)

// isa is the part of the vocabulary that differs between instruction sets.
type isa interface {
	vector() vector
	compare(a vector, how comparison, b vector) mask
	either(a, b mask) mask
	// choose returns a where the mask holds and b elsewhere.
	choose(where mask, a, b vector) vector
	// mulWhere returns a·b where the mask holds and 0 elsewhere.
	mulWhere(where mask, a, b vector) vector
	// lanesOf returns an integer that is zero if the mask holds nowhere.
	lanesOf(where mask) integer
	// inverseRoot returns 1/√x, to about an ulp, for a positive normal x.
	inverseRoot(x vector) vector
	// root returns √x, to about an ulp, for a positive normal x.
	root(x vector) vector
	// transpose exchanges the lanes and the vectors of a square block.
	transpose(rows []vector) []vector
	// sumEach takes a vector for each lane, and returns in lane k the sum of the k-th.
	sumEach(rows []vector) vector
	// exchange puts lane k of x in lane k XOR apart, for a power of two below the width.
	exchange(x vector, apart int) vector
}

// pairUp is the first round of a transposition: it interleaves the lanes of
// neighbouring vectors.
func (m *machine) pairUp(rows []vector) []vector {
	return each(len(rows), func(k int) vector {
		if k%2 == 0 {
			return m.binary(m.ctx.VUNPCKLPD, rows[k], rows[k+1])
		}
		return m.binary(m.ctx.VUNPCKHPD, rows[k-1], rows[k])
	})
}

// sumPairs is the first round of sumEach: it adds neighbouring lanes, and interleaves the
// sums of neighbouring vectors.
func (m *machine) sumPairs(rows []vector) []vector {
	return each(len(rows)/2, func(k int) vector {
		pair := m.pairUp(rows[2*k : 2*k+2])
		return m.add(pair[0], pair[1])
	})
}

// acrossLanes folds the lanes of x, and returns the result in all of them.
func (m *machine) acrossLanes(x vector, fold func(vector, source) vector) vector {
	for apart := 1; apart < m.width; apart *= 2 {
		x = fold(x, m.exchange(x, apart))
	}
	return x
}

func (m *machine) exchangeNeighbours(x vector) vector {
	return m.binary(m.ctx.VPERMILPD, x, operand.U8(0x55))
}

type avx512 struct{ m *machine }

func useAVX512(m *machine) {
	m.isa, m.name, m.width, m.registers, m.block = avx512{m}, "avx512", 8, 32, 4
}

func (s avx512) vector() vector {
	if s.m.width == 4 {
		return s.m.ctx.YMM()
	}
	return s.m.ctx.ZMM()
}

func (s avx512) compare(a vector, how comparison, b vector) mask {
	k := s.m.ctx.K()
	s.m.ctx.VCMPPD(operand.U8(how), b, a, k)
	return k
}

func (s avx512) either(a, b mask) mask {
	k := s.m.ctx.K()
	s.m.ctx.KORB(a, b, k)
	return k
}

func (s avx512) choose(where mask, a, b vector) vector {
	r := s.m.clone(b)
	s.m.ctx.VMOVAPD(a, where, r)
	return r
}

func (s avx512) mulWhere(where mask, a, b vector) vector {
	r := s.vector()
	s.m.ctx.VMULPD_Z(b, a, where, r)
	return r
}

func (s avx512) lanesOf(where mask) integer {
	r := s.m.ctx.GP64()
	s.m.ctx.KMOVB(where, r.As32())
	return &scalar{register: r}
}

// inverseRoot corrects the 14-bit estimate y by the series of (1−e)^−½ in
// e = 1 − x·y², which is quicker than a square root and a division.
func (s avx512) inverseRoot(x vector) vector {
	m := s.m
	y := m.unary(m.ctx.VRSQRT14PD, x)
	e := m.mul(x, y)
	m.mulSub(e, y, m.constant(1))
	m.addMul(y, m.mul(y, e), m.polynomial(e, 1./2, 3./8, 5./16))
	return y
}

func (s avx512) root(x vector) vector { return s.m.mul(s.inverseRoot(x), x) }

// These say which 128-bit parts to take from each of two vectors.
const even, odd, low, high = 0x88, 0xdd, 0x20, 0x31

func (s avx512) quarters(which uint8, a, b vector) vector {
	r := s.vector()
	s.m.ctx.VSHUFF64X2(operand.U8(which), b, a, r)
	return r
}

func (s avx512) transpose(rows []vector) []vector {
	rows = s.m.pairUp(rows)
	for _, apart := range []int{2, 4} {
		before := rows
		rows = each(8, func(k int) vector {
			if k&apart == 0 {
				return s.quarters(even, before[k], before[k+apart])
			}
			return s.quarters(odd, before[k-apart], before[k])
		})
	}
	return rows
}

func (s avx512) sumEach(rows []vector) vector {
	for rows = s.m.sumPairs(rows); len(rows) > 1; {
		before := rows
		rows = each(len(rows)/2, func(k int) vector {
			return s.m.add(s.quarters(even, before[2*k], before[2*k+1]), s.quarters(odd, before[2*k], before[2*k+1]))
		})
	}
	return rows[0]
}

func (s avx512) exchange(x vector, apart int) vector {
	if apart == 1 {
		return s.m.exchangeNeighbours(x)
	}
	return s.quarters(map[int]uint8{2: 0xb1, 4: 0x4e}[apart], x, x)
}

// avx512Narrow is AVX-512 on four lanes, for short batches. It gives the same bits.
type avx512Narrow struct{ avx512 }

func useAVX512Narrow(m *machine) {
	useAVX512(m)
	m.isa, m.name, m.width = avx512Narrow{avx512{m}}, "narrow", 4
	m.lanesOnly = true
}

func (s avx512Narrow) transpose(rows []vector) []vector {
	pairs := s.m.pairUp(rows)
	return each(4, func(k int) vector { return s.quarters([]uint8{0, 3}[k/2], pairs[k%2], pairs[k%2+2]) })
}

func (s avx512Narrow) sumEach(rows []vector) vector {
	pairs := s.m.sumPairs(rows)
	return s.m.add(s.quarters(0, pairs[0], pairs[1]), s.quarters(3, pairs[0], pairs[1]))
}

type avx2 struct{ m *machine }

func useAVX2(m *machine) {
	m.isa, m.name, m.width, m.registers, m.block = avx2{m}, "avx2", 4, 16, 3
}

func (s avx2) vector() vector { return s.m.ctx.YMM() }

func (s avx2) compare(a vector, how comparison, b vector) mask {
	r := s.vector()
	s.m.ctx.VCMPPD(operand.U8(how), b, a, r)
	return r
}

func (s avx2) either(a, b mask) mask { return s.m.or(a, b) }

func (s avx2) choose(where mask, a, b vector) vector {
	r := s.vector()
	s.m.ctx.VBLENDVPD(where, a, b, r)
	return r
}

func (s avx2) mulWhere(where mask, a, b vector) vector { return s.m.and(s.m.mul(a, b), where) }

func (s avx2) lanesOf(where mask) integer {
	r := s.m.ctx.GP64()
	s.m.ctx.VMOVMSKPD(where, r.As32())
	return &scalar{register: r}
}

func (s avx2) inverseRoot(x vector) vector {
	root := s.m.sqrt(x)
	return s.m.div(s.m.constant(1), root)
}

func (s avx2) root(x vector) vector { return s.m.sqrt(x) }

func (s avx2) halves(which uint8, a, b vector) vector {
	r := s.vector()
	s.m.ctx.VPERM2F128(operand.U8(which), b, a, r)
	return r
}

func (s avx2) transpose(rows []vector) []vector {
	pairs := s.m.pairUp(rows)
	return each(4, func(k int) vector { return s.halves([]uint8{low, high}[k/2], pairs[k%2], pairs[k%2+2]) })
}

func (s avx2) sumEach(rows []vector) vector {
	pairs := s.m.sumPairs(rows)
	return s.m.add(s.halves(low, pairs[0], pairs[1]), s.halves(high, pairs[0], pairs[1]))
}

func (s avx2) exchange(x vector, apart int) vector {
	if apart == 1 {
		return s.m.exchangeNeighbours(x)
	}
	return s.halves(0x01, x, x)
}
