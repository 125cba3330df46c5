package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"math/bits"
	"slices"
	"strings"

	"github.com/spdopt/spdopt/asm/internal/code"
)

// arm64Registers leaves out R18, which macOS and Windows keep, the linker's R16 and R17, and
// Go's own from R26 on.
var arm64Registers = map[code.Kind][]int{
	code.Integer: slices.Concat(numbersBetween(0, 15), numbersBetween(19, 25)),
	code.Vector:  numbersBetween(0, 31),
}

func numbersBetween(first, last int) (numbers []int) {
	for k := first; k <= last; k++ {
		numbers = append(numbers, k)
	}
	return numbers
}

// arm64 has the operations on routines and integers, in the mnemonics of Go's assembler.
type arm64 struct {
	file   bytes.Buffer
	failed error

	// These describe the routine that is being written.
	name      string
	f         *code.Function
	arguments map[string]argument
	lastMove  vectorMove
	// table points to constants, which holds the two lanes of each constant vector.
	table     code.Register
	constants [][2]uint64
}

// argument is the symbol of a slot.
type argument struct {
	code.Register
	text string
}

func (s *arm64) architecture() string { return "arm64" }

// begin relies on every argument taking eight bytes, which go vet checks.
func (s *arm64) begin(name, signature string) {
	parsed, err := parser.ParseExpr("func" + signature)
	if err != nil {
		panic(err)
	}
	s.name = name
	s.f = &code.Function{}
	s.arguments = map[string]argument{}
	s.lastMove = vectorMove{}
	declare := func(name string) {
		s.arguments[name] = argument{s.f.New(code.Argument), fmt.Sprintf("%s+%d(FP)", name, 8*len(s.arguments))}
	}
	function := parsed.(*ast.FuncType)
	for _, group := range function.Params.List {
		for _, parameter := range group.Names {
			declare(parameter.Name)
		}
	}
	if function.Results != nil {
		declare("ret")
	}
	fmt.Fprintf(&s.file, "\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $0-%[3]d\n", name, signature, 8*len(s.arguments))
	s.table = s.f.New(code.Integer)
	s.emit(pure, "MOVD $constants<>(SB), %s", code.Out(s.table))
}

func (s *arm64) slot(name string) address {
	a, ok := s.arguments[name]
	if !ok {
		panic("no argument " + name + " in " + s.name)
	}
	return address{symbol: a}
}

func (s *arm64) end(result integer) {
	if result != nil {
		s.change(assign, s.slot("ret"), result.register)
	}
	s.emit(code.Instruction{}, "RET")
	lines, ok := s.f.Compile(arm64Registers)
	if !ok {
		s.failed = errors.Join(s.failed, fmt.Errorf("%s needs too many registers", s.name))
	}
	for _, line := range lines {
		if !strings.HasSuffix(line, ":") {
			line = "\t" + strings.ReplaceAll(line, "; ", "\n\t")
		}
		fmt.Fprintln(&s.file, line)
	}
}

func (s *arm64) assembly() ([]byte, error) {
	var b bytes.Buffer
	fmt.Fprintf(&b, header+"#include \"textflag.h\"\n\n", "arm64 && !purego")
	for k, lanes := range s.constants {
		for lane, x := range lanes {
			fmt.Fprintf(&b, "DATA constants<>+%d(SB)/8, $0x%016x\n", 16*k+8*lane, x)
		}
	}
	fmt.Fprintf(&b, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 16*len(s.constants))
	return append(b.Bytes(), s.file.Bytes()...), s.failed
}

// emit adds an instruction whose text takes the names of its operands. Arguments come last, and
// have none.
func (s *arm64) emit(i code.Instruction, format string, operands ...code.Operand) {
	i.Operands = operands
	i.Text = func(numbers []int) string {
		var names []any
		for k, o := range operands {
			switch o.Kind {
			case code.Integer:
				names = append(names, fmt.Sprint("R", numbers[k]))
			case code.Vector:
				names = append(names, fmt.Sprint("F", numbers[k]))
			}
		}
		return fmt.Sprintf(format, names...)
	}
	s.f.Add(i)
}

func in(r register) code.Operand    { return code.In(r.(code.Register)) }
func out(r register) code.Operand   { return code.Out(r.(code.Register)) }
func inOut(r register) code.Operand { return code.InOut(r.(code.Register)) }

var pure, copying = code.Instruction{Pure: true}, code.Instruction{Pure: true, Copy: true}

func (s *arm64) integerRegister() register { return s.f.New(code.Integer) }

// inRegister returns x in a register, which must not be changed.
func (s *arm64) inRegister(x source) register {
	if r, ok := x.(code.Register); ok {
		return r
	}
	r := s.integerRegister()
	s.change(assign, r, x)
	return r
}

// largestImmediate is the most that one instruction adds or compares.
const largestImmediate = 4095

func (s *arm64) locate(a address) register {
	r := s.integerRegister()
	if a.index == nil {
		s.change(assign, r, a.base)
	} else {
		shift := bits.TrailingZeros(uint(a.scale))
		s.emit(pure, fmt.Sprintf("ADD %%[3]s<<%d, %%[2]s, %%[1]s", shift), out(r), in(a.base), in(a.index))
	}
	if a.offset != 0 {
		s.change(add, r, number(a.offset))
	}
	return r
}

// withoutIndex returns the same place as a base and an offset.
func (s *arm64) withoutIndex(a address) address {
	if a.index == nil {
		return a
	}
	return address{base: s.locate(a.plus(-a.offset)), offset: a.offset}
}

func (s *arm64) loadInteger(dst register, a address) {
	if slot, ok := a.symbol.(argument); ok {
		s.emit(pure, "MOVD "+slot.text+", %s", out(dst), in(slot.Register))
		return
	}
	a = s.withoutIndex(a)
	s.emit(code.Instruction{}, fmt.Sprintf("MOVD %d(%%[2]s), %%[1]s", a.offset), out(dst), in(a.base))
}

func (s *arm64) saveInteger(a address, x register) {
	if slot, ok := a.symbol.(argument); ok {
		s.emit(code.Instruction{}, "MOVD %s, "+slot.text, in(x), out(slot.Register))
		return
	}
	a = s.withoutIndex(a)
	s.emit(code.Instruction{}, fmt.Sprintf("MOVD %%s, %d(%%s)", a.offset), in(x), in(a.base))
}

// arm64Mnemonics has the instruction of each integer operation, or for minimum and maximum the condition of a CSEL.
var arm64Mnemonics = map[operation]string{add: "ADD", subtract: "SUB", and: "AND", minimum: "GT", maximum: "LT"}

func (s *arm64) change(how operation, dst, x source) {
	if a, ok := dst.(address); ok {
		if how != assign {
			r := s.inRegister(a)
			s.change(how, r, x)
			x = r
		}
		s.saveInteger(a, s.inRegister(x))
		return
	}
	value, isNumber := x.(number)
	from, inMemory := x.(address)
	mnemonic := arm64Mnemonics[how]
	switch {
	case how == assign && isNumber:
		s.emit(pure, fmt.Sprintf("MOVD $%d, %%s", value), out(dst))
	case how == assign && inMemory:
		s.loadInteger(dst, from)
	case how == assign:
		s.emit(copying, "MOVD %[2]s, %[1]s", out(dst), in(x))
	case how == minimum || how == maximum:
		s.emit(pure, "CMP %[3]s, %[2]s; CSEL "+mnemonic+", %[3]s, %[2]s, %[1]s", out(dst), in(dst), in(x))
	case isNumber && max(value, -value) <= largestImmediate:
		s.emit(pure, fmt.Sprintf("%s $%d, %%[2]s, %%[1]s", mnemonic, value), out(dst), in(dst))
	default:
		s.emit(pure, mnemonic+" %[3]s, %[2]s, %[1]s", out(dst), in(dst), in(s.inRegister(x)))
	}
}

func (s *arm64) multiplied(x, y source) register {
	r := s.integerRegister()
	factor, ok := y.(number)
	if ok && bits.OnesCount(uint(factor)) == 1 {
		s.emit(pure, fmt.Sprintf("LSL $%d, %%[2]s, %%[1]s", bits.TrailingZeros(uint(factor))), out(r), in(s.inRegister(x)))
	} else {
		s.emit(pure, "MUL %[3]s, %[2]s, %[1]s", out(r), in(s.inRegister(x)), in(s.inRegister(y)))
	}
	return r
}

func (s *arm64) assignUnlessZero(flags, dst, x register) {
	s.emit(pure, "CMP $0, %[4]s; CSEL NE, %[3]s, %[2]s, %[1]s", out(dst), in(dst), in(x), in(flags))
}

func (s *arm64) place(label string) { s.emit(code.Instruction{Label: label}, label+":") }

func (s *arm64) jumpIfZero(x register, label string) {
	s.emit(code.Instruction{Target: label}, "CBZ %s, "+label, in(x))
}

func (s *arm64) jumpUnlessPositive(x register, label string) {
	s.emit(code.Instruction{Target: label}, "CMP $0, %s; BLE "+label, in(x))
}

func (s *arm64) jumpIfLess(truth bool, x, y source, label string) {
	branch := "BGE "
	if truth {
		branch = "BLT "
	}
	s.emit(code.Instruction{Target: label}, "CMP %[2]s, %[1]s; "+branch+label, in(s.inRegister(x)), in(s.inRegister(y)))
}

func (s *arm64) countDown(x register, label string) {
	s.emit(code.Instruction{Target: label}, "SUBS $1, %[1]s, %[1]s; BNE "+label, inOut(x))
}
