package code

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// toy is a function on integers. Each line is a verb, a constant and the registers' numbers.
type toy struct {
	Function
	rng    *rand.Rand
	labels int
}

func (f *toy) emit(i Instruction, verb string, constant int, operands ...Operand) {
	i.Operands = operands
	i.Text = func(numbers []int) string {
		numbers = append(numbers, 0, 0, 0)
		return fmt.Sprintln(verb, constant, numbers[0], numbers[1], numbers[2])
	}
	f.Add(i)
}

func (f *toy) constant(value int) Register {
	r := f.New(Integer)
	f.emit(Instruction{Pure: true}, "set", value, Out(r))
	return r
}

// block writes random code on the given variables, with loops and branches to some depth.
func (f *toy) block(variables []Register, depth int) {
	variables = slices.Clone(variables)
	pick := func() Register { return variables[f.rng.IntN(len(variables))] }
	for range 6 {
		choice := f.rng.IntN(5 + min(depth, 2))
		switch choice {
		case 0:
			variables = append(variables, f.constant(f.rng.IntN(99)))
		case 1:
			r := f.New(Integer)
			f.emit(Instruction{Pure: true}, "mix", 0, Out(r), In(pick()), In(pick()))
			variables = append(variables, r)
		case 2:
			f.emit(Instruction{Pure: true, Copy: true}, "copy", 0, Out(pick()), In(pick()))
		case 3:
			f.emit(Instruction{Pure: true}, "gain", 0, InOut(pick()), In(pick()))
		case 4:
			f.emit(Instruction{}, "show", 0, In(pick()))
		default:
			f.labels++
			label := f.labels
			if name := fmt.Sprint(label); choice == 5 {
				turns := f.constant(3)
				f.emit(Instruction{Label: name}, "label", label)
				f.block(variables, depth-1)
				f.emit(Instruction{Target: name}, "again", label, InOut(turns))
			} else {
				f.emit(Instruction{Target: name}, "skipIfOdd", label, In(pick()))
				f.block(variables, depth-1)
				f.emit(Instruction{Label: name}, "label", label)
			}
		}
	}
	f.emit(Instruction{}, "show", 0, In(pick()))
}

func interpret(t *testing.T, lines []string) (shown []int) {
	r := map[int]int{}
	for at := 0; at < len(lines) && len(shown) < 1e4; at++ {
		var verb string
		var constant, a, b, c int
		if _, err := fmt.Sscan(lines[at], &verb, &constant, &a, &b, &c); err != nil {
			t.Fatal(err)
		}
		switch verb {
		case "set":
			r[a] = constant
		case "mix":
			r[a] = 31*r[b] + r[c]
		case "copy":
			r[a] = r[b]
		case "gain":
			r[a] += 7*r[b] + 1
		case "show":
			shown = append(shown, r[a])
		case "again":
			r[a]--
		}
		if verb == "again" && r[a] > 0 || verb == "skipIfOdd" && r[a]%2 != 0 {
			label := fmt.Sprint("label ", constant, " ")
			at = slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, label) })
		}
	}
	return shown
}

func TestCompiledCodeDoesWhatWasWritten(t *testing.T) {
	for seed := range uint64(400) {
		f := &toy{rng: rand.New(rand.NewPCG(seed, 1))}
		f.block([]Register{f.constant(1), f.constant(2), f.constant(3)}, 3)
		var written []string
		for _, i := range f.code {
			var ids []int
			for _, o := range i.Operands {
				ids = append(ids, o.id)
			}
			written = append(written, i.Text(ids))
		}
		lines, ok := f.Compile(map[Kind][]int{Integer: f.rng.Perm(16)})
		if !ok || !slices.Equal(interpret(t, lines), interpret(t, written)) {
			t.Fatalf("seed %d:\n%s\nbecame\n%s", seed, written, lines)
		}
	}
}

func TestTooFewRegistersAreReported(t *testing.T) {
	f := &toy{}
	f.emit(Instruction{}, "show", 0, In(f.constant(1)), In(f.constant(2)), In(f.constant(3)))
	if _, ok := f.Compile(map[Kind][]int{Integer: {0, 1}}); ok {
		t.Error("three values fit in two registers")
	}
	if _, ok := f.Compile(map[Kind][]int{Integer: {0, 1, 2}}); !ok {
		t.Error("three values do not fit in three registers")
	}
}
