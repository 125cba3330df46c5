package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/asm/internal/code"
)

// neon has two lanes. Blocks of 4×4 give sixteen independent sums, which four pipes with a
// latency of four need.
type neon struct {
	*arm64
	m *machine
}

func useNEON(m *machine) {
	m.isa = neon{&arm64{}, m}
	m.name = "neon"
	m.width = 2
	m.registers = 32
	m.block = 4
	m.unscaledIndex = true
}

// repeated is a broadcast. Products take its first lane, so that it is seldom needed in both.
// It cannot be changed.
type repeated struct{ first, both code.Register }

// read returns x as an operand, loading it if it is an address.
func (s neon) read(x source) code.Operand {
	switch x := x.(type) {
	case address:
		return in(s.load(x))
	case repeated:
		return in(x.both)
	}
	return in(x)
}

// result returns a new vector, made of the given ones.
func (s neon) result(f form, operands ...source) vector {
	r := s.vector()
	all := []code.Operand{out(r)}
	for _, x := range operands {
		all = append(all, s.read(x))
	}
	s.encode(pure, f, all...)
	return r
}

func (s neon) vector() vector { return s.f.New(code.Vector) }

func (s neon) load(a address) vector {
	r := s.vector()
	s.moveVector(loadVector, out(r), a)
	return r
}

func (s neon) loadOne(a address) register {
	r := s.vector()
	if slot, ok := a.symbol.(argument); ok {
		s.emit(pure, "FMOVD "+slot.text+", %s", out(r), in(slot.Register))
	} else {
		s.access(code.Instruction{}, loadFloat, out(r), a)
	}
	return r
}

func (s neon) broadcast(a address) vector {
	first := s.loadOne(a)
	return repeated{first.(code.Register), s.result(repeatFirst, first).(code.Register)}
}

func (s neon) store(a address, x vector)      { s.moveVector(storeVector, s.read(x), a) }
func (s neon) storeFirst(a address, x vector) { s.access(code.Instruction{}, storeFloat, s.read(x), a) }
func (s neon) storeOne(a address, x register) { s.storeFirst(a, x) }

func (s neon) prefetch(a address)     { s.prefetchTo("PLDL2KEEP", a) }
func (s neon) prefetchNear(a address) { s.prefetchTo("PLDL1KEEP", a) }

func (s neon) prefetchTo(cache string, a address) {
	s.emit(code.Instruction{}, fmt.Sprintf("PRFM %d(%%s), %s", a.offset, cache), in(s.withoutIndex(a).base))
}

func (s neon) pattern(bits uint64) vector {
	if bits == 0 {
		return s.result(clearLanes)
	}
	return s.fromTable([2]uint64{bits, bits})
}

func (s neon) laneNumbers() vector { return s.fromTable([2]uint64{0, math.Float64bits(1)}) }

func (s neon) fromTable(lanes [2]uint64) vector {
	if !slices.Contains(s.constants, lanes) {
		s.constants = append(s.constants, lanes)
	}
	r := s.vector()
	s.access(pure, loadVector, out(r), address{base: s.table, offset: 16 * slices.Index(s.constants, lanes)})
	return r
}

func (s neon) set(dst, x vector) {
	text := func(numbers []int) string { return fmt.Sprintf("VMOV V%d.B16, V%d.B16", numbers[1], numbers[0]) }
	s.f.Add(code.Instruction{Pure: true, Copy: true, Operands: []code.Operand{out(dst), s.read(x)}, Text: text})
}

func (s neon) combine(how operation, dst, a vector, b source) {
	switch how {
	case shiftLeft, shiftRight:
		s.encode(pure, shiftForm(how, b.(number)), out(dst), s.read(a))
	case times:
		s.product(fmul, out(dst), a, b)
	case minimum, maximum:
		// FMIN and FMAX would return the NaN.
		b = s.read(b).Register
		lesser, greater := a, b
		if how == maximum {
			lesser, greater = b, a
		}
		// dst may be an operand, so the mask has a register of its own.
		chosen := s.compare(lesser, less, greater)
		s.encode(pure, bsl, inOut(chosen), s.read(a), s.read(b))
		s.set(dst, chosen)
	default:
		s.encode(pure, operationForms[how], out(dst), s.read(a), s.read(b))
	}
}

func (s neon) product(f form, dst code.Operand, a, b source) {
	if _, ok := a.(repeated); ok {
		a, b = b, a
	}
	if factor, ok := b.(repeated); ok {
		f, b = byFirstLane[f], factor.first
	}
	s.encode(pure, f, dst, s.read(a), s.read(b))
}

// fuse accumulates in b's place when x is a factor, as there is no other form.
func (s neon) fuse(how fusion, x, a vector, b source) {
	f := fmla
	if how == minusProduct || how == productTakenFrom {
		f = fmls
	}
	if how == plusProduct || how == minusProduct {
		s.product(f, inOut(x), a, b)
		return
	}
	if how == productMinus {
		b = s.negate(b)
	}
	sum := s.m.clone(b)
	s.product(f, inOut(sum), x, a)
	s.set(x, sum)
}

func (s neon) sqrt(x vector) vector   { return s.result(fsqrt, x) }
func (s neon) abs(x vector) vector    { return s.result(fabs, x) }
func (s neon) negate(x vector) vector { return s.result(fneg, x) }
func (s neon) root(x vector) vector   { return s.sqrt(x) }

// inverseRoot divides, since FRSQRTE has 8 bits and would need three rounds of correction.
func (s neon) inverseRoot(x vector) vector { return s.m.div(s.m.constant(1), s.sqrt(x)) }

func (s neon) addOne(x register, a source) { s.withOne(addFirst, x, a) }
func (s neon) mulOne(x register, a source) { s.withOne(mulFirst, x, a) }

func (s neon) withOne(f form, x register, a source) {
	if at, ok := a.(address); ok {
		a = s.loadOne(at)
	}
	s.encode(pure, f, out(x), in(x), in(a))
}

func (s neon) compare(a vector, how comparison, b vector) mask {
	if how == equal {
		return s.result(fcmeq, b, a)
	}
	return s.result(fcmgt, b, a)
}

func (s neon) nonzero(x vector) mask { return s.result(facgt, x, s.pattern(0)) }
func (s neon) either(a, b mask) mask { return s.m.or(a, b) }

func (s neon) choose(where mask, a, b vector) vector {
	r := s.m.clone(b)
	s.encode(pure, bit, inOut(r), s.read(a), in(where))
	return r
}

func (s neon) mulWhere(where mask, a, b vector) vector { return s.m.and(s.m.mul(a, b), where) }

func (s neon) lanesOf(where mask) integer {
	r := s.integerRegister()
	s.encode(pure, toInteger, out(r), in(s.result(addLanes, where)))
	return &scalar{register: r}
}

func (s neon) transpose(rows []vector) []vector {
	return []vector{s.result(zip1, rows[0], rows[1]), s.result(zip2, rows[0], rows[1])}
}

func (s neon) sumEach(rows []vector) vector    { return s.result(faddp, rows[0], rows[1]) }
func (s neon) exchange(x vector, _ int) vector { return s.result(swapLanes, x, x) }
