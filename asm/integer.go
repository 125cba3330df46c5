package main

import "fmt"

// This file has the operations on counts, pointers and loops. In a routine with fixed arguments
// they fold constants while it is generated, so that the description of a loop also
// gives its straight-line form.

type (
	// source is a number, an integer or an address; for a vector operation, a vector or an address.
	source any
	number int
	// integer is a count, a byte step or a pointer: a register plus an offset. Without fixed
	// arguments the offset is zero. With them the register is never changed, or is absent.
	integer = *scalar
	scalar  struct {
		register register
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

// operand returns x as an instruction set takes it: a number, a register or an address.
func (m *machine) operand(x source) source {
	if value, ok := known(x); ok {
		return number(value)
	}
	v, ok := x.(integer)
	if !ok {
		return x
	}
	if v.offset == 0 {
		return v.register
	}
	return m.locate(bytesAfter(v, 0))
}

// fresh copies x into a register of its own.
func (m *machine) fresh(x source) register {
	r := m.integerRegister()
	m.change(assign, r, m.operand(x))
	return r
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
	b, bKnown := known(y)
	if aKnown && bKnown {
		return m.let(number(a * b))
	}
	if aKnown {
		x, y = y, x
	}
	return &scalar{register: m.multiplied(m.operand(x), m.operand(y))}
}

// advance adds x to a variable or to a slot, and retreat subtracts it.
func (m *machine) advance(dst, x source) { m.move(dst, x, 1, add) }
func (m *machine) retreat(dst, x source) { m.move(dst, x, -1, subtract) }

func (m *machine) move(dst, x source, sign int, how operation) {
	v, isVariable := dst.(integer)
	by, isKnown := known(x)
	_, inMemory := x.(address)
	switch {
	case !isVariable && inMemory: // No instruction takes two addresses.
		m.change(how, dst, m.fresh(x))
	case !isVariable || m.fixed == nil:
		m.change(how, m.operand(dst), m.operand(x))
	case isKnown:
		v.offset += sign * by
	case v.register == nil && sign > 0: // A constant plus a register needs no instruction.
		offset := v.offset
		*v = *m.let(x)
		v.offset += offset
	default:
		r := m.fresh(v)
		m.change(how, r, m.operand(x))
		*v = scalar{register: r}
	}
}

func (m *machine) storeInteger(dst address, x source) { m.change(assign, dst, m.operand(x)) }

// atMost lowers dst to limit.
func (m *machine) atMost(dst, limit integer) {
	if bound, ok := known(limit); ok {
		dst.offset = min(dst.offset, bound)
		return
	}
	m.change(minimum, dst.register, limit.register)
}

// atLeast raises dst to limit.
func (m *machine) atLeast(dst, limit integer) {
	if bound, ok := known(limit); ok {
		dst.offset = max(dst.offset, bound)
		return
	}
	m.change(maximum, dst.register, limit.register)
}

// assignIf sets dst = x unless flags is zero.
func (m *machine) assignIf(flags, dst, x integer) {
	m.assignUnlessZero(flags.register, dst.register, x.register)
}

// remainder returns x modulo a power of two.
func (m *machine) remainder(x source, modulus int) integer {
	if value, ok := known(x); ok {
		return m.let(number(value % modulus))
	}
	r := m.fresh(x)
	m.change(and, r, number(modulus-1))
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
	end := m.label()
	m.jumpIfZero(m.operand(flags).(register), end)
	body()
	m.place(end)
}

// while runs body as long as x < y.
func (m *machine) while(x, y source, body func()) {
	if _, ok := known(x); ok {
		// The loop is unrolled: body changes the known values.
		value := func(s source) int {
			v, _ := known(s)
			return v
		}
		for value(x) < value(y) {
			body()
		}
		return
	}
	top, end := m.label(), m.label()
	m.jumpIfLess(false, m.operand(x), m.operand(y), end)
	m.place(top)
	body()
	m.jumpIfLess(true, m.operand(x), m.operand(y), top)
	m.place(end)
}

// repeat runs body count times. With fixed arguments and an unknown count, body can carry
// integers from one iteration to the next only in slots.
func (m *machine) repeat(count source, body func()) {
	times, ok := known(count)
	if ok && m.fixed != nil {
		for range times {
			body()
		}
		return
	}
	top, end := m.label(), m.label()
	left := m.fresh(count)
	m.jumpUnlessPositive(left, end)
	m.place(top)
	body()
	m.countDown(left, top)
	m.place(end)
}

// unrolled advances p to end, and tells body how many vectors to take at each step. That is most while at least
// so many are left, and then one.
func (m *machine) unrolled(p, end integer, most int, body func(count int)) {
	for _, count := range []int{most, 1} {
		m.while(p, m.plus(end, number(-m.size(count-1))), func() {
			body(count)
			m.advance(p, number(m.size(count)))
		})
	}
}
