package main

// address is base + scale·index + offset, or else the argument or constant that an instruction set
// knows by the symbol.
type address struct {
	base, index   register
	scale, offset int
	symbol        any
}

func (a address) plus(bytes int) address {
	a.offset += bytes
	return a
}

// bytesAfter returns the address that lies the given bytes after p.
func bytesAfter(p integer, bytes int) address {
	return address{base: p.register, offset: p.offset + bytes}
}

// at returns the address of the k-th vector after p.
func (m *machine) at(p integer, k int) address { return bytesAfter(p, m.size(k)) }

// after returns the address k vectors after a.
func (m *machine) after(a address, k int) address { return a.plus(m.size(k)) }

// word returns the address of the k-th integer or float64 after p.
func word(p integer, k int) address { return bytesAfter(p, 8*k) }

// indexed returns the address scale·index bytes after p. The scale is 1, 2, 4 or 8.
func indexed(p, index integer, scale int) address {
	a := bytesAfter(p, scale*index.offset)
	if index.register != nil {
		a.index, a.scale = index.register, scale
	}
	return a
}

// element returns the address of the index-th float64 after p.
func element(p, index integer) address { return indexed(p, index, 8) }

// strided addresses up to maxStrip rows or columns that lie one step apart, from one base register.
type strided struct{ step, double, triple integer }

func (m *machine) strided(step source, count int) strided {
	var s strided
	if count > 1 {
		s.step = m.let(step)
	}
	value, ok := known(step)
	if ok && m.fixed != nil {
		s.triple = m.let(number(3 * value))
		return s
	}
	if count > 2 && m.unscaledIndex {
		s.double = &scalar{register: m.locate(indexed(s.step, s.step, 1))}
	}
	if count > 3 {
		s.triple = &scalar{register: m.locate(indexed(s.step, s.step, 2))}
	}
	return s
}

func (s strided) at(p integer, k int) address {
	switch {
	case k == 0:
		return bytesAfter(p, 0)
	case k == 2 && s.double != nil:
		return indexed(p, s.double, 1)
	case k == 3:
		return indexed(p, s.triple, 1)
	}
	return indexed(p, s.step, k)
}
