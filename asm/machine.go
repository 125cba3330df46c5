package main

import (
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	vector  = reg.Register // one float64 per lane
	mask    = reg.Register // one truth value per lane
	integer = reg.Register // a count, a byte step or a pointer
	address = operand.Mem
	source  = operand.Op // an integer in a register, in memory or immediate
)

// maxStrip is the most rows or columns that a strip routine takes, and
// maxPanels the most panels that go through a QL sweep together.
const (
	maxStrip  = 4
	maxPanels = 4
)

// machine emits the routines of one instruction set. Steps are in bytes.
type machine struct {
	isa
	name      string
	width     int // lanes in a vector
	registers int // vector registers
	block     int // rows and columns of a product's register block

	ctx       *build.Context
	constants map[uint64]address
	entries   []entry
	labels    int
}

// size returns the bytes in count vectors.
func (m *machine) size(count int) int { return 8 * m.width * count }

// routine emits a function and declares it as the given field of kernel.routines.
// A field with indices, as in "solve[2]" or "apply[tile.Exp]", becomes an array.
// The body's integer result, if the signature has one, is what it returns.
func (m *machine) routine(field, signature string, body func() integer) {
	name := strings.NewReplacer("[tile.", "", "[", "", "]", "").Replace(field) + strings.ToUpper(m.name)
	m.entries = append(m.entries, entry{field, name, signature})
	m.ctx.Function(name)
	m.ctx.Attributes(attr.NOSPLIT)
	m.ctx.SignatureExpr("func" + signature)
	m.ctx.Pragma("noescape")
	m.labels = 0
	if result := body(); result != nil {
		m.ctx.Store(result, m.ctx.ReturnIndex(0))
	}
	m.ctx.VZEROUPPER()
	m.ctx.RET()
}

// procedure is routine for a function without a result.
func (m *machine) procedure(field, signature string, body func()) {
	m.routine(field, signature, func() integer { body(); return nil })
}

// param returns an argument where it lies in memory.
func (m *machine) param(name string) address {
	resolved, err := m.ctx.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return resolved.Addr
}

// arg loads an integer or pointer argument.
func (m *machine) arg(name string) integer { return m.let(m.param(name)) }

func number(x int) source { return operand.I32(x) }

// let returns a new integer variable.
func (m *machine) let(x source) integer {
	r := m.ctx.GP64()
	m.ctx.MOVQ(x, r)
	return r
}

// plus returns x+y in a new variable.
func (m *machine) plus(x, y source) integer {
	r := m.let(x)
	m.advance(r, y)
	return r
}

// product returns x·y in a new variable.
func (m *machine) product(x, y source) integer {
	r := m.let(y)
	m.ctx.IMULQ(x, r)
	return r
}

func (m *machine) advance(dst integer, x source) { m.ctx.ADDQ(x, dst) }
func (m *machine) retreat(dst integer, x source) { m.ctx.SUBQ(x, dst) }

// atMost lowers dst to limit.
func (m *machine) atMost(dst, limit integer) {
	m.ctx.CMPQ(dst, limit)
	m.ctx.CMOVQGT(limit, dst)
}

// atLeast raises dst to limit.
func (m *machine) atLeast(dst, limit integer) {
	m.ctx.CMPQ(dst, limit)
	m.ctx.CMOVQLT(limit, dst)
}

// assignIf sets dst = x unless flags is zero.
func (m *machine) assignIf(flags, dst, x integer) {
	m.ctx.TESTQ(flags, flags)
	m.ctx.CMOVQNE(x, dst)
}

// remainder returns x modulo a power of two.
func (m *machine) remainder(x source, modulus int) integer {
	r := m.let(x)
	m.ctx.ANDQ(number(modulus-1), r)
	return r
}

func (m *machine) label() string {
	m.labels++
	return fmt.Sprintf("l%d", m.labels)
}

// when runs body unless flags is zero.
func (m *machine) when(flags integer, body func()) {
	end := m.label()
	m.ctx.TESTQ(flags, flags)
	m.ctx.JZ(operand.LabelRef(end))
	body()
	m.ctx.Label(end)
}

// while runs body as long as x < y.
func (m *machine) while(x, y source, body func()) {
	top, end := m.label(), m.label()
	m.ctx.CMPQ(x, y)
	m.ctx.JGE(operand.LabelRef(end))
	m.ctx.Label(top)
	body()
	m.ctx.CMPQ(x, y)
	m.ctx.JLT(operand.LabelRef(top))
	m.ctx.Label(end)
}

// repeat runs body count times.
func (m *machine) repeat(count source, body func()) {
	top, end, left := m.label(), m.label(), m.let(count)
	m.ctx.TESTQ(left, left)
	m.ctx.JLE(operand.LabelRef(end))
	m.ctx.Label(top)
	body()
	m.ctx.DECQ(left)
	m.ctx.JNZ(operand.LabelRef(top))
	m.ctx.Label(end)
}

// at returns the address of the k-th vector after p.
func (m *machine) at(p integer, k int) address { return address{Base: p, Disp: m.size(k)} }

// word returns the address of the k-th integer after p.
func word(p integer, k int) address { return address{Base: p, Disp: 8 * k} }

// element returns the address of the index-th float64 after p.
func element(p, index integer) address { return address{Base: p, Index: index, Scale: 8} }

// strided addresses up to maxStrip places that lie one step apart.
type strided struct{ step, triple integer }

func (m *machine) strided(step source, count int) strided {
	var s strided
	if count > 1 {
		s.step = m.let(step)
	}
	if count > 3 {
		s.triple = m.ctx.GP64()
		m.ctx.LEAQ(address{Base: s.step, Index: s.step, Scale: 2}, s.triple)
	}
	return s
}

func (s strided) at(p integer, k int) address {
	switch k {
	case 0:
		return address{Base: p}
	case 3:
		return address{Base: p, Index: s.triple, Scale: 1}
	}
	return address{Base: p, Index: s.step, Scale: uint8(k)}
}

// each returns f(0), …, f(count−1).
func each(count int, f func(k int) vector) []vector {
	vectors := make([]vector, count)
	for k := range vectors {
		vectors[k] = f(k)
	}
	return vectors
}
