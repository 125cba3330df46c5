package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/table"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// skipped stands for the status of an item outside the mask.
const skipped = spd.Panicked + 1

func statusName(status spd.Status) string {
	if status == skipped {
		return "skipped"
	}
	return status.String()
}

// mask says which items are worked on.
type mask struct {
	*files.Input
	inside []bool
	// places is the memory of the latest selection.
	places []int
}

// openMask reads --mask, if it was given, for a batch of the given shape.
func (j *job) openMask(items []int) error {
	if j.maskPath == "" {
		return nil
	}
	if j.maskPath == "-" && slices.ContainsFunc(j.inputs, func(in *files.Input) bool { return in.Name == "-" }) {
		return errors.New("standard input can be only one of the inputs")
	}
	in, err := files.Open(j.maskPath, table.Options{})
	if err != nil {
		return exit.Failed(err)
	}
	defer in.Close()
	if err := geom.RequireReal("the mask "+in.Name, in.IsComplex()); err != nil {
		return err
	}
	if !slices.Equal(withoutOnes(in.Shape()), withoutOnes(items)) {
		return fmt.Errorf("the mask %s has the shape %s, but the items have %s", in.Name, shape.String(in.Shape()), shape.String(items))
	}
	if first := j.firstVolume(); first != nil && in.Volume != nil && !first.Volume.Aligned(in.Volume) {
		return fmt.Errorf("the mask %s has another geometry than %s: their affines differ. Resample it onto that image", in.Name, first.Name)
	}
	j.mask = &mask{Input: in}
	block := make([]float64, 1<<14)
	for total := shape.Size(items); len(j.mask.inside) < total; {
		part := block[:min(len(block), total-len(j.mask.inside))]
		if err := in.ReadValues(part, len(j.mask.inside)); err != nil {
			return exit.Failed(err)
		}
		for _, x := range part {
			if math.IsNaN(x) {
				return fmt.Errorf("the mask %s has NaN at index %d: make it 0 to skip the item", in.Name, len(j.mask.inside))
			}
			j.mask.inside = append(j.mask.inside, x != 0)
		}
	}
	if len(j.mask.inside) > 0 && !slices.Contains(j.mask.inside, true) {
		j.warnings.Note(func(call.Voice) string {
			return "the mask " + in.Name + " is zero everywhere, so every item was skipped"
		})
	}
	return nil
}

func withoutOnes(dims []int) []int {
	return slices.DeleteFunc(slices.Clone(dims), func(length int) bool { return length == 1 })
}

// sources returns every file that is read.
func (j *job) sources() []*files.Input {
	if j.mask == nil {
		return j.opened
	}
	return append(slices.Clip(j.opened), j.mask.Input)
}

// selection relates the items that are worked on to those of a chunk.
type selection struct {
	// inside is the chunk's part of the mask, or nil without one.
	inside []bool
	// places has the chunk's index of each item that is worked on.
	places []int
}

// narrow removes the items outside the mask from a chunk's arrays. Windows share their
// samples, so all of those are worked on.
func (m *mask) narrow(first, count int, arrays []spd.Array, inputs []batch.Input) (s selection) {
	if m == nil {
		return s
	}
	s.inside = m.inside[first:][:count]
	m.places = m.places[:0]
	for k, inside := range s.inside {
		if inside || inputs[0].Sampling.Window != 0 {
			m.places = append(m.places, k)
		}
	}
	s.places = m.places
	if len(s.places) == count {
		return s
	}
	for k, array := range arrays {
		own, item := shape.Split(array.Shape, inputs[k].ItemAxes)
		if len(own) == 0 && k > 0 {
			continue
		}
		size, kept := shape.Size(item)*geom.Field(array.Complex).Parts(), array.Data
		if len(own) == 0 { // One item serves them all, and its memory is shared between chunks.
			if len(s.places) > 0 {
				continue
			}
			kept = nil
		}
		for to, from := range s.places {
			copy(kept[to*size:][:size], kept[from*size:])
		}
		arrays[k] = spd.Array{Data: kept[:len(s.places)*size], Shape: slices.Concat([]int{len(s.places)}, item), Complex: array.Complex}
	}
	return s
}

// place returns the chunk's index of an item that was worked on, and whether it counts.
func (s selection) place(item int) (index int, counts bool) {
	if s.inside == nil || item < 0 {
		return item, true
	}
	return s.places[item], s.inside[s.places[item]]
}

// warn passes on the warnings of items that count.
func (s selection) warn(to func(spd.Warning)) func(spd.Warning) {
	return func(warning spd.Warning) {
		if index, counts := s.place(warning.Item); counts {
			warning.Item = index
			to(warning)
		}
	}
}

// widen moves the results, of size values each, to their places, and fills the others with blank.
func widen[T any](s selection, values []T, size int, blank T) []T {
	if s.inside == nil {
		return values
	}
	values = slices.Grow(values, len(s.inside)*size-len(values))[:len(s.inside)*size]
	for from, to := range slices.Backward(s.places) {
		copy(values[to*size:][:size], values[from*size:])
	}
	for k, inside := range s.inside {
		for i := k * size; !inside && i < (k+1)*size; i++ {
			values[i] = blank
		}
	}
	return values
}

// widenResult gives a result an entry for each item of the chunk.
func (j *job) widenResult(s selection, r *batch.Result) {
	for s.inside != nil && len(r.Status) < len(s.places) {
		r.Status = append(r.Status, spd.OK)
	}
	r.X.Data, r.Status = widen(s, r.X.Data, j.resultFloats(), 0), widen(s, r.Status, 1, skipped)
	if j.Solves {
		r.Iterations, r.Objective, r.Residual = widen(s, r.Iterations, 1, 0), widen(s, r.Objective, 1, 0), widen(s, r.Residual, 1, 0)
	}
	if j.Problem.AutoLambda {
		r.Lambda = widen(s, r.Lambda, 1, 0)
	}
}
