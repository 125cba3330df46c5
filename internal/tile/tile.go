// Package tile defines the layout that every kernel works on, and the
// operations that a backend must provide.
//
// A tile holds one matrix per lane. Lanes come in panels as wide as a SIMD
// register: within a panel, element (i, j) of all its matrices is one vector.
// A scalar backend has one panel of one lane, which is a row-major matrix.
//
// A kernel is a method of [Kernels], and package kernel says how to add one. A
// routine that only combines kernels is a method of [Space] if it is plain linear
// algebra, and belongs in package geom if it is geometry or needs a check of accuracy.
package tile

// Tile is a strided view of one Rows×Cols matrix per lane. Steps count
// float64s. A step of zero repeats the same memory along that axis.
type Tile struct {
	Data                        []float64
	Rows, Cols                  int
	RowStep, ColStep, PanelStep int
	// WidthLog is log₂ of the lanes in a panel.
	WidthLog uint8
	// Shared marks a view of one lane that stands for all of them. Only the
	// left operand of Mul, and the result of Scatter, may be shared.
	Shared bool
}

// Origin returns the index in Data of element (0, 0) of a lane.
func (t *Tile) Origin(lane int) int {
	shift := t.WidthLog & 7 // the mask spares the compiler a check of the shift's range
	return (lane>>shift)*t.PanelStep + lane&(1<<shift-1)
}

// At returns the address of element (i, j) of a lane.
func (t *Tile) At(lane, i, j int) *float64 {
	return &t.Data[t.Origin(lane)+i*t.RowStep+j*t.ColStep]
}

// T returns the transposed view.
func (t Tile) T() Tile {
	t.Rows, t.Cols, t.RowStep, t.ColStep = t.Cols, t.Rows, t.ColStep, t.RowStep
	return t
}

// Block returns the view of rows×cols elements that starts at (i, j).
func (t Tile) Block(i, j, rows, cols int) Tile {
	t.Data = t.Data[i*t.RowStep+j*t.ColStep:]
	t.Rows = rows
	t.Cols = cols
	return t
}

// Diagonal returns the diagonal of a square tile as a row.
func (t Tile) Diagonal() Tile {
	t.Rows = 1
	t.ColStep = t.RowStep + t.ColStep
	return t
}

// Lane returns the shared view of one lane.
func (t Tile) Lane(lane int) Tile {
	t.Data = t.Data[t.Origin(lane):]
	t.PanelStep = 0
	t.WidthLog = 0
	t.Shared = true
	return t
}

// From returns the view that starts at the given panel.
func (t Tile) From(panel int) Tile {
	t.Data = t.Data[panel*t.PanelStep:]
	return t
}

// Repeated returns the view in which the first panel stands for all of them.
func (t Tile) Repeated() Tile {
	t.PanelStep = 0
	return t
}

// Get copies a lane into dst, row by row.
func (t *Tile) Get(lane int, dst []float64) {
	origin := t.Origin(lane)
	for i := range t.Rows {
		row := dst[i*t.Cols:][:t.Cols]
		at := origin + i*t.RowStep
		for j := range row {
			row[j] = t.Data[at]
			at += t.ColStep
		}
	}
}

// Set copies src, row by row, into a lane.
func (t *Tile) Set(lane int, src []float64) {
	origin := t.Origin(lane)
	for i := range t.Rows {
		at := origin + i*t.RowStep
		for _, x := range src[i*t.Cols:][:t.Cols] {
			t.Data[at] = x
			at += t.ColStep
		}
	}
}

// SetScaledIdentity makes a lane x times the identity.
func (t *Tile) SetScaledIdentity(lane int, x float64) {
	origin := t.Origin(lane)
	for i := range t.Rows {
		row := t.Data[origin+i*t.RowStep:]
		for j := range t.Cols {
			row[j*t.ColStep] = 0
		}
		if i < t.Cols {
			row[i*t.ColStep] = x
		}
	}
}

// CopyLane copies lane from of src, which has t's shape, into lane to.
func (t *Tile) CopyLane(to int, src *Tile, from int) {
	out, in := t.Data[t.Origin(to):], src.Data[src.Origin(from):]
	for i := range t.Rows {
		o, s := i*t.RowStep, i*src.RowStep
		if t.Cols >= paddedFrom && t.ColStep == 1 && src.ColStep == 1 {
			copy(out[o:][:t.Cols], in[s:][:t.Cols])
			continue
		}
		for range t.Cols {
			out[o] = in[s]
			o, s = o+t.ColStep, s+src.ColStep
		}
	}
}

// Spread copies a lane of src into every lane of t's first panel, and returns
// the view in which that panel stands for all.
func (t *Tile) Spread(src *Tile, lane int) Tile {
	if t.WidthLog == 0 {
		t.CopyLane(0, src, lane)
		return t.Repeated()
	}
	in := src.Data[src.Origin(lane):]
	width := 1 << t.WidthLog
	for i := range t.Rows {
		for j := range t.Cols {
			x := in[i*src.RowStep+j*src.ColStep]
			vector := t.Data[i*t.RowStep+j*t.ColStep:][:width]
			for k := range vector {
				vector[k] = x
			}
		}
	}
	return t.Repeated()
}

// SumLanes sets a lane of t to the symmetric matrix whose lower triangle is
// scale times the sum over the lanes of src's first panel.
func (t *Tile) SumLanes(lane int, src *Tile, scale float64) {
	out := t.Data[t.Origin(lane):]
	width := 1 << src.WidthLog
	for i := range t.Rows {
		for j := range i + 1 {
			sum := scale * Sum(src.Data[i*src.RowStep+j*src.ColStep:][:width])
			out[i*t.RowStep+j*t.ColStep], out[j*t.RowStep+i*t.ColStep] = sum, sum
		}
	}
}

// Sum adds up the lanes of one vector, in a fixed order.
func Sum(v []float64) float64 {
	if len(v) == 8 {
		return ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))
	}
	sum := 0.0
	for _, x := range v {
		sum += x
	}
	return sum
}
