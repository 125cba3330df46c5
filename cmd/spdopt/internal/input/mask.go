package input

import (
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/warn"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// Skipped stands for the status of an item outside the mask.
const Skipped = spd.Partial + 1

// mask says which items are worked on.
type mask struct {
	// file is closed once it has been read.
	file *files.Input
	// inside has an entry for each item of the batch.
	inside []bool
	// places is reused by each Selection.
	places []int
}

// read loads the named file, as the mask of a batch of the given shape.
func (m *mask) read(name string, items []int, operands []*files.Input, warnings *warn.List) error {
	if name == "-" && slices.ContainsFunc(operands, func(in *files.Input) bool { return in.Name == "-" }) {
		return errStdinTwice
	}
	in, err := files.Open(name, table.Options{})
	if err != nil {
		return exit.Failed(err)
	}
	defer in.Close()
	m.file = in
	if err := geom.RequireReal("the mask "+name, in.IsComplex()); err != nil {
		return err
	}
	if !m.fits(items) {
		return fault.Shape.Errorf("the mask %s has the shape %s, but the items have %s",
			name, shape.String(in.Shape()), shape.String(items))
	}
	image := firstVolume(operands)
	if image != nil && in.Volume != nil && !image.Volume.Aligned(in.Volume) {
		return fmt.Errorf("the mask %s has another geometry than %s: their affines differ. Resample it onto that image",
			name, image.Name)
	}

	total, block := shape.Size(items), make([]float64, 1<<14)
	for len(m.inside) < total {
		values := block[:min(len(block), total-len(m.inside))]
		if err := in.ReadValues(values, len(m.inside)); err != nil {
			return exit.Failed(err)
		}
		for _, x := range values {
			if math.IsNaN(x) {
				return fmt.Errorf("the mask %s has NaN at index %d: make it 0 to skip the item", name, len(m.inside))
			}
			m.inside = append(m.inside, x != 0)
		}
	}
	if total > 0 && !slices.Contains(m.inside, true) {
		warnings.Add(warn.Other, "the mask %s is zero everywhere, so every item was skipped", name)
	}
	return nil
}

// fits reports whether the mask has the shape of a batch, but for axes of length 1.
func (m *mask) fits(items []int) bool {
	return slices.Equal(withoutOnes(m.file.Shape()), withoutOnes(items))
}

// Selection relates the items that are worked on to those of a chunk. The zero value selects them all.
type Selection struct {
	// inside is the chunk's part of the mask, or nil without one.
	inside []bool
	// places has the chunk's index of each item that is worked on.
	places []int
}

// narrow removes the items outside the mask from a chunk's arrays. Windows share their
// samples, so all of those are worked on.
func (m *mask) narrow(first, count int, arrays []spd.Array, inputs []batch.Input) Selection {
	s := Selection{inside: m.inside[first:][:count], places: m.places[:0]}
	for k, inside := range s.inside {
		if inside || inputs[0].Sampling.Window != 0 {
			s.places = append(s.places, k)
		}
	}
	m.places = s.places
	if len(s.places) == count {
		return s
	}
	for k, array := range arrays {
		own, item := shape.Split(array.Shape, inputs[k].ItemAxes)
		size, data := shape.Size(item)*geom.Field(array.Complex).Parts(), array.Data
		if len(own) == 0 {
			// One item serves the whole chunk, and its memory is shared between chunks. It stays as it
			// is, unless it is the first operand and nothing is left to work on.
			if k > 0 || len(s.places) > 0 {
				continue
			}
			data = nil
		}
		for to, from := range s.places {
			copy(data[to*size:][:size], data[from*size:])
		}
		dims := slices.Concat([]int{len(s.places)}, item)
		arrays[k] = spd.Array{Data: data[:len(s.places)*size], Shape: dims, Complex: array.Complex}
	}
	return s
}

// Place returns the chunk's index of an item that was worked on, and whether it is inside the mask.
// A negative index, which stands for all items, is returned as it is.
func (s Selection) Place(item int) (index int, inside bool) {
	if s.inside == nil || item < 0 {
		return item, true
	}
	return s.places[item], s.inside[s.places[item]]
}

// Warn returns an Options.Warn that passes on the warnings of items inside the mask, with their
// indices in the chunk.
func (s Selection) Warn(to func(spd.Warning)) func(spd.Warning) {
	return func(warning spd.Warning) {
		index, inside := s.Place(warning.Item)
		if inside {
			warning.Item = index
			to(warning)
		}
	}
}

// Widen moves the results, of size values each, to their places in the chunk, and fills the places
// outside the mask with blank. It reuses the memory of values.
func Widen[T any](s Selection, values []T, size int, blank T) []T {
	if s.inside == nil {
		return values
	}
	values = slices.Grow(values, len(s.inside)*size-len(values))[:len(s.inside)*size]
	for from, to := range slices.Backward(s.places) {
		copy(values[to*size:][:size], values[from*size:])
	}
	for k, inside := range s.inside {
		if inside {
			continue
		}
		for i := range size {
			values[k*size+i] = blank
		}
	}
	return values
}

// WidenResult gives the result of a call an entry for each item of the chunk. An item's values are
// so many float64s. A skipped item has zeros.
func (s Selection) WidenResult(r *batch.Result, c *call.Call, floats int) {
	if s.inside == nil {
		return
	}
	for len(r.Status) < len(s.places) {
		r.Status = append(r.Status, spd.OK)
	}
	r.X.Data = Widen(s, r.X.Data, floats, 0)
	r.Status = Widen(s, r.Status, 1, Skipped)
	if c.Solves {
		r.Iterations = Widen(s, r.Iterations, 1, 0)
		r.Objective = Widen(s, r.Objective, 1, 0)
		r.Residual = Widen(s, r.Residual, 1, 0)
	}
	if c.Problem.AutoLambda {
		r.Lambda = Widen(s, r.Lambda, 1, 0)
	}
}
