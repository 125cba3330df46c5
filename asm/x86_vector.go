package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unequal is false for NaN, like the other comparisons.
const unequal comparison = -1

var predicates = map[comparison]operand.U8{equal: 0x00, unequal: 0x0c, less: 0x11}

func (s *x86) unary(instruction func(...operand.Op), a source) vector {
	r := s.m.vector()
	instruction(op(a), op(r))
	return r
}

func (s *x86) binary(instruction func(...operand.Op), a vector, b source) vector {
	r := s.m.vector()
	instruction(op(b), op(a), op(r))
	return r
}

func (s *x86) load(a address) vector          { return s.unary(s.ctx.VMOVUPD, a) }
func (s *x86) broadcast(a address) vector     { return s.unary(s.ctx.VBROADCASTSD, a) }
func (s *x86) store(a address, x vector)      { s.ctx.VMOVUPD(op(x), op(a)) }
func (s *x86) storeFirst(a address, x vector) { s.ctx.VMOVSD(x.(reg.Vec).AsX(), op(a)) }
func (s *x86) prefetch(a address)             { s.ctx.PREFETCHT1(op(a)) }
func (s *x86) prefetchNear(a address)         { s.ctx.PREFETCHT0(op(a)) }
func (s *x86) set(dst, x vector)              { s.ctx.VMOVAPD(op(x), op(dst)) }

func (s *x86) pattern(bits uint64) vector {
	if _, ok := s.constants[bits]; !ok {
		s.constants[bits] = s.ctx.ConstData(fmt.Sprintf("k%016x", bits), operand.U64(bits))
	}
	return s.broadcast(address{symbol: s.constants[bits]})
}

func (s *x86) laneNumbers() vector {
	if s.ramp == nil {
		ramp := s.ctx.StaticGlobal("laneNumbers")
		s.ctx.DataAttributes(attr.RODATA | attr.NOPTR)
		for k := range s.m.width {
			s.ctx.AppendDatum(operand.U64(math.Float64bits(float64(k))))
		}
		s.ramp = &ramp
	}
	return s.load(address{symbol: *s.ramp})
}

func (s *x86) combine(how operation, dst, a vector, b source) {
	if by, ok := b.(number); ok {
		b = operand.U8(by)
	}
	instructions := map[operation]func(...operand.Op){
		add: s.ctx.VADDPD, subtract: s.ctx.VSUBPD, times: s.ctx.VMULPD, divide: s.ctx.VDIVPD,
		minimum: s.ctx.VMINPD, maximum: s.ctx.VMAXPD, and: s.ctx.VANDPD, or: s.ctx.VORPD,
		addBits: s.ctx.VPADDQ, subtractBits: s.ctx.VPSUBQ, shiftLeft: s.ctx.VPSLLQ, shiftRight: s.ctx.VPSRLQ,
	}
	instructions[how](op(b), op(a), op(dst))
}

func (s *x86) fuse(how fusion, x, a vector, b source) {
	instructions := map[fusion]func(...operand.Op){
		plusProduct: s.ctx.VFMADD231PD, minusProduct: s.ctx.VFNMADD231PD,
		productPlus: s.ctx.VFMADD213PD, productTakenFrom: s.ctx.VFNMADD213PD, productMinus: s.ctx.VFMSUB213PD,
	}
	instructions[how](op(b), op(a), op(x))
}

func (s *x86) sqrt(x vector) vector   { return s.unary(s.ctx.VSQRTPD, x) }
func (s *x86) abs(x vector) vector    { return s.m.and(x, s.pattern(signBit-1)) }
func (s *x86) negate(x vector) vector { return s.binary(s.ctx.VXORPD, x, s.pattern(signBit)) }
func (s *x86) nonzero(x vector) mask  { return s.m.compare(x, unequal, s.pattern(0)) }

func (s *x86) loadOne(a address) register {
	r := s.ctx.XMM()
	s.ctx.VMOVSD(op(a), r)
	return r
}

func (s *x86) storeOne(a address, x register) { s.ctx.VMOVSD(op(x), op(a)) }
func (s *x86) addOne(x register, a source)    { s.ctx.VADDSD(op(a), op(x), op(x)) }
func (s *x86) mulOne(x register, a source)    { s.ctx.VMULSD(op(a), op(x), op(x)) }

// pairUp is the first round of a transposition: it interleaves the lanes of
// neighbouring vectors.
func (s *x86) pairUp(rows []vector) []vector {
	return each(len(rows), func(k int) vector {
		if k%2 == 0 {
			return s.binary(s.ctx.VUNPCKLPD, rows[k], rows[k+1])
		}
		return s.binary(s.ctx.VUNPCKHPD, rows[k-1], rows[k])
	})
}

// sumPairs is the first round of sumEach: it adds neighbouring lanes, and interleaves the
// sums of neighbouring vectors.
func (s *x86) sumPairs(rows []vector) []vector {
	return each(len(rows)/2, func(k int) vector {
		pair := s.pairUp(rows[2*k : 2*k+2])
		return s.m.add(pair[0], pair[1])
	})
}

func (s *x86) exchangeNeighbours(x vector) vector {
	return s.binary(s.ctx.VPERMILPD, x, operand.U8(0x55))
}
