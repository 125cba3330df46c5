package main

import (
	"errors"
	"regexp"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"
	"github.com/mmcloughlin/avo/reg"
)

// x86 has the operations that AVX2 and AVX-512 share. avo allocates its registers.
type x86 struct {
	m         *machine
	ctx       *build.Context
	constants map[uint64]operand.Mem
	ramp      *operand.Mem // the constant of laneNumbers
}

func newX86(m *machine) *x86 {
	s := &x86{m: m, ctx: build.NewContext(), constants: map[uint64]operand.Mem{}}
	s.ctx.ConstraintExpr("amd64,!purego")
	return s
}

// op returns x as avo's operand.
func op(x source) operand.Op {
	switch x := x.(type) {
	case number:
		return operand.I32(x)
	case address:
		if x.symbol != nil {
			return x.symbol.(operand.Mem)
		}
		index, _ := x.index.(reg.Register)
		return operand.Mem{Base: x.base.(reg.Register), Index: index, Scale: uint8(x.scale), Disp: x.offset}
	}
	return x.(operand.Op)
}

func (s *x86) architecture() string { return "amd64" }

func (s *x86) begin(name, signature string) {
	s.ctx.Function(name)
	s.ctx.Attributes(attr.NOSPLIT)
	s.ctx.SignatureExpr("func" + signature)
}

func (s *x86) slot(name string) address {
	resolved, err := s.ctx.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return address{symbol: resolved.Addr}
}

func (s *x86) end(result integer) {
	if result != nil {
		s.ctx.Store(result.register.(reg.Register), s.ctx.ReturnIndex(0))
	}
	s.ctx.VZEROUPPER()
	s.ctx.RET()
}

// upperRegister matches the vector registers that only AVX-512 has. avo hands
// them out silently once more than sixteen values are live.
var upperRegister = regexp.MustCompile(`\b[XY](1[6-9]|2\d|3[01])\b`)

func (s *x86) assembly() ([]byte, error) {
	file, err := s.ctx.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{Name: "asm", Pkg: "kernel"}).Print(file)
	if err == nil && s.m.registers <= 16 && upperRegister.Match(text) {
		err = errors.New("a routine needs more than 16 vector registers")
	}
	return text, err
}

func (s *x86) integerRegister() register { return s.ctx.GP64() }

func (s *x86) locate(a address) register {
	r := s.ctx.GP64()
	s.ctx.LEAQ(op(a), r)
	return r
}

func (s *x86) change(how operation, dst, x source) {
	if how == minimum || how == maximum {
		s.ctx.CMPQ(op(dst), op(x))
	}
	instructions := map[operation]func(x, dst operand.Op){
		assign: s.ctx.MOVQ, add: s.ctx.ADDQ, subtract: s.ctx.SUBQ, and: s.ctx.ANDQ,
		minimum: s.ctx.CMOVQGT, maximum: s.ctx.CMOVQLT,
	}
	instructions[how](op(x), op(dst))
}

func (s *x86) multiplied(x, y source) register {
	r := s.m.fresh(y)
	s.ctx.IMULQ(op(x), op(r))
	return r
}

func (s *x86) assignUnlessZero(flags, dst, x register) {
	s.ctx.TESTQ(op(flags), op(flags))
	s.ctx.CMOVQNE(op(x), op(dst))
}

func (s *x86) place(label string) { s.ctx.Label(label) }

func (s *x86) jumpIfZero(x register, label string) {
	s.ctx.TESTQ(op(x), op(x))
	s.ctx.JZ(operand.LabelRef(label))
}

func (s *x86) jumpUnlessPositive(x register, label string) {
	s.ctx.TESTQ(op(x), op(x))
	s.ctx.JLE(operand.LabelRef(label))
}

func (s *x86) jumpIfLess(truth bool, x, y source, label string) {
	s.ctx.CMPQ(op(x), op(y))
	if truth {
		s.ctx.JLT(operand.LabelRef(label))
	} else {
		s.ctx.JGE(operand.LabelRef(label))
	}
}

func (s *x86) countDown(x register, label string) {
	s.ctx.DECQ(op(x))
	s.ctx.JNZ(operand.LabelRef(label))
}
