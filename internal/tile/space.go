package tile

import (
	"math/bits"
	"unsafe"
)

const (
	cacheLine = 8 // float64s
	// Rows of this many columns or more get an odd stride, so that walking down
	// a column does not keep hitting the same cache sets.
	paddedFrom = 16
)

// Space is one goroutine's kernels and memory for matrices of order N.
type Space struct {
	Kernels
	N, Width, Panels int
	// Lanes is Width·Panels.
	Lanes int

	watcher watcher
	sharer  sharer
	// blocks is a stack of scratch memory, of which the first inUse are taken.
	blocks   []block
	inUse    int
	constant Tile // for Constant
	columns  Tile // for Inner
}

// block is scratch memory with the layout of the tile that last used it. The next request at that
// depth of the stack nearly always has the same shape.
type block struct {
	Tile
	panels int
}

// NewSpace opens an available backend.
func NewSpace(backend string, n int, use Use) *Space {
	return SpaceOn(openers[backend](n, use), n)
}

// SpaceOn returns a space for kernels of order n.
func SpaceOn(kernels Kernels, n int) *Space {
	s := &Space{Kernels: kernels, N: n}
	s.watcher, _ = kernels.(watcher)
	s.sharer, _ = kernels.(sharer)
	s.Width, s.Panels = s.Geometry()
	s.Lanes = s.Width * s.Panels
	s.constant = s.New(1, 1, 1).Repeated()
	s.columns = s.Row()
	return s
}

// Aligned allocates count float64s that start on a cache line.
func Aligned(count int) []float64 {
	buffer := make([]float64, count+cacheLine)
	address := uintptr(unsafe.Pointer(&buffer[0]))
	skip := int(-address / 8 % cacheLine) // float64s up to the next line
	return buffer[skip : skip+count : skip+count]
}

// Layout returns a tile without memory, and the float64s that it needs.
func Layout(rows, cols, width, panels int) (Tile, int) {
	t := Tile{Rows: rows, Cols: cols}
	size := t.setSteps(width) * panels
	return t, size
}

// setSteps lays out t's rows and columns, and returns the float64s in a panel.
func (t *Tile) setSteps(width int) int {
	stride := t.Cols
	if width == 1 {
		stride = RowStride(t.Cols)
	} else if t.Cols >= paddedFrom {
		stride |= 1
	}
	t.RowStep = stride * width
	t.ColStep = width
	t.PanelStep = t.Rows * stride * width
	t.WidthLog = uint8(bits.TrailingZeros(uint(width)))
	return t.PanelStep
}

// RowStride returns the float64s from one row to the next in a panel of one lane. Long rows start
// on cache lines, an odd number apart.
func RowStride(cols int) int {
	if cols < paddedFrom {
		return cols
	}
	wholeLines := (cols + cacheLine - 1) &^ (cacheLine - 1)
	return wholeLines | cacheLine
}

// Allocate returns a tile of zeros with memory of its own.
func Allocate(rows, cols, width, panels int) Tile {
	t, size := Layout(rows, cols, width, panels)
	t.Data = Aligned(size)
	return t
}

// New returns a tile of undefined contents, valid until the space is rewound
// to an earlier mark.
func (s *Space) New(rows, cols, panels int) Tile {
	if s.inUse == len(s.blocks) {
		s.blocks = append(s.blocks, block{})
	}
	b := &s.blocks[s.inUse]
	s.inUse++
	if b.Rows != rows || b.Cols != cols || b.panels != panels {
		b.reshape(rows, cols, s.Width, panels)
	}
	return b.Tile
}

func (b *block) reshape(rows, cols, width, panels int) {
	b.Rows, b.Cols, b.panels = rows, cols, panels
	size := b.setSteps(width) * panels
	if cap(b.Data) < size {
		b.Data = Aligned(size)
	}
	b.Data = b.Data[:size]
}

// Matrix returns an N×N tile.
func (s *Space) Matrix() Tile { return s.New(s.N, s.N, s.Panels) }

// Row returns a 1×N tile.
func (s *Space) Row() Tile { return s.New(1, s.N, s.Panels) }

// Scalars returns a 1×1 tile, whose Data is indexed by lane.
func (s *Space) Scalars() Tile { return s.New(1, 1, s.Panels) }

// Mark returns the point to which Rewind frees tiles.
func (s *Space) Mark() int { return s.inUse }

// Rewind frees, for reuse, the tiles made since mark.
func (s *Space) Rewind(mark int) { s.inUse = mark }

// PanelsFor returns how many panels hold the given number of lanes.
func (s *Space) PanelsFor(lanes int) int { return (lanes + s.Width - 1) / s.Width }

// Constant returns x in every lane, valid until the next call.
func (s *Space) Constant(x float64) Tile {
	for k := range s.constant.Data {
		s.constant.Data[k] = x
	}
	return s.constant
}

// Apply is Map for an operation of one operand.
func (s *Space) Apply(op Op, dst, a Tile) { s.Map(op, dst, a, a) }

// FoldRow reduces a row to one number per lane.
func (s *Space) FoldRow(fold Fold, dst, row Tile) {
	column := row.T()
	s.Reduce(fold, dst, column, column)
}

// Inner sets dst to the Frobenius product of two N×N tiles.
func (s *Space) Inner(dst, a, b Tile) {
	s.Reduce(Dot, s.columns, a.T(), b.T())
	s.FoldRow(Total, dst, s.columns)
}

// Identity makes dst the identity.
func (s *Space) Identity(dst Tile) {
	s.Apply(Copy, dst, s.Constant(0))
	s.Apply(Copy, dst.Diagonal(), s.Constant(1))
}

// LowerGram sets the lower triangle of dst to that of a·aᵀ. The shape says
// whether a is lower triangular.
func (s *Space) LowerGram(dst, a Tile, shape Shape) { s.Mul(dst.T(), a, a.T(), shape|UpperResult) }

// Gram sets dst = a·aᵀ, exactly symmetric.
func (s *Space) Gram(dst, a Tile, shape Shape) {
	s.LowerGram(dst, a, shape)
	s.Mirror(dst)
}

// MulLower sets dst = a·b for lower triangular a and b.
func (s *Space) MulLower(dst, a, b Tile) {
	s.Mul(dst, a, b, LowerOperand|LowerResult)
	s.ClearUpper(dst)
}

// Invert sets dst = l⁻¹ for a lower triangular l.
func (s *Space) Invert(dst, l Tile) {
	s.Identity(dst)
	s.Solve(l, dst, LowerOperand)
}

// Whiten replaces the symmetric a with l⁻¹·a·l⁻ᵀ.
func (s *Space) Whiten(l, a Tile) {
	s.Solve(l, a, Dense)
	s.Solve(l, a.T(), UpperResult)
	s.Mirror(a)
}

// Congruence sets dst = g·a·gᵀ for a symmetric a, which dst may be. The shape
// says whether g is lower triangular.
func (s *Space) Congruence(dst, g, a, scratch Tile, shape Shape) {
	s.Mul(scratch, g, a, shape)
	s.Mul(dst.T(), g, scratch.T(), shape|UpperResult)
	s.Mirror(dst)
}

// Rebuild sets dst = basis·diag(values)·basisᵀ, exactly symmetric.
func (s *Space) Rebuild(dst, basis, values, scratch Tile) {
	s.Map(Times, scratch, basis, values)
	s.Mul(dst, scratch, basis.T(), LowerResult)
	s.Mirror(dst)
}
