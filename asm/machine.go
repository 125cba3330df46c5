package main

import (
	"fmt"
	"strings"
)

// maxStrip is the most rows or columns that a strip routine takes, and
// maxPanels the most panels that go through a QL sweep together.
const (
	maxStrip  = 4
	maxPanels = 4
)

// maxStraight is the largest order that has straight-line routines, in which every loop over n is unrolled.
const maxStraight = 4

// machine emits the routines of one instruction set. Steps are in bytes.
type machine struct {
	isa
	name      string
	width     int // lanes in a vector
	registers int // vector registers
	block     int // rows and columns of a product's register block
	// lanesOnly leaves out the routines for one matrix at a time.
	lanesOnly bool
	// unscaledIndex says that an address is quicker if its index needs no scaling.
	unscaledIndex bool

	entries []entry
	labels  int
	// fixed holds the arguments whose values the routine is generated for.
	fixed map[string]int
}

// size returns the bytes in count vectors.
func (m *machine) size(count int) int { return 8 * m.width * count }

// routine emits a function and declares it as the given field of kernel.routines.
// A field with indices, as in "solve[2]" or "apply[tile.Exp]", becomes an array.
// The body's integer result, if the signature has one, is what it returns.
func (m *machine) routine(field, signature string, body func() integer) {
	name := strings.NewReplacer("[tile.", "", "[", "", "]", "").Replace(field) + strings.ToUpper(m.name)
	m.entries = append(m.entries, entry{field, name, signature})
	m.begin(name, signature)
	m.labels = 0
	m.end(body())
}

// byOrder emits a procedure on n×n panels as field[0], and as straight-line code in field[n] for
// each n up to maxStraight.
func (m *machine) byOrder(field, signature string, body func()) {
	m.fromOrder(2, field, signature, body)
}

// bandByOrder is byOrder for routines on the tridiagonal form. It leaves out the orders that have a closed form.
func (m *machine) bandByOrder(field, signature string, body func()) {
	m.fromOrder(maxClosedForm+1, field, signature, body)
}

func (m *machine) fromOrder(first int, field, signature string, body func()) {
	m.procedure(field+"[0]", signature, body)
	for n := first; n <= maxStraight; n++ {
		m.fixed = map[string]int{"n": n, "rowStep": m.size(n)}
		m.procedure(fmt.Sprintf("%s[%d]", field, n), signature, body)
	}
	m.fixed = nil
}

// fetchAhead prefetches the number of cache lines in the argument "lines" from the argument "ahead", and advances
// that. They hold the next block's input. Spread through the arithmetic, prefetching costs no time.
func (m *machine) fetchAhead() {
	p := &scalar{register: m.fresh(m.slot("ahead"))}
	m.repeat(m.slot("lines"), func() {
		m.prefetch(word(p, 0))
		m.advance(p.register, number(cacheLine))
	})
	m.storeInteger(m.slot("ahead"), p)
}

// pointer is an argument that moves from panel to panel.
type pointer struct {
	name string
	step source
}

// stepped returns pointers that all move by the given argument.
func (m *machine) stepped(step string, names ...string) (pointers []pointer) {
	for _, name := range names {
		pointers = append(pointers, pointer{name, m.slot(step)})
	}
	return pointers
}

// ownSteps returns pointers that each move by an argument of their own: "a" by "aPanel", and so on.
func (m *machine) ownSteps(names ...string) (pointers []pointer) {
	for _, name := range names {
		pointers = append(pointers, m.stepped(name+"Panel", name)...)
	}
	return pointers
}

// eachPanel runs body "panels" times, advancing the pointers, and then restores them. A short body
// overlaps with the next panel's, which hides the latency of its square roots and divisions.
func (m *machine) eachPanel(pointers []pointer, body func()) {
	m.repeat(m.slot("panels"), func() {
		body()
		for _, p := range pointers {
			m.advance(m.slot(p.name), p.step)
		}
	})
	for _, p := range pointers {
		m.retreat(m.slot(p.name), m.product(m.slot("panels"), p.step))
	}
}

// procedure is routine for a function without a result.
func (m *machine) procedure(field, signature string, body func()) {
	m.routine(field, signature, func() integer {
		body()
		return nil
	})
}

// each returns f(0), …, f(count−1).
func each(count int, f func(k int) vector) []vector {
	vectors := make([]vector, count)
	for k := range vectors {
		vectors[k] = f(k)
	}
	return vectors
}
