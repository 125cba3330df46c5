package kernel

import (
	"math"

	"github.com/spdopt/spdopt/internal/tile"
)

// contiguous returns the rows of a panel with unit steps, copied into buffer if need be.
func contiguous(t *tile.Tile, k int, buffer *[]float64) (data []float64, step int) {
	if t.ColStep == 1 {
		return panel(t, k), t.RowStep
	}
	if len(*buffer) < t.Rows*t.Cols {
		*buffer = make([]float64, t.Rows*t.Cols)
	}
	t.Get(k, *buffer)
	return *buffer, t.Cols
}

// Mul works on 2×2 blocks. At an odd edge a block covers one row or column twice.
func (p *plain) Mul(c, a, b tile.Tile, shape tile.Shape) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows {
		panic(errShape)
	}
	b = b.T()
	for k := p.first; k < p.end; k++ {
		left, leftStep := contiguous(&a, k, &p.left)
		right, rightStep := contiguous(&b, k, &p.right)
		out := panel(&c, k)
		for i0 := 0; i0 < c.Rows; i0 += 2 {
			p.poll()
			i1 := min(i0+1, c.Rows-1)
			from, to, skip, depth := productRange(shape, i0, i1-i0+1, c.Cols, a.Cols)
			a0, a1 := left[i0*leftStep+skip:][:depth], left[i1*leftStep+skip:][:depth]
			c0, c1 := out[i0*c.RowStep:], out[i1*c.RowStep:]
			for j0 := from; j0 < to; j0 += 2 {
				j1 := min(j0+1, to-1)
				c0[j0*c.ColStep], c0[j1*c.ColStep], c1[j0*c.ColStep], c1[j1*c.ColStep] =
					dot2x2(a0, a1, right[j0*rightStep+skip:], right[j1*rightStep+skip:])
			}
		}
	}
}

func dot2x2(a0, a1, b0, b1 []float64) (s00, s01, s10, s11 float64) {
	a1, b0, b1 = a1[:len(a0)], b0[:len(a0)], b1[:len(a0)]
	for k, x0 := range a0 {
		x1, y0, y1 := a1[k], b0[k], b1[k]
		s00 += x0 * y0
		s01 += x0 * y1
		s10 += x1 * y0
		s11 += x1 * y1
	}
	return s00, s01, s10, s11
}

// dot2 returns x·a and x·b.
func dot2(x, a, b []float64) (xa, xb float64) {
	a, b = a[:len(x)], b[:len(x)]
	for k, v := range x {
		xa += v * a[k]
		xb += v * b[k]
	}
	return xa, xb
}

// Solve works on two columns at a time.
func (p *plain) Solve(l, b tile.Tile, shape tile.Shape) {
	x0, x1 := p.d, p.e
	for k := p.first; k < p.end; k++ {
		lower, data := panel(&l, k), panel(&b, k)
		for j0 := 0; j0 < b.Cols; j0 += 2 {
			p.poll()
			j1 := min(j0+1, b.Cols-1)
			from, to := solveRange(shape, j0, j1-j0+1, p.n)
			for i := from; i < to; i++ {
				row, out := lower[i*l.RowStep:], data[i*b.RowStep:]
				s0, s1 := dot2(row[from:i], x0[from:], x1[from:])
				inverse := 1 / row[i]
				x0[i], x1[i] = (out[j0*b.ColStep]-s0)*inverse, (out[j1*b.ColStep]-s1)*inverse
				out[j0*b.ColStep], out[j1*b.ColStep] = x0[i], x1[i]
			}
		}
	}
}

// Cholesky takes each column through all the panels, so that the processor can overlap their square roots.
func (p *plain) Cholesky(a, growth tile.Tile) {
	for j := range p.n {
		for k := p.first; k < p.end; k++ {
			data := panel(&a, k)
			pivotRow := data[j*a.RowStep:][:j+1]
			done := pivotRow[:j]
			squares, _ := dot2(done, done, done)
			pivotRow[j] = math.Sqrt(pivotRow[j] - squares)
			inverse := 1 / pivotRow[j]
			for i0 := j + 1; i0 < p.n; i0 += 2 {
				r0, r1 := data[i0*a.RowStep:], data[min(i0+1, p.n-1)*a.RowStep:]
				s0, s1 := dot2(done, r0, r1)
				r0[j], r1[j] = (r0[j]-s0)*inverse, (r1[j]-s1)*inverse
			}
		}
	}
	p.finishCholesky(&a, &growth)
}

// finishCholesky clears the upper triangle and finds the growth: it solves l·y = b,
// where b holds the norms of l's rows with each sign chosen to enlarge y.
func (p *plain) finishCholesky(l, growth *tile.Tile) {
	p.ClearUpper(*l)
	y := p.work
	for k := p.first; k < p.end; k++ {
		data, sum := panel(l, k), 0.0
		for j := range p.n {
			row := data[j*l.RowStep:][:j+1]
			squares, probe := dot2(row[:j], row, y)
			y[j] = -(probe + math.Copysign(math.Sqrt(squares+row[j]*row[j]), probe)) * (1 / row[j])
			sum += y[j] * y[j]
		}
		panel(growth, k)[0] = sum
	}
}
