package main

import "github.com/mmcloughlin/avo/operand"

type avx512 struct{ *x86 }

func useAVX512(m *machine) {
	m.isa = avx512{newX86(m)}
	m.name = "avx512"
	m.width = 8
	m.registers = 32
	m.block = 4
}

func (s avx512) vector() vector {
	if s.m.width == 4 {
		return s.ctx.YMM()
	}
	return s.ctx.ZMM()
}

func (s avx512) compare(a vector, how comparison, b vector) mask {
	k := s.ctx.K()
	s.ctx.VCMPPD(predicates[how], op(b), op(a), k)
	return k
}

func (s avx512) either(a, b mask) mask {
	k := s.ctx.K()
	s.ctx.KORB(op(a), op(b), k)
	return k
}

func (s avx512) choose(where mask, a, b vector) vector {
	r := s.m.clone(b)
	s.ctx.VMOVAPD(op(a), op(where), op(r))
	return r
}

func (s avx512) mulWhere(where mask, a, b vector) vector {
	r := s.vector()
	s.ctx.VMULPD_Z(op(b), op(a), op(where), op(r))
	return r
}

func (s avx512) lanesOf(where mask) integer {
	r := s.ctx.GP64()
	s.ctx.KMOVB(op(where), r.As32())
	return &scalar{register: r}
}

// inverseRoot corrects the 14-bit estimate y by the series of (1−e)^−½ in
// e = 1 − x·y², which is quicker than a square root and a division.
func (s avx512) inverseRoot(x vector) vector {
	m := s.m
	y := s.unary(s.ctx.VRSQRT14PD, x)
	e := m.mul(x, y)
	m.mulSub(e, y, m.constant(1))
	m.addMul(y, m.mul(y, e), m.polynomial(e, 1./2, 3./8, 5./16))
	return y
}

func (s avx512) root(x vector) vector { return s.m.mul(s.inverseRoot(x), x) }

// These say which 128-bit parts to take from each of two vectors.
const even, odd = 0x88, 0xdd

func (s avx512) quarters(which uint8, a, b vector) vector {
	r := s.vector()
	s.ctx.VSHUFF64X2(operand.U8(which), op(b), op(a), op(r))
	return r
}

func (s avx512) transpose(rows []vector) []vector {
	rows = s.pairUp(rows)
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
	for rows = s.sumPairs(rows); len(rows) > 1; {
		before := rows
		rows = each(len(rows)/2, func(k int) vector {
			return s.m.add(s.quarters(even, before[2*k], before[2*k+1]), s.quarters(odd, before[2*k], before[2*k+1]))
		})
	}
	return rows[0]
}

func (s avx512) exchange(x vector, apart int) vector {
	if apart == 1 {
		return s.exchangeNeighbours(x)
	}
	const swapNeighbours, swapHalves = 0xb1, 0x4e
	if apart == 2 {
		return s.quarters(swapNeighbours, x, x)
	}
	return s.quarters(swapHalves, x, x)
}

// avx512Narrow is AVX-512 on four lanes, for short batches. It gives the same bits.
type avx512Narrow struct{ avx512 }

func useAVX512Narrow(m *machine) {
	useAVX512(m)
	m.isa = avx512Narrow{m.isa.(avx512)}
	m.name = "narrow"
	m.width = 4
	m.lanesOnly = true
}

func (s avx512Narrow) transpose(rows []vector) []vector {
	pairs := s.pairUp(rows)
	return each(4, func(k int) vector { return s.quarters([]uint8{0, 3}[k/2], pairs[k%2], pairs[k%2+2]) })
}

func (s avx512Narrow) sumEach(rows []vector) vector {
	pairs := s.sumPairs(rows)
	return s.m.add(s.quarters(0, pairs[0], pairs[1]), s.quarters(3, pairs[0], pairs[1]))
}
