//go:build (amd64 || arm64) && !purego

package kernel

import (
	"math"
	"math/bits"

	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/tile"
)

// single works on one row-major matrix at a time, with neighbouring columns in the lanes. It
// leaves to plain what is too small or too scattered for vectors. It never touches the padding
// of a caller's tile; its own tiles are padded to whole vectors.
type single struct {
	weighed weighScratch
	sums    sumScratch
	*plain
	asm       *routines
	width     int // float64s in a vector
	padded    int // n rounded up to whole vectors
	panelCols int // columns of a register block

	allocate func(count int) []float64
	buffers  [bufferCount][]float64
	divider  *divider
	series   series
	grams    tile.Tile // for each block of reflectors, in its own rows
	pass     reductionPass

	// See Share. members has the kernels of each member of the team.
	workers int
	team    *fanout.Team
	members []*single
}

// buffer names a piece of scratch memory, which is allocated when it is first needed.
type buffer int

const (
	reducedBuffer  buffer = iota // the reflectors, or a Cholesky factor
	resultBuffer                 // f(T), or T's eigenvectors
	gatheredBuffer               // eigenvectors while they are merged or transformed
	stackBuffer                  // a block of rows that is made to be multiplied
	smallBuffer                  // what lasts for one step of a routine
	bandsBuffer                  // the partial products of a reduction
	gramsBuffer                  // see single.grams
	inversesBuffer               // the reciprocals of a triangle's diagonal
	panelBuffer                  // a packed right operand
	edgeBuffer                   // the last vector of rows that are not whole vectors
	leftBuffer                   // repeated operands of Map and Reduce
	rightBuffer
	bufferCount
)

func (r *routines) openSingle(n int) *single {
	s := &single{asm: r, width: r.width, allocate: tile.Aligned}
	s.padded = s.roundUp(n)
	for _, multiply := range r.multiply[0][0] {
		if multiply != nil {
			s.panelCols += r.width
		}
	}
	floats := tile.Aligned
	s.plain = &plain{n: n, panels: 1, end: 1, d: floats(n), e: floats(n), tau: floats(s.padded), work: floats(n)}
	return s
}

func (s *single) roundDown(count int) int { return count &^ (s.width - 1) }
func (s *single) roundUp(count int) int   { return s.roundDown(count + s.width - 1) }

// floats returns a buffer with undefined contents.
func (s *single) floats(b buffer, count int) []float64 {
	if len(s.buffers[b]) < count {
		s.buffers[b] = s.allocate(count)
	}
	return s.buffers[b][:count]
}

// matrix returns a buffer as a tile.
func (s *single) matrix(b buffer, rows, cols int) tile.Tile {
	step := tile.RowStride(cols)
	return tile.Tile{Data: s.floats(b, rows*step), Rows: rows, Cols: cols, RowStep: step, ColStep: 1}
}

// mustFit panics unless t is rows×cols and has the memory for that, which is what keeps the
// assembly inside the tile.
func mustFit(t *tile.Tile, rows, cols int) {
	if t.Rows != rows || t.Cols != cols || (rows-1)*t.RowStep+(cols-1)*t.ColStep >= len(t.Data) {
		panic(errShape)
	}
}

// mustBeSquare is mustFit for an n×n tile whose rows are contiguous.
func (s *single) mustBeSquare(t *tile.Tile) {
	mustFit(t, s.n, s.n)
	if t.ColStep != 1 {
		panic(errShape)
	}
}

// rowMajorView returns contiguous memory as a tile of one lane.
func rowMajorView(data []float64, rows, cols int) tile.Tile {
	return tile.Tile{Data: data, Rows: rows, Cols: cols, RowStep: cols, ColStep: 1}
}

func (s *single) Pack(dst tile.Tile, src []float64, offsets []int) {
	s.copy(dst, rowMajorView(src[offsets[0]:], dst.Rows, dst.Cols))
}

func (s *single) Unpack(dst []float64, offsets []int, src tile.Tile) {
	s.copy(rowMajorView(dst[offsets[0]:], src.Rows, src.Cols), src)
}

// copy sets dst = src, whichever of their rows or columns are contiguous.
func (s *single) copy(dst, src tile.Tile) {
	mustFit(&dst, src.Rows, src.Cols)
	mustFit(&src, dst.Rows, dst.Cols)
	if dst.ColStep != 1 {
		dst, src = dst.T(), src.T()
	}
	wide := dst.ColStep == 1 && dst.Cols >= s.width
	switch {
	case wide && s.workers > 1 && s.rowSharers(dst.Rows, dst.Cols) > 1:
		s.shareCopy(dst, src)
	case wide && src.ColStep == 1:
		s.asm.scaleRows(&dst.Data[0], &src.Data[0], 8*dst.RowStep, 8*src.RowStep, dst.Rows, dst.Cols, 1)
	case wide && src.RowStep == 1 && dst.Rows >= s.width:
		s.asm.transposeBlocks(&dst.Data[0], &src.Data[0], 8*dst.RowStep, 8*src.ColStep, dst.Rows, dst.Cols)
	default:
		if dst.Cols < dst.Rows {
			dst, src = dst.T(), src.T()
		}
		dst.CopyLane(0, &src, 0)
	}
}

func (s *single) shareCopy(dst, src tile.Tile) {
	s.shareRows(s.rowSharers(dst.Rows, dst.Cols), dst.Rows, func(member *single, first, count int) {
		member.copy(dst.Block(first, 0, count, dst.Cols), src.Block(first, 0, count, dst.Cols))
	})
}

// clear zeroes a tile that s.matrix returned, with its padding.
func (s *single) clear(t tile.Tile) {
	runs := s.rowSharers(t.Rows, t.Cols)
	if runs == 1 {
		clear(t.Data)
		return
	}
	s.shareRows(runs, t.Rows, func(_ *single, first, count int) { clear(t.Data[first*t.RowStep:][:count*t.RowStep]) })
}

func (s *single) Symmetrize(a, largest, skew tile.Tile) {
	s.mustBeSquare(&a)
	if s.n < s.width {
		s.plain.Symmetrize(a, largest, skew)
		return
	}
	s.asm.symmetrizeBlocks(&a.Data[0], 8*a.RowStep, s.n, &largest.Data[0], &skew.Data[0])
}

func (s *single) Mirror(a tile.Tile) {
	s.mustBeSquare(&a)
	if s.n < 2*s.width {
		s.plain.Mirror(a)
		return
	}
	s.mirror(a, fromLower)
}

// These say which triangle mirror copies onto the other.
const fromLower, fromUpper = 0, 1

// mirror makes a symmetric. Its order is a multiple of the width, or more than twice it.
func (s *single) mirror(a tile.Tile, from int) {
	n := a.Rows
	sets := s.sharers(min(n*n/2/leastElements, n/s.panelCols))
	if sets == 1 {
		s.asm.mirrorBlocks[from](&a.Data[0], 8*a.RowStep, n)
		return
	}
	s.sharePanels(sets, func(member *single, panels panelSet) { member.mirrorPanels(a, from, panels) })
}

// mirrorPanels is mirror for some panels of the triangle that is written. The last takes the ragged end too.
func (s *single) mirrorPanels(a tile.Tile, from int, panels panelSet) {
	n := a.Rows
	for j := panels.first * s.panelCols; j+s.panelCols <= n; j += panels.stride * s.panelCols {
		cols := s.panelCols
		if j+2*cols > n {
			cols = n - j
		}
		s.asm.mirrorBlocks[from](&a.Data[j*a.RowStep+j], 8*a.RowStep, cols)
		top, bottom := 0, j
		if from == fromUpper {
			top, bottom = j+cols, n
		}
		if top < bottom {
			s.copy(a.Block(top, j, bottom-top, cols), a.Block(j, top, cols, bottom-top).T())
		}
	}
}

func (s *single) ClearUpper(a tile.Tile) {
	s.mustBeSquare(&a)
	for i := range s.n {
		clear(a.Data[i*a.RowStep:][i+1 : s.n])
	}
}

// Rotate uses vectors if the columns are contiguous.
func (s *single) Rotate(a tile.Tile, i, j int, tolerance float64) bool {
	mustFit(&a, s.n, s.n)
	if a.RowStep != 1 {
		return s.plain.Rotate(a, i, j, tolerance)
	}
	if j == i+1 {
		s.poll()
	}
	x, y := a.Data[i*a.ColStep:][:s.n], a.Data[j*a.ColStep:][:s.n]
	products := (*[3]float64)(s.floats(smallBuffer, 3))
	s.asm.pairProducts(&products[0], &x[0], &y[0], s.vectorsIn(s.n))
	xx, yy, xy := products[0], products[1], products[2]
	for k := s.roundDown(s.n); k < s.n; k++ {
		xx += x[k] * x[k]
		yy += y[k] * y[k]
		xy += x[k] * y[k]
	}
	if !(math.Abs(xy) > tolerance*math.Sqrt(xx)*math.Sqrt(yy)) {
		return false
	}
	cosine, sine := jacobiAngle(xx, yy, xy)
	s.rotatePair(x, y, cosine, sine)
	return true
}

// vectorsIn returns how many whole vectors lie in count elements.
func (s *single) vectorsIn(count int) int { return count >> bits.TrailingZeros(uint(s.width)) }

// rotatePair is the function of that name, on whole vectors as far as they go.
func (s *single) rotatePair(x, y []float64, cosine, sine float64) {
	y = y[:len(x)]
	s.asm.turnPair(&x[0], &y[0], s.vectorsIn(len(x)), cosine, sine)
	whole := s.roundDown(len(x))
	rotatePair(x[whole:], y[whole:], cosine, sine)
}
