package input

import (
	"cmp"
	"fmt"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/exit"
	"github.com/spdopt/spdopt/cmd/spdopt/internal/files"
	"github.com/spdopt/spdopt/internal/call"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// Run is a stretch of the batch that one batch.Stream can read. The whole batch is one run, unless
// it is a stack of signals that differ in length.
type Run struct {
	// First is the index of the run's first item in the batch.
	First int
	// Inputs are the stream's.
	Inputs []batch.Input

	operands *Operands
}

// EachRun calls stream with each run in turn. The second operand of a table of pairs is not in a
// run: see [Operands.LoadLast]. At the end it adds the warnings that needed all of the items.
func (o *Operands) EachRun(stream func(Run) error) error {
	if err := o.eachRun(stream); err != nil {
		return err
	}
	for _, poll := range o.polls {
		poll.conclude(o.flags.Packed, o.warnings)
	}
	return nil
}

func (o *Operands) eachRun(stream func(Run) error) error {
	total := shape.Size(o.batch)
	if !o.parts.ragged() {
		return o.streamRun(o.First(), 0, total, stream)
	}
	itemsPerPart := total / len(o.parts)
	for from := 0; from < len(o.parts); {
		length := o.parts[from:].firstRun()
		stack := files.Stack(o.parts[from:][:length])
		err := o.streamRun(stack, from*itemsPerPart, length*itemsPerPart, stream)
		stack.Close()
		if err != nil {
			return err
		}
		from += length
	}
	return nil
}

// streamRun calls stream for count items from first on, with leading as the first operand.
func (o *Operands) streamRun(leading *files.Input, first, count int, stream func(Run) error) error {
	c, arrays := o.call, []*files.Input{leading}
	if !c.Pairs {
		arrays = append(arrays, o.arrays[1:]...)
	}
	run := Run{First: first, operands: o}
	for k, array := range arrays {
		in := batch.Input{Source: array, ItemAxes: o.roles[k].ItemAxes}
		if k == 0 && c.Sampling.Window != 0 {
			// A chunk of windows may have fewer samples than channels, so its layout must be explicit.
			c.Sampling.Layout = cmp.Or(c.Sampling.Layout, spd.ChannelsFirst)
			in.Sampling, c.Problem.Sampling = c.Sampling, c.Sampling
		}
		if needsSpool(in, array.Field, count) {
			if err := array.Spool(); err != nil {
				return exit.Failed(err)
			}
		}
		if err := requireItemMemory(c, array, in); err != nil {
			return err
		}
		run.Inputs = append(run.Inputs, in)
	}
	return stream(run)
}

// needsSpool reports whether an input of a run of so many items cannot be read straight from a pipe.
// Windows and broadcasting go back in it, and a large item must be shown to exist before it is allocated.
func needsSpool(in batch.Input, field geom.Field, items int) bool {
	own, item := shape.Split(in.Source.Shape(), in.ItemAxes)
	broadcasts := shape.Size(own) != items && shape.Size(own) != 1
	return in.Sampling.Window != 0 || broadcasts || shape.Size(item)*field.Parts() > trustedItemSize
}

// Select starts the work on a chunk of count items, from the run's item first on. It removes the items
// outside the mask from arrays, and looks at the numbers for signs that a file is misread. The
// selection is valid until the next call.
func (r Run) Select(first, count int, arrays []spd.Array) Selection {
	o := r.operands
	first += r.First
	if first == 0 && o.guessedSignals() {
		_, mustSignals := o.call.Signals()
		warnIfNotSignals(o.First(), arrays[0], mustSignals, o.warnings)
	}
	if isTable(o.First()) && o.parts == nil && shape.Size(o.batch) == 1 {
		o.First().Table.Release() // The only chunk has a copy.
	}
	var s Selection
	if o.mask != nil {
		s = o.mask.narrow(first, count, arrays, r.Inputs)
	}
	for _, poll := range o.polls {
		poll.add(arrays[poll.operand], o.packing)
	}
	return s
}

// Spool copies the operands that are pipes to temporary files. Each is then known to hold what its
// header promises.
func (o *Operands) Spool() error {
	for _, in := range o.arrays {
		if err := in.Spool(); err != nil {
			return exit.Failed(err)
		}
	}
	return nil
}

// LoadLast reads the whole of the last operand, for the columns of a table of pairs.
func (o *Operands) LoadLast() (spd.Array, error) {
	in := o.arrays[len(o.arrays)-1]
	size, floats := shape.Size(in.Shape()), in.Field.Parts()
	if size > call.MaxItemSize/floats {
		return spd.Array{}, fmt.Errorf("%s holds %s in memory, up to %d numbers: "+
			"give the larger file first, or split it", o.call.Name, in.Name, call.MaxItemSize/floats)
	}
	if size*floats > trustedItemSize {
		if err := in.Spool(); err != nil {
			return spd.Array{}, err
		}
	}
	needed := 2 * size // The matrices, and their prepared form.
	if o.call.Field() == geom.Complex {
		needed += 4 * size // A complex matrix is prepared as a real one of twice the order.
	}
	if err := requireMemory(in.Name, needed, "allow more, or split it"); err != nil {
		return spd.Array{}, err
	}
	matrices := spd.Array{Data: make([]float64, size*floats), Shape: in.Shape(), Complex: in.IsComplex()}
	return matrices, in.ReadValues(matrices.Data, 0)
}
