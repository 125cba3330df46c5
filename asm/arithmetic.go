package main

import "math"

const signBit = 1 << 63

// smallestNormal is the least positive float64 that is not subnormal.
const smallestNormal = 0x1p-1022

func (m *machine) binary(how operation, a vector, b source) vector {
	r := m.vector()
	m.combine(how, r, a, b)
	return r
}

func (m *machine) clone(x vector) vector {
	r := m.vector()
	m.set(r, x)
	return r
}

func (m *machine) constant(x float64) vector { return m.pattern(math.Float64bits(x)) }
func (m *machine) zeros(count int) []vector {
	return each(count, func(int) vector { return m.constant(0) })
}

func (m *machine) add(a vector, b source) vector { return m.binary(add, a, b) }
func (m *machine) sub(a vector, b source) vector { return m.binary(subtract, a, b) }
func (m *machine) mul(a vector, b source) vector { return m.binary(times, a, b) }
func (m *machine) div(a vector, b source) vector { return m.binary(divide, a, b) }

// min and max return b where either operand is NaN.
func (m *machine) min(a vector, b source) vector { return m.binary(minimum, a, b) }
func (m *machine) max(a vector, b source) vector { return m.binary(maximum, a, b) }

func (m *machine) addTo(x vector, a source) { m.combine(add, x, x, a) }   // x += a
func (m *machine) scale(x vector, a source) { m.combine(times, x, x, a) } // x ·= a

// The fused operations round once and update their first operand.

func (m *machine) addMul(acc, a vector, b source) { m.fuse(plusProduct, acc, a, b) }    // acc += a·b
func (m *machine) subMul(acc, a vector, b source) { m.fuse(minusProduct, acc, a, b) }   // acc −= a·b
func (m *machine) mulAdd(x, a, b vector)          { m.fuse(productPlus, x, a, b) }      // x = b + x·a
func (m *machine) mulSub(x, a, b vector)          { m.fuse(productTakenFrom, x, a, b) } // x = b − x·a
func (m *machine) mulLess(x, a, b vector)         { m.fuse(productMinus, x, a, b) }     // x = x·a − b

// These treat each lane as 64 bits.

func (m *machine) and(a, b vector) vector             { return m.binary(and, a, b) }
func (m *machine) or(a, b vector) vector              { return m.binary(or, a, b) }
func (m *machine) addBits(a, b vector) vector         { return m.binary(addBits, a, b) }
func (m *machine) subBits(a, b vector) vector         { return m.binary(subtractBits, a, b) }
func (m *machine) shiftLeft(a vector, by int) vector  { return m.binary(shiftLeft, a, number(by)) }
func (m *machine) shiftRight(a vector, by int) vector { return m.binary(shiftRight, a, number(by)) }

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

// acrossLanes folds the lanes of x, and returns the result in all of them.
func (m *machine) acrossLanes(x vector, fold func(vector, source) vector) vector {
	for apart := 1; apart < m.width; apart *= 2 {
		x = fold(x, m.exchange(x, apart))
	}
	return x
}
