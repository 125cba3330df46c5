package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

func init() { register(Go, func(n int) tile.Kernels { return newPlain(n) }) }

// plain is the specification of every kernel, and the fallback: one lane, in Go.
type plain struct {
	n int
	// reduced holds the normalised matrix and then its reflectors; basis, the
	// eigenvectors as rows.
	reduced, basis  []float64
	d, e, tau, work []float64
	left, right     []float64 // contiguous copies of a product's operands
}

func newPlain(n int) *plain {
	floats := func(count int) []float64 { return make([]float64, count) }
	return &plain{n: n, reduced: floats(n * n), basis: floats(n * n), d: floats(n), e: floats(n), tau: floats(n), work: floats(n)}
}

func (*plain) Geometry() (width, panels int) { return 1, 1 }

func (*plain) Focus(int, int) {}

func (*plain) Pack(dst tile.Tile, src []float64, offsets []int) { dst.Set(0, src[offsets[0]:]) }

func (*plain) Unpack(dst []float64, offsets []int, src tile.Tile) { src.Get(0, dst[offsets[0]:]) }

func (*plain) Map(op tile.Op, dst, a, b tile.Tile) {
	repeatTo(&a, &dst)
	repeatTo(&b, &dst)
	if a.Rows != dst.Rows || a.Cols != dst.Cols || b.Rows != dst.Rows || b.Cols != dst.Cols {
		panic(errShape)
	}
	for i := range dst.Rows {
		out, xs, ys := dst.Data[i*dst.RowStep:], a.Data[i*a.RowStep:], b.Data[i*b.RowStep:]
		for j := range dst.Cols {
			z, x, y := &out[j*dst.ColStep], xs[j*a.ColStep], ys[j*b.ColStep]
			switch op {
			case tile.Copy:
				*z = x
			case tile.Exp:
				*z = exp(x)
			case tile.Log:
				*z = log(x)
			case tile.Sqrt:
				*z = math.Sqrt(x)
			case tile.Add:
				*z = x + y
			case tile.Sub:
				*z = x - y
			case tile.Times:
				*z = x * y
			case tile.Over:
				*z = x / y
			case tile.AddMul:
				*z += x * y
			case tile.Where:
				if y != 0 {
					*z = x
				}
			}
		}
	}
}

// log is math.Log, which on amd64 misreads subnormal numbers.
func log(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}

// exp is math.Exp, which on amd64 overflows a little too early.
func exp(x float64) float64 {
	if x > 709 {
		return math.Exp(x-1) * math.E
	}
	return math.Exp(x)
}

func (*plain) Reduce(fold tile.Fold, dst, a, b tile.Tile) {
	repeatTo(&b, &a)
	for j := range a.Cols {
		acc := [...]float64{tile.Dot: 0, tile.Total: 0, tile.Min: math.Inf(1), tile.Max: math.Inf(-1)}[fold]
		xs, ys := a.Data[j*a.ColStep:], b.Data[j*b.ColStep:]
		for i := range a.Rows {
			switch x := xs[i*a.RowStep]; fold {
			case tile.Dot:
				acc += x * ys[i*b.RowStep]
			case tile.Total:
				acc += x
			case tile.Min:
				acc = min(acc, x)
			case tile.Max:
				acc = max(acc, x)
			}
		}
		dst.Data[j*dst.ColStep] = acc
	}
}

func (*plain) Symmetrize(a, largest, skew tile.Tile) {
	var size, gap, tainted float64
	for i := range a.Rows {
		row := a.Data[i*a.RowStep:][:i+1]
		for j, x := range row {
			upper := &a.Data[j*a.RowStep+i]
			difference := x - *upper
			tainted += difference * 0
			x -= difference / 2
			row[j], *upper = x, x
			if x = math.Abs(x); x > size {
				size = x
			}
			if difference = math.Abs(difference); difference > gap {
				gap = difference
			}
		}
	}
	largest.Data[0], skew.Data[0] = size+tainted, gap
}

func (*plain) Mirror(a tile.Tile) {
	for i := range a.Rows {
		for j, x := range a.Data[i*a.RowStep:][:i] {
			a.Data[j*a.RowStep+i] = x
		}
	}
}

func (*plain) ClearUpper(a tile.Tile) {
	for i := range a.Rows {
		clear(a.Data[i*a.RowStep:][i+1 : a.Cols])
	}
}
