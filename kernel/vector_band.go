//go:build (amd64 || arm64) && !purego

package kernel

import "github.com/spdopt/spdopt/internal/tile"

func (v *vector) Tridiagonalize(diagonal, couplings, basis, a tile.Tile) {
	n, step := v.n, 8*v.reduced.RowStep
	v.checkSquare(&a)
	v.checkSquare(&basis)
	v.check(&diagonal, 1, n)
	v.check(&couplings, 1, n)
	// copyOut sets count elements of a row, from column j on, to the unit times a slot of the band, from row i on.
	copyOut := func(dst *tile.Tile, panel, j, slot, i, count int) {
		v.apply[tile.Times](&dst.Data[panel*dst.PanelStep+j*dst.ColStep], &v.band[(i*bandRow+slot)*v.width],
			&v.unit.Data[0], 0, 0, 0, 0, 0, 0, 8*dst.ColStep, 8*bandRow*v.width, 0, 1, 1, count)
	}
	reduced := &v.reduced.Data[0]
	for p := v.first; p < v.end; p++ {
		v.normalize[v.order](reduced, origin(&a, p), step, n, &v.unit.Data[0], v.step, 8*a.PanelStep, 1)
		v.tridiagonalize[v.order](reduced, step, n, &v.band[0], v.tau, v.work, v.step, 1, 0, 0)
		v.multiplyReflectors(&basis, p, 1)
		copyOut(&diagonal, p, 0, 0, 0, n)
		copyOut(&couplings, p, 1, offDiagonal, 0, n-1)
		// The band has its zero in the last row.
		copyOut(&couplings, p, 0, offDiagonal, n-1, 1)
	}
}

func (v *vector) BandForms(dst, signal, multipliers, weights tile.Tile) {
	v.checkSignal(&signal)
	v.check(&dst, dst.Rows, signal.Cols)
	v.check(&multipliers, dst.Rows, v.n)
	v.check(&weights, dst.Rows, v.n)
	sameSteps := multipliers.RowStep == weights.RowStep && multipliers.ColStep == v.width && weights.ColStep == v.width
	if !sameSteps || dst.ColStep != v.width || dst.Rows%tile.BandFormRows != 0 {
		panic(errShape)
	}
	for r := 0; r < dst.Rows; r += tile.BandFormRows {
		v.bandForms(&dst.Data[r*dst.RowStep], &signal.Data[0], &multipliers.Data[r*weights.RowStep],
			&weights.Data[r*weights.RowStep], 8*dst.RowStep, 8*signal.RowStep, 8*weights.RowStep, v.n, signal.Cols)
	}
}
