//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

const (
	// A product is cut into slabs of so many terms and rows, so that its operands stay in the
	// second-level cache. Summing each slab apart also reduces rounding error.
	slabDepth, slabRows = 192, 384
	// A panel with rows further apart than packedFrom is packed, if enough rows will use it.
	packedFrom, packedForRows = 256, 48
)

// These shapes say that the right operand is triangular. They arise when a product is transposed.
const (
	lowerRight tile.Shape = 1 << (6 + iota)
	upperRight
)

// assign is the gain with which a product replaces its destination.
const assign = 0

// transposedShape returns the shape of cᵀ = bᵀ·aᵀ, given that of c = a·b.
func transposedShape(shape tile.Shape) (t tile.Shape) {
	for _, pair := range [...][2]tile.Shape{
		{tile.LowerOperand, upperRight}, {tile.UpperOperand, lowerRight},
		{tile.LowerResult, tile.UpperResult}, {tile.UpperResult, tile.LowerResult},
	} {
		if shape&pair[0] != 0 {
			t |= pair[1]
		}
	}
	return t
}

func (s *single) Mul(c, a, b tile.Tile, shape tile.Shape) { s.product(c, a, b, shape, assign) }

// product adds gain·a·b to c, or assigns a·b. c's rows or columns must be contiguous.
func (s *single) product(c, a, b tile.Tile, shape tile.Shape, gain float64) {
	mustFit(&c, a.Rows, b.Cols)
	mustFit(&a, c.Rows, b.Rows)
	mustFit(&b, a.Cols, c.Cols)
	if c.ColStep != 1 {
		c, a, b, shape = c.T(), b.T(), a.T(), transposedShape(shape)
		if c.ColStep != 1 {
			panic(errShape)
		}
	}
	whole := s.roundDown(c.Cols)
	s.multiplySlabs(&c, &a, &b, shape, gain, 0, whole)
	if whole < c.Cols {
		// The columns after the last whole vector are computed in a padded buffer.
		edge := s.matrix(edgeBuffer, c.Rows, s.width)
		own := c.Block(0, whole, c.Rows, c.Cols-whole)
		part := edge.Block(0, 0, c.Rows, c.Cols-whole)
		clear(edge.Data)
		if gain != assign {
			s.copy(part, own)
		}
		s.multiplySlabs(&edge, &a, &b, shape, gain, whole, c.Cols)
		s.copy(own, part)
	}
}

// slab is the part of a product that one panel of the right operand serves.
type slab struct {
	// out is the result from the panel's first column on, and panel is at the first term.
	out, panel         []float64
	outStep, panelStep int
	// Each of these ranges leaves out its end.
	top, bottom, left, right, firstTerm, endTerm int
}

// multiplySlabs writes the columns from to to of a product into the first of c's, in whole vectors.
func (s *single) multiplySlabs(c, a, b *tile.Tile, shape tile.Shape, gain float64, from, to int) {
	workers := s.sharers(c.Rows * a.Cols * (to - from) / leastProducts)
	if workers > 1 {
		s.shareSlabs(workers, *c, *a, *b, shape, gain, from, to)
		return
	}
	for i := 0; i < c.Rows; i += slabRows {
		s.multiplyPanels(c, a, b, shape, gain, i, from, to, allPanels)
	}
}

// shareSlabs is multiplySlabs on the team. A task is a set of panels, in one slab's rows.
func (s *single) shareSlabs(workers int, c, a, b tile.Tile, shape tile.Shape, gain float64, from, to int) {
	sets := min(workers, s.panelsIn(to-from))
	slabs := (c.Rows + slabRows - 1) / slabRows
	s.share(sets*slabs, func(member *single, task int) {
		member.multiplyPanels(&c, &a, &b, shape, gain, task%slabs*slabRows, from, to, panelSet{task / slabs, sets})
	})
}

// multiplyPanels is multiplySlabs for some panels, in the slabs that start at row i.
func (s *single) multiplyPanels(c, a, b *tile.Tile, shape tile.Shape, gain float64, i, from, to int, panels panelSet) {
	for k := 0; k < a.Cols; k += slabDepth {
		s.poll()
		for j := from + panels.first*s.panelCols; j < to; j += panels.stride * s.panelCols {
			p := slab{
				out: c.Data[j-from:], outStep: c.RowStep, top: i, bottom: min(i+slabRows, c.Rows),
				left: j, right: min(j+s.panelCols, to), firstTerm: k, endTerm: min(k+slabDepth, a.Cols),
			}
			p.trim(shape)
			if p.top >= p.bottom || p.firstTerm >= p.endTerm {
				continue
			}
			p.panel = b.Data[p.firstTerm*b.RowStep+j*b.ColStep:]
			p.panelStep = b.RowStep
			cols := p.right - j
			wholeVectors := b.ColStep == 1 && s.roundDown(cols) == cols
			worthPacking := b.RowStep > packedFrom && p.bottom-p.top >= packedForRows
			if !wholeVectors || worthPacking {
				packed := s.packed(b.Block(p.firstTerm, j, p.endTerm-p.firstTerm, cols))
				p.panel, p.panelStep = packed.Data, packed.RowStep
			}
			s.multiplySlab(&p, a, shape, gain)
		}
	}
}

// trim drops the rows and the terms that the shape rules out for the whole slab.
func (p *slab) trim(shape tile.Shape) {
	if shape&tile.LowerResult != 0 {
		p.top = max(p.top, p.left)
	}
	if shape&tile.UpperResult != 0 {
		p.bottom = min(p.bottom, p.right)
	}
	if shape&tile.LowerOperand != 0 {
		p.top = max(p.top, p.firstTerm)
	}
	if shape&tile.UpperOperand != 0 {
		p.bottom = min(p.bottom, p.endTerm)
	}
	if shape&lowerRight != 0 {
		p.firstTerm = max(p.firstTerm, p.left)
	}
	if shape&upperRight != 0 {
		p.endTerm = min(p.endTerm, p.right)
	}
}

// packed returns a copy of a panel in contiguous rows, filled up to whole vectors with zeros.
func (s *single) packed(panel tile.Tile) tile.Tile {
	cols := s.roundUp(panel.Cols)
	t := rowMajorView(s.floats(panelBuffer, max(panel.Rows, min(slabDepth, s.n))*s.panelCols), panel.Rows, cols)
	if cols > panel.Cols {
		clear(t.Data[:t.Rows*cols])
	}
	s.copy(t.Block(0, 0, panel.Rows, panel.Cols), panel)
	return t
}

// multiplySlab goes down a slab in runs of rows that have the same columns and terms. Only where
// a diagonal crosses the slab are those runs short.
func (s *single) multiplySlab(p *slab, a *tile.Tile, shape tile.Shape, gain float64) {
	strip := max(s.width, tallRows)
	for i, end := p.top, 0; i < p.bottom; i = end {
		left, right, first, last := p.left, p.right, p.firstTerm, p.endTerm
		// start is the first term of these rows in any slab.
		start := 0
		if shape&lowerRight != 0 {
			start = left
		}
		end = p.bottom
		if shape&tile.LowerResult != 0 && i+strip < right {
			end = min(end, i+strip)
			right = i + strip
		}
		if shape&tile.UpperResult != 0 {
			left = max(left, s.roundDown(i))
			if left+strip < right {
				end = min(end, left+strip)
			}
		}
		if shape&tile.LowerOperand != 0 && i+tallRows < last {
			end = min(end, i+tallRows)
			last = i + tallRows
		}
		if shape&tile.UpperOperand != 0 {
			start = i
			end = min(end, max(first, i+tallRows))
			first = max(first, i)
		}
		// An assignment overwrites in the slab that has the rows' first term, and adds in later ones.
		adding, factor := 1, gain
		if gain == assign {
			factor = 1
			if start >= p.firstTerm {
				adding = 0
			}
		}
		variants := &s.asm.multiply[adding]
		vectors := s.vectorsIn(right - left + s.width - 1)
		panel := &p.panel[(first-p.firstTerm)*p.panelStep+left-p.left]
		tall := i + (end-i)/tallRows*tallRows
		if i < tall {
			variants[1][vectors](&p.out[i*p.outStep+left-p.left], &a.Data[i*a.RowStep+first*a.ColStep], panel,
				8*p.outStep, 8*a.RowStep, 8*a.ColStep, 8*p.panelStep, last-first, (tall-i)/tallRows, factor)
		}
		if tall < end {
			variants[0][vectors](&p.out[tall*p.outStep+left-p.left], &a.Data[tall*a.RowStep+first*a.ColStep], panel,
				8*p.outStep, 8*a.RowStep, 8*a.ColStep, 8*p.panelStep, last-first, end-tall, factor)
		}
	}
}
