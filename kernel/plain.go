package kernel

import (
	"context"
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// openPlain gives small matrices several panels, to share the cost of each call.
func openPlain(n int, _ tile.Use) tile.Kernels { return newPlain(n, max(1, min(32, 256/(n*n)))) }

// plain is the specification of every kernel, and the fallback. Its panels are one
// lane wide, so each is a row-major matrix.
type plain struct {
	grading
	n, panels  int
	first, end int // the focused panels
	watched    context.Context
	// reduced holds the normalised matrix and then its reflectors; basis, the
	// eigenvectors as rows.
	reduced, basis []float64
	// d and e are the diagonal and the couplings of the tridiagonal form, and tau the reflectors' factors.
	d, e, tau, work []float64
	ratios          []float64 // for four poles, the factors of the shifted band
	left, right     []float64 // contiguous copies of a product's operands
}

func newPlain(n, panels int) *plain {
	floats := func(count int) []float64 { return make([]float64, count) }
	return &plain{
		n: n, panels: panels, end: panels,
		reduced: floats(n * n), basis: floats(n * n),
		d: floats(n), e: floats(n), tau: floats(n), work: floats(n),
		ratios: floats(8 * n),
	}
}

func (p *plain) Geometry() (width, panels int) { return 1, p.panels }

func (p *plain) Focus(first, count int) { p.first, p.end = first, first+count }

func (*plain) Expect([]float64) {}

// watchedFrom is the order below which a whole tile takes too little time to be worth stopping.
const watchedFrom = 64

// Watch implements [tile.Space.Watch].
func (p *plain) Watch(ctx context.Context) {
	if p.n >= watchedFrom {
		p.watched = ctx
	}
}

// poll abandons the work if the watched context has ended.
func (p *plain) poll() {
	if p.watched != nil {
		tile.Poll(p.watched)
	}
}

// panel returns the memory of t from the k-th panel on.
func panel(t *tile.Tile, k int) []float64 { return t.Data[k*t.PanelStep:] }

func (p *plain) Pack(dst tile.Tile, src []float64, offsets []int) {
	for k := p.first; k < p.end; k++ {
		dst.Set(k, src[offsets[k]:])
	}
}

func (p *plain) Unpack(dst []float64, offsets []int, src tile.Tile) {
	for k := p.first; k < p.end; k++ {
		src.Get(k, dst[offsets[k]:])
	}
}

func (p *plain) Map(op tile.Op, dst, a, b tile.Tile) {
	repeatTo(&a, &dst)
	repeatTo(&b, &dst)
	if a.Rows != dst.Rows || a.Cols != dst.Cols || b.Rows != dst.Rows || b.Cols != dst.Cols {
		panic(errShape)
	}
	// The inner loop runs across the panels or along a row, whichever is longer.
	if panels := p.end - p.first; panels > dst.Cols {
		for i := range dst.Rows {
			for j := range dst.Cols {
				mapRun(op, panels, across(&dst, p.first, i, j), across(&a, p.first, i, j), across(&b, p.first, i, j))
			}
		}
		return
	}
	for k := p.first; k < p.end; k++ {
		for i := range dst.Rows {
			mapRun(op, dst.Cols, along(&dst, k, i), along(&a, k, i), along(&b, k, i))
		}
	}
}

// run is elements that lie a step apart.
type run struct {
	data []float64
	step int
}

// along returns row i of panel k.
func along(t *tile.Tile, k, i int) run { return run{t.Data[k*t.PanelStep+i*t.RowStep:], t.ColStep} }

// across returns element (i, j) of the panels from k on.
func across(t *tile.Tile, k, i, j int) run {
	return run{t.Data[k*t.PanelStep+i*t.RowStep+j*t.ColStep:], t.PanelStep}
}

// combine replaces each of r's first count elements z with f(z, x, y), for the matching x of a and y of b.
func (r run) combine(count int, a, b run, f func(z, x, y float64) float64) {
	for z, x, y := 0, 0, 0; count > 0; z, x, y, count = z+r.step, x+a.step, y+b.step, count-1 {
		r.data[z] = f(r.data[z], a.data[x], b.data[y])
	}
}

func mapRun(op tile.Op, count int, dst, a, b run) {
	switch op {
	case tile.Copy:
		dst.combine(count, a, a, func(_, x, _ float64) float64 { return x })
	case tile.Exp:
		dst.combine(count, a, a, func(_, x, _ float64) float64 { return exp(x) })
	case tile.Log:
		dst.combine(count, a, a, func(_, x, _ float64) float64 { return log(x) })
	case tile.Sqrt:
		dst.combine(count, a, a, func(_, x, _ float64) float64 { return math.Sqrt(x) })
	case tile.Add:
		dst.combine(count, a, b, func(_, x, y float64) float64 { return x + y })
	case tile.Sub:
		dst.combine(count, a, b, func(_, x, y float64) float64 { return x - y })
	case tile.Times:
		dst.combine(count, a, b, func(_, x, y float64) float64 { return x * y })
	case tile.Over:
		dst.combine(count, a, b, func(_, x, y float64) float64 { return x / y })
	case tile.AddMul:
		dst.combine(count, a, b, func(z, x, y float64) float64 { return z + x*y })
	case tile.Where:
		dst.combine(count, a, b, func(z, x, y float64) float64 {
			if y != 0 {
				return x
			}
			return z
		})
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

func (p *plain) Reduce(fold tile.Fold, dst, a, b tile.Tile) {
	repeatTo(&b, &a)
	start := [...]float64{tile.Dot: 0, tile.Total: 0, tile.Min: math.Inf(1), tile.Max: math.Inf(-1)}[fold]
	for k := p.first; k < p.end; k++ {
		for j := range a.Cols {
			acc := start
			at := k*a.PanelStep + j*a.ColStep
			other := k*b.PanelStep + j*b.ColStep
			for range a.Rows {
				x := a.Data[at]
				switch fold {
				case tile.Dot:
					acc += x * b.Data[other]
				case tile.Total:
					acc += x
				case tile.Min:
					acc = min(acc, x)
				case tile.Max:
					acc = max(acc, x)
				}
				at, other = at+a.RowStep, other+b.RowStep
			}
			dst.Data[k*dst.PanelStep+j*dst.ColStep] = acc
		}
	}
}

func (p *plain) Symmetrize(a, largest, skew tile.Tile) {
	for k := p.first; k < p.end; k++ {
		var size, gap, zeroOrNaN float64
		data := panel(&a, k)
		for i := range a.Rows {
			row := data[i*a.RowStep:][:i+1]
			for j, x := range row {
				upper := &data[j*a.RowStep+i]
				difference := x - *upper
				zeroOrNaN += tile.NaNUnlessFinite(difference)
				x -= difference / 2
				row[j], *upper = x, x
				x = math.Abs(x)
				if x > size {
					size = x
				}
				difference = math.Abs(difference)
				if difference > gap {
					gap = difference
				}
			}
		}
		panel(&largest, k)[0] = size + zeroOrNaN
		panel(&skew, k)[0] = gap
	}
}

func (p *plain) Mirror(a tile.Tile) {
	for k := p.first; k < p.end; k++ {
		data := panel(&a, k)
		for i := 1; i < a.Rows; i++ {
			for j, x := range data[i*a.RowStep:][:i] {
				data[j*a.RowStep+i] = x
			}
		}
	}
}

func (p *plain) ClearUpper(a tile.Tile) {
	for k := p.first; k < p.end; k++ {
		data := panel(&a, k)
		for i := range a.Rows - 1 {
			for at := i*a.RowStep + i + 1; at < i*a.RowStep+a.Cols; at++ {
				data[at] = 0
			}
		}
	}
}
