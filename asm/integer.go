package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// This file has the words for counts, pointers and loops. In a routine with fixed arguments
// they work out what they can as it is generated, so that the description of a loop also
// gives its straight-line form.

type (
	// source is a number, an integer or an address; for a vector word, a vector or an address.
	source  any
	number  int
	address = operand.Mem
	// integer is a count, a byte step or a pointer: a register plus an offset. Without fixed
	// arguments the offset is zero. With them the register is never changed, or is absent.
	integer = *scalar
	scalar  struct {
		register reg.Register
		offset   int
	}
)

// known returns x's value, if it has one while the routine is generated.
func known(x source) (value int, ok bool) {
	switch x := x.(type) {
	case number:
		return int(x), true
	case integer:
		return x.offset, x.register == nil
	}
	return 0, false
}

// op returns x as an instruction's operand.
func (m *machine) op(x source) operand.Op {
	if value, ok := known(x); ok {
		return operand.I32(value)
	}
	v, ok := x.(integer)
	if !ok {
		return x.(operand.Op)
	}
	if v.offset == 0 {
		return v.register
	}
	r := m.ctx.GP64()
	m.ctx.LEAQ(bytesAfter(v, 0), r)
	return r
}

// fresh copies x into a register of its own.
func (m *machine) fresh(x source) reg.Register {
	r := m.ctx.GP64()
	m.ctx.MOVQ(m.op(x), r)
	return r
}

// slot returns where an argument lies in memory. It may be changed there.
func (m *machine) slot(name string) address {
	resolved, err := m.ctx.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

// param returns an argument without loading it.
func (m *machine) param(name string) source {
	if value, ok := m.fixed[name]; ok {
		return number(value)
	}
	return m.slot(name)
}

// arg loads an integer or pointer argument.
func (m *machine) arg(name string) integer { return m.let(m.param(name)) }

// let returns a new integer variable.
func (m *machine) let(x source) integer {
	if m.fixed != nil {
		switch x := x.(type) {
		case number:
			return &scalar{offset: int(x)}
		case integer:
			return &scalar{x.register, x.offset}
		}
	}
	return &scalar{register: m.fresh(x)}
}

// plus returns x+y in a new variable.
func (m *machine) plus(x, y source) integer {
	r := m.let(x)
	m.advance(r, y)
	return r
}

// product returns x·y in a new variable.
func (m *machine) product(x, y source) integer {
	a, aKnown := known(x)
	if b, bKnown := known(y); aKnown && bKnown {
		return m.let(number(a * b))
	} else if aKnown {
		x, y = y, x
	}
	r := m.fresh(y)
	m.ctx.IMULQ(m.op(x), r)
	return &scalar{register: r}
}

// advance adds x to a variable or to a slot, and retreat subtracts it.
func (m *machine) advance(dst, x source) { m.move(dst, x, 1, m.ctx.ADDQ) }
func (m *machine) retreat(dst, x source) { m.move(dst, x, -1, m.ctx.SUBQ) }

func (m *machine) move(dst, x source, sign int, instruction func(x, dst operand.Op)) {
	v, isVariable := dst.(integer)
	by, isKnown := known(x)
	switch _, inMemory := x.(address); {
	case !isVariable && inMemory:
		instruction(m.fresh(x), m.op(dst))
	case !isVariable || m.fixed == nil:
		instruction(m.op(x), m.op(dst))
	case isKnown:
		v.offset += sign * by
	case v.register == nil && sign > 0:
		offset := v.offset
		*v = *m.let(x)
		v.offset += offset
	default:
		r := m.fresh(v)
		instruction(m.op(x), r)
		*v = scalar{register: r}
	}
}

func (m *machine) storeInteger(dst address, x source) { m.ctx.MOVQ(m.op(x), dst) }

// atMost lowers dst to limit.
func (m *machine) atMost(dst, limit integer) {
	if bound, ok := known(limit); ok {
		dst.offset = min(dst.offset, bound)
		return
	}
	m.ctx.CMPQ(dst.register, limit.register)
	m.ctx.CMOVQGT(limit.register, dst.register)
}

// atLeast raises dst to limit.
func (m *machine) atLeast(dst, limit integer) {
	if bound, ok := known(limit); ok {
		dst.offset = max(dst.offset, bound)
		return
	}
	m.ctx.CMPQ(dst.register, limit.register)
	m.ctx.CMOVQLT(limit.register, dst.register)
}

// assignIf sets dst = x unless flags is zero.
func (m *machine) assignIf(flags, dst, x integer) {
	m.ctx.TESTQ(flags.register, flags.register)
	m.ctx.CMOVQNE(x.register, dst.register)
}

// remainder returns x modulo a power of two.
func (m *machine) remainder(x source, modulus int) integer {
	if value, ok := known(x); ok {
		return m.let(number(value % modulus))
	}
	r := m.fresh(x)
	m.ctx.ANDQ(operand.I32(modulus-1), r)
	return &scalar{register: r}
}

func (m *machine) label() string {
	m.labels++
	return fmt.Sprintf("l%d", m.labels)
}

// when runs body unless flags is zero.
func (m *machine) when(flags integer, body func()) {
	if value, ok := known(flags); ok {
		if value != 0 {
			body()
		}
		return
	}
	end, r := m.label(), m.op(flags)
	m.ctx.TESTQ(r, r)
	m.ctx.JZ(operand.LabelRef(end))
	body()
	m.ctx.Label(end)
}

// while runs body as long as x < y.
func (m *machine) while(x, y source, body func()) {
	if _, ok := known(x); ok {
		value := func(s source) int { v, _ := known(s); return v }
		for value(x) < value(y) {
			body()
		}
		return
	}
	top, end := m.label(), m.label()
	m.ctx.CMPQ(m.op(x), m.op(y))
	m.ctx.JGE(operand.LabelRef(end))
	m.ctx.Label(top)
	body()
	m.ctx.CMPQ(m.op(x), m.op(y))
	m.ctx.JLT(operand.LabelRef(top))
	m.ctx.Label(end)
}

// repeat runs body count times. With fixed arguments and an unknown count, body can carry
// integers from one turn to the next only in slots.
func (m *machine) repeat(count source, body func()) {
	if times, ok := known(count); ok && m.fixed != nil {
		for range times {
			body()
		}
		return
	}
	top, end, left := m.label(), m.label(), m.fresh(count)
	m.ctx.TESTQ(left, left)
	m.ctx.JLE(operand.LabelRef(end))
	m.ctx.Label(top)
	body()
	m.ctx.DECQ(left)
	m.ctx.JNZ(operand.LabelRef(top))
	m.ctx.Label(end)
}

// unrolled advances p to end, and tells body how many vectors to take at each step: the most,
// while so many are left, and then one.
func (m *machine) unrolled(p, end integer, most int, body func(count int)) {
	for _, count := range []int{most, 1} {
		m.while(p, m.plus(end, number(-m.size(count-1))), func() {
			body(count)
			m.advance(p, number(m.size(count)))
		})
	}
}

// bytesAfter returns the address so many bytes after p.
func bytesAfter(p integer, bytes int) address {
	return address{Base: p.register, Disp: p.offset + bytes}
}

// at returns the address of the k-th vector after p.
func (m *machine) at(p integer, k int) address { return bytesAfter(p, m.size(k)) }

// after returns the address k vectors after a.
func (m *machine) after(a address, k int) address { return a.Offset(m.size(k)) }

// word returns the address of the k-th integer or float64 after p.
func word(p integer, k int) address { return bytesAfter(p, 8*k) }

// indexed returns the address scale·index bytes after p. The scale is 1, 2, 4 or 8.
func indexed(p, index integer, scale int) address {
	a := bytesAfter(p, scale*index.offset)
	if index.register != nil {
		a.Index, a.Scale = index.register, uint8(scale)
	}
	return a
}

// element returns the address of the index-th float64 after p.
func element(p, index integer) address { return indexed(p, index, 8) }

// strided addresses up to maxStrip places that lie one step apart.
type strided struct{ step, triple integer }

func (m *machine) strided(step source, count int) strided {
	var s strided
	if count > 1 {
		s.step = m.let(step)
	}
	if value, ok := known(step); ok && m.fixed != nil {
		s.triple = m.let(number(3 * value))
	} else if count > 3 {
		s.triple = &scalar{register: m.ctx.GP64()}
		m.ctx.LEAQ(indexed(s.step, s.step, 2), s.triple.register)
	}
	return s
}

func (s strided) at(p integer, k int) address {
	switch k {
	case 0:
		return bytesAfter(p, 0)
	case 3:
		return indexed(p, s.triple, 1)
	}
	return indexed(p, s.step, k)
}
