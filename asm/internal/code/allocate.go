package code

import (
	"cmp"
	"maps"
	"slices"
)

// aliases joins registers that must be, or may as well be, the same.
type aliases map[Register]Register

func (a aliases) find(r Register) Register {
	for {
		next, ok := a[r]
		if !ok {
			return r
		}
		r = next
	}
}

func (a aliases) join(x, y Register) {
	x, y = a.find(x), a.find(y)
	if x != y {
		a[y] = x
	}
}

// separated gives each of a register's values a register of its own, except where they meet at a
// label. The copies that two-operand instructions need can then mostly be dropped.
func (f *Function) separated(code []Instruction) []Instruction {
	_, live := liveAfter(code)
	code = slices.Clone(code)
	same := aliases{}
	current := map[Register]Register{}
	meeting := map[string]map[Register]Register{}
	for k, i := range code {
		operands := slices.Clone(i.Operands)
		for at, o := range operands {
			if o.reads {
				operands[at].Register = cmp.Or(current[o.Register], o.Register)
			}
		}
		for at, o := range i.Operands {
			if !o.reads {
				current[o.Register] = f.New(o.Kind)
				operands[at].Register = current[o.Register]
			}
		}
		code[k].Operands = operands
		label := i.Label + i.Target
		if meeting[label] != nil {
			for r := range live[label] {
				same.join(cmp.Or(meeting[label][r], r), cmp.Or(current[r], r))
			}
		} else if label != "" {
			meeting[label] = maps.Clone(current)
		}
	}
	for _, i := range code {
		for at, o := range i.Operands {
			i.Operands[at].Register = same.find(o.Register)
		}
	}
	return code
}

// graph is the interference graph: for each register, those that are live at the same time.
type graph map[Register]set

func conflicts(code []Instruction) graph {
	after, _ := liveAfter(code)
	g := graph{}
	for _, i := range code {
		for _, o := range i.Operands {
			if o.Kind != Argument {
				g[o.Register] = set{}
			}
		}
	}
	for k, i := range code {
		for _, o := range i.Operands {
			for other := range after[k] {
				isCopySource := i.Copy && other == i.Operands[1].Register
				if o.writes && other.Kind == o.Kind && other != o.Register && !isCopySource {
					g[o.Register][other], g[other][o.Register] = true, true
				}
			}
		}
	}
	return g
}

// coalesce joins the two sides of each copy that do not conflict.
func (g graph) coalesce(code []Instruction) aliases {
	same := aliases{}
	for _, i := range slices.Backward(code) {
		if !i.Copy {
			continue
		}
		x, y := same.find(i.Operands[0].Register), same.find(i.Operands[1].Register)
		if x != y && !g[x][y] {
			same.join(x, y)
			for other := range g[y] {
				delete(g[other], y)
				g[other][x], g[x][other] = true, true
			}
			delete(g, y)
		}
	}
	return same
}

// colour assigns register numbers greedily, in smallest-last order: it removes the register with the fewest
// conflicts until none is left, and numbers them in reverse. ok is false if the numbers run out.
func (g graph) colour(numbers map[Kind][]int) (given map[Register]int, ok bool) {
	left := slices.SortedFunc(maps.Keys(g), func(x, y Register) int { return x.id - y.id })
	degree := map[Register]int{}
	for r, others := range g {
		degree[r] = len(others)
	}
	var order []Register
	for len(left) > 0 {
		r := slices.MinFunc(left, func(x, y Register) int { return degree[x] - degree[y] })
		for other := range g[r] {
			degree[other]--
		}
		order = append(order, r)
		left = slices.DeleteFunc(left, func(x Register) bool { return x == r })
	}
	given = map[Register]int{}
	for _, r := range slices.Backward(order) {
		taken := map[int]bool{}
		for other := range g[r] {
			if number, has := given[other]; has {
				taken[number] = true
			}
		}
		free := slices.IndexFunc(numbers[r.Kind], func(number int) bool { return !taken[number] })
		if free < 0 {
			return nil, false
		}
		given[r] = numbers[r.Kind][free]
	}
	return given, true
}

func (f *Function) allocate(code []Instruction, numbers map[Kind][]int) (lines []string, ok bool) {
	code = f.separated(code)
	g := conflicts(code)
	same := g.coalesce(code)
	given, ok := g.colour(numbers)
	if !ok {
		return nil, false
	}
	for _, i := range code {
		var own []int
		for _, o := range i.Operands {
			own = append(own, given[same.find(o.Register)])
		}
		if !i.Copy || own[0] != own[1] {
			lines = append(lines, i.Text(own))
		}
	}
	return lines, true
}
