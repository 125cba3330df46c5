// Package code allocates registers for the arm64 generator, as avo does for amd64. It removes dead code, hoists
// loop invariants, and maps virtual registers to real ones by graph colouring. It knows no instruction set, and
// never spills.
package code

import (
	"maps"
	"slices"
)

// Kind tells the register files apart.
type Kind int

// An Argument is a place in the caller's frame. It is tracked like a register, so that its
// loads can be hoisted out of loops, but it needs no number.
const (
	Integer Kind = iota
	Vector
	Argument
)

// Register is a variable, which may be written many times.
type Register struct {
	Kind Kind
	id   int
}

// Operand is an instruction's use of a register.
type Operand struct {
	Register
	reads, writes bool
}

// In is an operand that is read.
func In(r Register) Operand { return Operand{r, true, false} }

// Out is an operand that is replaced, after all others have been read.
func Out(r Register) Operand { return Operand{r, false, true} }

// InOut is an operand that is changed in place.
func InOut(r Register) Operand { return Operand{r, true, true} }

// Instruction is a line of assembly, or a few that must stay together.
type Instruction struct {
	Operands []Operand
	// Text is given the number of each operand's register.
	Text func(numbers []int) string
	// A Pure instruction only sets its first operand from the others. A Copy is pure, and has one other.
	Pure, Copy bool
	// Label names this place. Target is where control may go instead of to the next instruction.
	Label, Target string
}

// Function is the code of one routine.
type Function struct {
	code      []Instruction
	registers int
}

// New returns a register that is not yet in use.
func (f *Function) New(kind Kind) Register {
	f.registers++
	return Register{kind, f.registers}
}

// Add appends an instruction.
func (f *Function) Add(i Instruction) { f.code = append(f.code, i) }

// Len returns the number of instructions so far.
func (f *Function) Len() int { return len(f.code) }

// Retract removes the last instruction.
func (f *Function) Retract() { f.code = f.code[:len(f.code)-1] }

// Compile returns the function's lines, on the given register numbers of each kind. ok is false
// if those are too few.
func (f *Function) Compile(numbers map[Kind][]int) (lines []string, ok bool) {
	code := withoutDead(f.code)
	// A hoisted value takes a register throughout its loop, so hoist less if there are too few.
	for _, kinds := range [][]Kind{{Integer, Vector}, {Integer}, nil} {
		lines, ok = f.allocate(hoisted(code, kinds), numbers)
		if ok {
			break
		}
	}
	return lines, ok
}

type set = map[Register]bool

// liveAfter returns, for each instruction, the registers whose values may still be read.
func liveAfter(code []Instruction) (after []set, atLabel map[string]set) {
	after = make([]set, len(code))
	atLabel = map[string]set{}
	for grown := true; grown; {
		grown = false
		live := set{}
		for k, i := range slices.Backward(code) {
			maps.Copy(live, atLabel[i.Target])
			after[k] = maps.Clone(live)
			for _, o := range i.Operands {
				if o.writes {
					delete(live, o.Register)
				}
			}
			for _, o := range i.Operands {
				if o.reads && o.Kind != Argument {
					live[o.Register] = true
				}
			}
			if i.Label != "" && len(live) > len(atLabel[i.Label]) {
				atLabel[i.Label] = maps.Clone(live)
				grown = true
			}
		}
	}
	return after, atLabel
}
