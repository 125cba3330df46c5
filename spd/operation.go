package spd

import (
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/tile"
)

// form is the shape of one item.
type form uint8

const (
	matrixForm   form = iota // (n, n)
	scalarForm               // ()
	spectrumForm             // (n)
	featureForm              // (n(n+1)/2)
	eigenForm                // (n+1, n)
)

// dims returns the rows and columns of an item for n×n matrices, and how many of those two axes,
// counted from the last, appear in an array's shape.
func (f form) dims(n int) (rows, cols, axes int) {
	switch f {
	case scalarForm:
		return 1, 1, 0
	case spectrumForm:
		return 1, n, 1
	case eigenForm:
		return n + 1, n, 2
	case featureForm:
		return 1, n * (n + 1) / 2, 1
	}
	return n, n, 2
}

// field returns the field of such an item in a call on the given field. Scalars and eigenvalues
// are always real.
func (f form) field(of geom.Field) geom.Field {
	if f == scalarForm || f == spectrumForm {
		return geom.Real
	}
	return of
}

// newStored returns a tile for items as they lie in memory.
func (f form) newStored(w *geom.Workspace, of geom.Field) tile.Tile {
	rows, cols, _ := f.dims(w.N / of.Parts())
	return w.NewStored(f.field(of), rows, cols)
}

// role says what an operation needs of one operand.
type role struct {
	form     form
	positive bool // the floor applies
	root     bool // prepare sets Operand.Root
	// prepare, if not nil, does the work that depends on this operand alone.
	prepare func(w *geom.Workspace, x *geom.Operand)
}

var (
	symmetricRole = role{}
	positiveRole  = role{positive: true}
	factorRole    = role{positive: true, prepare: (*geom.Workspace).PrepareFactor}
	whitenerRole  = role{positive: true, root: true, prepare: (*geom.Workspace).PrepareWhitener}
	rootRole      = role{positive: true, root: true, prepare: (*geom.Workspace).PrepareRoot}
	numberRole    = role{form: scalarForm}
	featuresRole  = role{form: featureForm}
)

// operands are the inputs of an operation. They may be reused for the next tile,
// so it must not change them.
type operands = [maxOperands]geom.Operand

// operation is a function of one item from each operand.
type operation struct {
	roles  []role
	result form
	// bounded says that valid operands cannot make the result overflow, so it is not checked.
	bounded bool
	// decomposes says that it always needs eigenvalues.
	decomposes bool
	compute    func(w *geom.Workspace, dst tile.Tile, in *operands)
	// embedded is what the real form of complex operands multiplies a scalar result by.
	embedded float64
	// complex, if not nil, is compute for complex operands. Features and eigenvectors are
	// then stored as complex numbers.
	complex func(w *geom.Workspace, dst tile.Tile, in *operands)
}

// apply sets dst, a tile from newStored, to the result. For complex operands it computes on their
// real forms, and converts the result back.
func (op *operation) apply(w *geom.Workspace, f geom.Field, dst tile.Tile, in *operands) {
	if f == geom.Real {
		op.compute(w, dst, in)
		return
	}
	defer w.Rewind(w.Mark())
	compute := op.compute
	if op.complex != nil {
		compute = op.complex
	}
	switch op.result {
	case matrixForm:
		matrix := w.Matrix()
		compute(w, matrix, in)
		w.Extract(dst, matrix)
	case spectrumForm:
		values := w.Row()
		compute(w, values, in)
		w.ExtractValues(dst, values)
	case scalarForm:
		compute(w, dst, in)
		w.Map(tile.Over, dst, dst, w.Constant(op.embedded))
	default:
		compute(w, dst, in)
	}
}

// use tells the backend which kernels the operation mostly calls.
func (op *operation) use() tile.Use {
	if op.result == spectrumForm {
		return tile.Values
	}
	if op.decomposes {
		return tile.General
	}
	return tile.Tridiagonal
}

// newOperand takes the tiles that the role needs from w.
func (r role) newOperand(w *geom.Workspace, f geom.Field, verdicts []geom.Verdict) geom.Operand {
	if r.form != matrixForm {
		return geom.Operand{Matrix: r.form.newStored(w, f), Verdicts: verdicts}
	}
	x := geom.Operand{Matrix: w.Matrix(), Verdicts: verdicts}
	if r.root {
		x.Root = w.Matrix()
	}
	return x
}

// load packs the items at src[offsets[lane]:] into x, checks them and prepares them.
func (r role) load(w *geom.Workspace, x *geom.Operand, src []float64, offsets []int, how geom.Intake) {
	clear(x.Verdicts)
	if r.form != matrixForm {
		w.Pack(x.Matrix, src, offsets)
		return
	}
	if !r.positive {
		how.Floor = 0
	}
	w.Load(x.Matrix, src, offsets, x.Verdicts, how)
	if r.prepare != nil {
		r.prepare(w, x)
	}
}
