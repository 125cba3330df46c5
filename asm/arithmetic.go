package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const signBit = 1 << 63

func (m *machine) unary(instruction func(...operand.Op), a source) vector {
	r := m.vector()
	instruction(m.op(a), r)
	return r
}

func (m *machine) binary(instruction func(...operand.Op), a vector, b source) vector {
	r := m.vector()
	instruction(m.op(b), a, r)
	return r
}

func (m *machine) load(a address) vector      { return m.unary(m.ctx.VMOVUPD, a) }
func (m *machine) broadcast(a address) vector { return m.unary(m.ctx.VBROADCASTSD, a) }
func (m *machine) store(a address, x vector)  { m.ctx.VMOVUPD(x, a) }
func (m *machine) clone(x vector) vector      { return m.unary(m.ctx.VMOVAPD, x) }
func (m *machine) set(dst, x vector)          { m.ctx.VMOVAPD(x, dst) }

// prefetch asks for a line in the second-level cache. It cannot fault.
func (m *machine) prefetch(a address) { m.ctx.PREFETCHT1(a) }

// storeFirst stores lane 0 alone.
func (m *machine) storeFirst(a address, x vector) { m.ctx.VMOVSD(x.(reg.Vec).AsX(), a) }

// laneNumbers returns k in lane k.
func (m *machine) laneNumbers() vector {
	if m.ramp == nil {
		ramp := m.ctx.StaticGlobal("laneNumbers")
		m.ctx.DataAttributes(attr.RODATA | attr.NOPTR)
		for k := range m.width {
			m.ctx.AppendDatum(operand.U64(math.Float64bits(float64(k))))
		}
		m.ramp = &ramp
	}
	return m.load(*m.ramp)
}

// pattern returns the given bits in every lane.
func (m *machine) pattern(bits uint64) vector {
	if _, ok := m.constants[bits]; !ok {
		m.constants[bits] = m.ctx.ConstData(fmt.Sprintf("k%016x", bits), operand.U64(bits))
	}
	return m.broadcast(m.constants[bits])
}

func (m *machine) constant(x float64) vector { return m.pattern(math.Float64bits(x)) }
func (m *machine) zeros(count int) []vector {
	return each(count, func(int) vector { return m.constant(0) })
}

func (m *machine) add(a vector, b source) vector { return m.binary(m.ctx.VADDPD, a, b) }
func (m *machine) sub(a vector, b source) vector { return m.binary(m.ctx.VSUBPD, a, b) }
func (m *machine) mul(a vector, b source) vector { return m.binary(m.ctx.VMULPD, a, b) }
func (m *machine) div(a vector, b source) vector { return m.binary(m.ctx.VDIVPD, a, b) }
func (m *machine) sqrt(a vector) vector          { return m.unary(m.ctx.VSQRTPD, a) }

// min and max return b where either operand is NaN.
func (m *machine) min(a vector, b source) vector { return m.binary(m.ctx.VMINPD, a, b) }
func (m *machine) max(a vector, b source) vector { return m.binary(m.ctx.VMAXPD, a, b) }

func (m *machine) addTo(x vector, a source) { m.ctx.VADDPD(m.op(a), x, x) } // x += a
func (m *machine) scale(x vector, a source) { m.ctx.VMULPD(m.op(a), x, x) } // x ·= a

// The fused operations round once and update their first operand.

func (m *machine) addMul(acc, a vector, b source) { m.ctx.VFMADD231PD(m.op(b), a, acc) }  // acc += a·b
func (m *machine) subMul(acc, a vector, b source) { m.ctx.VFNMADD231PD(m.op(b), a, acc) } // acc −= a·b
func (m *machine) mulAdd(x, a, b vector)          { m.ctx.VFMADD213PD(b, a, x) }          // x = b + x·a
func (m *machine) mulSub(x, a, b vector)          { m.ctx.VFNMADD213PD(b, a, x) }         // x = b − x·a
func (m *machine) mulLess(x, a, b vector)         { m.ctx.VFMSUB213PD(b, a, x) }          // x = x·a − b

// These work on one float64, in a register that no other word takes.

func (m *machine) loadOne(a address) vector {
	r := m.ctx.XMM()
	m.ctx.VMOVSD(a, r)
	return r
}

func (m *machine) storeOne(a address, x vector) { m.ctx.VMOVSD(x, a) }
func (m *machine) addOne(x vector, a source)    { m.ctx.VADDSD(m.op(a), x, x) } // x += a
func (m *machine) mulOne(x vector, a source)    { m.ctx.VMULSD(m.op(a), x, x) } // x *= a

// The rest treat each lane as 64 bits.

func (m *machine) and(a, b vector) vector     { return m.binary(m.ctx.VANDPD, a, b) }
func (m *machine) or(a, b vector) vector      { return m.binary(m.ctx.VORPD, a, b) }
func (m *machine) addBits(a, b vector) vector { return m.binary(m.ctx.VPADDQ, a, b) }
func (m *machine) subBits(a, b vector) vector { return m.binary(m.ctx.VPSUBQ, a, b) }
func (m *machine) shiftLeft(a vector, by int) vector {
	return m.binary(m.ctx.VPSLLQ, a, operand.U8(by))
}

func (m *machine) shiftRight(a vector, by int) vector {
	return m.binary(m.ctx.VPSRLQ, a, operand.U8(by))
}

func (m *machine) abs(a vector) vector { return m.and(a, m.pattern(signBit-1)) }

func (m *machine) negate(a vector) vector { return m.binary(m.ctx.VXORPD, a, m.pattern(signBit)) }

// withSign gives the non-negative magnitude the sign of x.
func (m *machine) withSign(magnitude, x vector) vector {
	return m.or(magnitude, m.and(x, m.pattern(signBit)))
}

// polynomial returns c[0] + c[1]·x + c[2]·x² + ….
func (m *machine) polynomial(x vector, c ...float64) vector {
	sum := m.constant(c[len(c)-1])
	for k := len(c) - 2; k >= 0; k-- {
		m.mulAdd(sum, x, m.constant(c[k]))
	}
	return sum
}
