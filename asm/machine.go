package main

import (
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

type (
	vector = reg.Register // one float64 per lane
	mask   = reg.Register // one truth value per lane

)

// maxStrip is the most rows or columns that a strip routine takes, and
// maxPanels the most panels that go through a QL sweep together.
const (
	maxStrip  = 4
	maxPanels = 4
)

// machine emits the routines of one instruction set. Steps are in bytes.
type machine struct {
	isa
	name      string
	width     int // lanes in a vector
	registers int // vector registers
	block     int // rows and columns of a product's register block

	ctx       *build.Context
	constants map[uint64]address
	entries   []entry
	labels    int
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
	m.ctx.Function(name)
	m.ctx.Attributes(attr.NOSPLIT)
	m.ctx.SignatureExpr("func" + signature)
	m.ctx.Pragma("noescape")
	m.labels = 0
	if result := body(); result != nil {
		m.ctx.Store(result.register, m.ctx.ReturnIndex(0))
	}
	m.ctx.VZEROUPPER()
	m.ctx.RET()
}

// procedure is routine for a function without a result.
func (m *machine) procedure(field, signature string, body func()) {
	m.routine(field, signature, func() integer { body(); return nil })
}

// each returns f(0), …, f(count−1).
func each(count int, f func(k int) vector) []vector {
	vectors := make([]vector, count)
	for k := range vectors {
		vectors[k] = f(k)
	}
	return vectors
}
