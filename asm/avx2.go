package main

import "github.com/mmcloughlin/avo/operand"

type avx2 struct{ *x86 }

func useAVX2(m *machine) {
	m.isa = avx2{newX86(m)}
	m.name = "avx2"
	m.width = 4
	m.registers = 16
	m.block = 3
}

func (s avx2) vector() vector { return s.ctx.YMM() }

func (s avx2) compare(a vector, how comparison, b vector) mask {
	r := s.vector()
	s.ctx.VCMPPD(predicates[how], op(b), op(a), op(r))
	return r
}

func (s avx2) either(a, b mask) mask { return s.m.or(a, b) }

func (s avx2) choose(where mask, a, b vector) vector {
	r := s.vector()
	s.ctx.VBLENDVPD(op(where), op(a), op(b), op(r))
	return r
}

func (s avx2) mulWhere(where mask, a, b vector) vector { return s.m.and(s.m.mul(a, b), where) }

func (s avx2) lanesOf(where mask) integer {
	r := s.ctx.GP64()
	s.ctx.VMOVMSKPD(op(where), r.As32())
	return &scalar{register: r}
}

func (s avx2) inverseRoot(x vector) vector {
	root := s.m.sqrt(x)
	return s.m.div(s.m.constant(1), root)
}

func (s avx2) root(x vector) vector { return s.m.sqrt(x) }

// These say which halves to take from each of two vectors.
const low, high = 0x20, 0x31

func (s avx2) halves(which uint8, a, b vector) vector {
	r := s.vector()
	s.ctx.VPERM2F128(operand.U8(which), op(b), op(a), op(r))
	return r
}

func (s avx2) transpose(rows []vector) []vector {
	pairs := s.pairUp(rows)
	return each(4, func(k int) vector { return s.halves([]uint8{low, high}[k/2], pairs[k%2], pairs[k%2+2]) })
}

func (s avx2) sumEach(rows []vector) vector {
	pairs := s.sumPairs(rows)
	return s.m.add(s.halves(low, pairs[0], pairs[1]), s.halves(high, pairs[0], pairs[1]))
}

func (s avx2) exchange(x vector, apart int) vector {
	if apart == 1 {
		return s.exchangeNeighbours(x)
	}
	return s.halves(0x01, x, x)
}
