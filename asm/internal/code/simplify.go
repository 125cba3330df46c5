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

// hoisted moves loop-invariant instructions out of the loops that have no branches inside. It moves only those
// whose result is of one of the given kinds.
func hoisted(code []Instruction, kinds []Kind) []Instruction {
	code = slices.Clone(code)
	anywhere := countWrites(code)
	top := 0
	for end, i := range code {
		if i.Label != "" {
			top = end
		}
		if i.Target == "" || i.Target != code[top].Label {
			continue
		}
		inLoop := countWrites(code[top:end])
		varies := func(o Operand) bool { return o.reads && inLoop[o.Register] > 0 }
		canHoist := func(i Instruction) bool {
			if !i.Pure {
				return false
			}
			result := i.Operands[0]
			writtenOnce := anywhere[result.Register] == 1
			return slices.Contains(kinds, result.Kind) && writtenOnce && !slices.ContainsFunc(i.Operands, varies)
		}
		var before, within []Instruction
		for _, i := range code[top:end] {
			if canHoist(i) {
				before = append(before, i)
				inLoop[i.Operands[0].Register] = 0
			} else {
				within = append(within, i)
			}
		}
		copy(code[top:end], append(before, within...))
	}
	return code
}
