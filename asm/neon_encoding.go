package main

import (
	"fmt"
	"math/bits"

	"github.com/spdopt/spdopt/asm/internal/code"
)

// form is an instruction that Go's assembler lacks: its word without the registers, and its
// text in Arm's syntax. The registers of its operands go in at bits 0, 5 and 16.
type form struct {
	word uint32
	text string
}

func onLanes(word uint32, name string) form { return form{word, name + " v%d.2d, v%d.2d, v%d.2d"} }
func onBytes(word uint32, name string) form { return form{word, name + " v%d.16b, v%d.16b, v%d.16b"} }
func onOne(word uint32, name string) form   { return form{word, name + " v%d.2d, v%d.2d"} }

var (
	fmul, fmla, fmls    = onLanes(0x6e60dc00, "fmul"), onLanes(0x4e60cc00, "fmla"), onLanes(0x4ee0cc00, "fmls")
	fsqrt, fabs, fneg   = onOne(0x6ee1f800, "fsqrt"), onOne(0x4ee0f800, "fabs"), onOne(0x6ee0f800, "fneg")
	fcmeq, fcmgt, facgt = onLanes(0x4e60e400, "fcmeq"), onLanes(0x6ee0e400, "fcmgt"), onLanes(0x6ee0ec00, "facgt")
	zip1, zip2, faddp   = onLanes(0x4ec03800, "zip1"), onLanes(0x4ec07800, "zip2"), onLanes(0x6e60d400, "faddp")
	bsl, bit            = onBytes(0x6e601c00, "bsl"), onBytes(0x6ea01c00, "bit")

	swapLanes   = form{0x6e004000, "ext v%d.16b, v%d.16b, v%d.16b, #8"}
	repeatFirst = form{0x4e080400, "dup v%d.2d, v%d.d[0]"}
	clearLanes  = form{0x6f00e400, "movi v%d.2d, #0"}
	addLanes    = form{0x5ef1b800, "addp d%d, v%d.2d"}
	toInteger   = form{0x9e660000, "fmov x%d, d%d"}
	addFirst    = form{0x1e602800, "fadd d%d, d%d, d%d"}
	mulFirst    = form{0x1e600800, "fmul d%d, d%d, d%d"}

	operationForms = map[operation]form{
		add: onLanes(0x4e60d400, "fadd"), subtract: onLanes(0x4ee0d400, "fsub"),
		times: fmul, divide: onLanes(0x6e60fc00, "fdiv"),
		and: onBytes(0x4e201c00, "and"), or: onBytes(0x4ea01c00, "orr"),
		addBits: onLanes(0x4ee08400, "add"), subtractBits: onLanes(0x6ee08400, "sub"),
	}
	// byFirstLane has the products that take lane 0 of their last operand for both lanes.
	byFirstLane = map[form]form{
		fmul: {0x4fc09000, "fmul v%d.2d, v%d.2d, v%d.d[0]"},
		fmla: {0x4fc01000, "fmla v%d.2d, v%d.2d, v%d.d[0]"},
		fmls: {0x4fc05000, "fmls v%d.2d, v%d.2d, v%d.d[0]"},
	}
)

func shiftForm(how operation, by number) form {
	if how == shiftLeft {
		return form{0x4f005400 | uint32(64+by)<<16, "shl v%d.2d, v%d.2d, #" + fmt.Sprint(by)}
	}
	return form{0x6f000400 | uint32(128-by)<<16, "ushr v%d.2d, v%d.2d, #" + fmt.Sprint(by)}
}

func (s *arm64) encode(i code.Instruction, f form, operands ...code.Operand) {
	s.encodeAt([]int{0, 5, 16}, i, f, operands...)
}

func (s *arm64) encodeAt(shifts []int, i code.Instruction, f form, operands ...code.Operand) {
	i.Operands = operands
	i.Text = func(numbers []int) string {
		word := f.word
		shown := make([]any, len(numbers))
		for k, number := range numbers {
			word |= uint32(number) << shifts[k]
			shown[k] = number
		}
		return fmt.Sprintf("WORD $0x%08x // %s", word, fmt.Sprintf(f.text, shown...))
	}
	s.f.Add(i)
}

// transfer is a load or a store of size bytes. Its word is the form with a signed offset.
type transfer struct {
	word       uint32
	verb, file string
	size       int
}

var (
	loadVector, storeVector = transfer{0x3cc00000, "ld", "q", 16}, transfer{0x3c800000, "st", "q", 16}
	loadFloat, storeFloat   = transfer{0xfc400000, "ld", "d", 8}, transfer{0xfc000000, "st", "d", 8}
)

// access moves a register from or to memory, by the addressing mode that needs the fewest extra instructions.
func (s *arm64) access(i code.Instruction, t transfer, r code.Operand, a address) {
	emit := func(mode uint32, name, place string, registers ...code.Operand) {
		f := form{t.word | mode, t.verb + name + " " + t.file + "%d, [x%d" + place + "]"}
		s.encode(i, f, append([]code.Operand{r}, registers...)...)
	}
	const indexMode, scaledIndex, scaledOffset = 0x00206800, 0x1000, 0x01000000
	switch {
	case a.index != nil && a.offset == 0 && a.scale == 1:
		emit(indexMode, "r", ", x%d", in(a.base), in(a.index))
	case a.index != nil && a.offset == 0 && a.scale == t.size:
		emit(indexMode|scaledIndex, "r", ", x%d, lsl #"+fmt.Sprint(bits.TrailingZeros(uint(t.size))), in(a.base), in(a.index))
	case a.index != nil:
		s.access(i, t, r, s.withoutIndex(a))
	case a.offset >= 0 && a.offset%t.size == 0 && a.offset/t.size <= largestImmediate:
		emit(scaledOffset|uint32(a.offset/t.size)<<10, "r", fmt.Sprint(", #", a.offset), in(a.base))
	case a.offset >= -256 && a.offset < 256:
		emit(uint32(a.offset&0x1ff)<<12, "ur", fmt.Sprint(", #", a.offset), in(a.base))
	default:
		s.access(i, t, r, address{base: s.locate(a)})
	}
}

// vectorMove is a load or a store of a vector that ends at the given instruction.
type vectorMove struct {
	transfer
	r   code.Operand
	at  address
	end int
}

// moveVector emits a load or a store. If the last instruction did the same to the preceding vector in memory, the
// two become one LDP or STP.
func (s *arm64) moveVector(t transfer, r code.Operand, a address) {
	first := s.lastMove
	pairOffset := first.at.offset / 16
	adjacent := first.end == s.f.Len() && first.transfer == t && first.at.plus(16) == a
	encodable := a.index == nil && a.offset%16 == 0 && pairOffset >= -64 && pairOffset < 64
	if adjacent && encodable {
		const loadPair, storePair = 0xad400000, 0xad000000
		pair := form{loadPair, t.verb + "p q%d, q%d, [x%d, #" + fmt.Sprint(first.at.offset) + "]"}
		if t == storeVector {
			pair.word = storePair
		}
		pair.word |= uint32(pairOffset&0x7f) << 15
		s.f.Retract()
		s.lastMove = vectorMove{}
		s.encodeAt([]int{0, 10, 5}, code.Instruction{}, pair, first.r, r, in(a.base))
		return
	}
	s.access(code.Instruction{}, t, r, a)
	s.lastMove = vectorMove{t, r, a, s.f.Len()}
}
