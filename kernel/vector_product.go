//go:build (amd64 || arm64) && !purego

package kernel

import (
	"cmp"

	"github.com/spdopt/spdopt/internal/tile"
)

// batchFor returns how many panels a routine should take before the next routine starts: as
// many as keep that many elements of each in the first-level cache.
func (v *vector) batchFor(elements int) int {
	return max(1, cachedFloats/(elements*v.width))
}

// cachedFloats is an operand's share of the first-level cache.
const cachedFloats = 1 << 10

// split returns x as whole register blocks and a remainder. A 32-bit division is the quicker.
func (v *vector) split(x int) (blocks, rest int) {
	blocks = int(uint32(x) / uint32(v.block))
	return blocks, x - blocks*v.block
}

func (v *vector) Mul(c, a, b tile.Tile, shape tile.Shape) {
	v.check(&c, c.Rows, c.Cols)
	v.check(&a, c.Rows, a.Cols)
	v.check(&b, a.Cols, c.Cols)
	variants := &v.mul[0]
	if a.Shared {
		variants = &v.mul[1]
	}
	together := v.batchFor(b.Rows * b.Cols)
	for p := v.first; p < v.end; p += together {
		cs := c.Data[p*c.PanelStep:]
		as := a.Data[p*a.PanelStep:]
		bs := b.Data[p*b.PanelStep:]
		for i := 0; i < c.Rows; i += v.block {
			rows := min(v.block, c.Rows-i)
			from, to, skip, depth := productRange(shape, i, rows, c.Cols, a.Cols)
			for from < to {
				cols, blocks := to-from, 1
				if cols > v.block {
					blocks, _ = v.split(cols)
					cols = v.block
				}
				variants[rows][cols](
					&cs[i*c.RowStep+from*c.ColStep], &as[i*a.RowStep+skip*a.ColStep], &bs[skip*b.RowStep+from*b.ColStep],
					8*c.RowStep, 8*c.ColStep, 8*a.RowStep, 8*a.ColStep, 8*b.RowStep, 8*b.ColStep, depth, blocks,
					8*c.PanelStep, 8*a.PanelStep, 8*b.PanelStep, min(together, v.end-p))
				from += cols * blocks
			}
		}
	}
}

func (v *vector) Solve(l, b tile.Tile, shape tile.Shape) {
	v.checkSquare(&l)
	v.check(&b, v.n, b.Cols)
	together := v.batchFor(v.n * v.n)
	for p := v.first; p < v.end; p += together {
		ls, bs := l.Data[p*l.PanelStep:], b.Data[p*b.PanelStep:]
		for j := 0; j < b.Cols; j += v.block {
			cols := min(v.block, b.Cols-j)
			from, to := solveRange(shape, j, cols, v.n)
			_, lead := v.split(to - from)
			v.solve[cols](&ls[from*(l.RowStep+l.ColStep)], &bs[from*b.RowStep+j*b.ColStep],
				8*l.RowStep, 8*b.RowStep, 8*b.ColStep, to-from, lead, 8*l.PanelStep, 8*b.PanelStep, min(together, v.end-p))
		}
	}
}

// Cholesky goes down by strips of rows, of which the first is the short one.
func (v *vector) Cholesky(a, growth tile.Tile) {
	v.checkSquare(&a)
	v.check(&growth, 1, 1)
	_, lead := v.split(v.n)
	rowBytes, panelBytes := 8*a.RowStep, 8*a.PanelStep
	for p := v.first; p < v.end; p += v.together {
		data := a.Data[p*a.PanelStep:]
		panels := min(v.together, v.end-p)
		for i, rows := 0, cmp.Or(lead, v.block); i < v.n; i, rows = i+rows, v.block {
			if i > 0 {
				v.solve[rows](&data[0], &data[i*a.RowStep], rowBytes, 8*v.width, rowBytes, i, lead, panelBytes, panelBytes, panels)
			}
			v.cholesky[rows](&data[i*a.RowStep], rowBytes, i, v.work, origin(&growth, p), panelBytes,
				v.step, 8*growth.PanelStep, panels)
		}
		v.clearUpper[v.order](&data[0], rowBytes, v.n, panelBytes, panels)
	}
}
