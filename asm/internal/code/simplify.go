package code

import "slices"

// withoutDead drops the pure instructions whose results nothing reads.
func withoutDead(code []Instruction) []Instruction {
	after, _ := liveAfter(code)
	var kept []Instruction
	for k, i := range code {
		if !i.Pure || after[k][i.Operands[0].Register] {
			kept = append(kept, i)
		}
	}
	if len(kept) < len(code) {
		return withoutDead(kept)
	}
	return kept
}

func countWrites(code []Instruction) map[Register]int {
	writes := map[Register]int{}
	for _, i := range code {
		for _, o := range i.Operands {
			if o.writes {
				writes[o.Register]++
			}
		}
	}
	return writes
}

// hoisted puts before each loop without branches what is the same in all its turns, if it is of
// one of the given kinds.
func hoisted(code []Instruction, kinds []Kind) []Instruction {
	code, anywhere, top := slices.Clone(code), countWrites(code), 0
	for end, i := range code {
		if i.Label != "" {
			top = end
		}
		if i.Target == "" || i.Target != code[top].Label {
			continue
		}
		inLoop := countWrites(code[top:end])
		varies := func(o Operand) bool { return o.reads && inLoop[o.Register] > 0 }
		var before, within []Instruction
		for _, i := range code[top:end] {
			if i.Pure && slices.Contains(kinds, i.Operands[0].Kind) && anywhere[i.Operands[0].Register] == 1 && !slices.ContainsFunc(i.Operands, varies) {
				before, inLoop[i.Operands[0].Register] = append(before, i), 0
			} else {
				within = append(within, i)
			}
		}
		copy(code[top:end], append(before, within...))
	}
	return code
}
