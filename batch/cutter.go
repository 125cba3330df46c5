package batch

import (
	"slices"

	"github.com/spdopt/spdopt/internal/driver"
	"github.com/spdopt/spdopt/internal/fanout"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/raw"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// cutter reads the inputs chunk by chunk.
type cutter struct {
	operands     []operand
	batch        []int
	total, items int // in the batch and in a chunk
	// windows is the first input's, if it has any.
	windows *geom.Signals
}

type operand struct {
	Input
	batch, item []int
	field       geom.Field
	// size counts the float64s in an item.
	size    int
	stretch shape.Stretch
	// whole holds a small operand that is repeated.
	whole []float64
}

// statusFloats is what an item's status, iterations, objective and residual take beside its result.
const statusFloats = 4

func newCutter(inputs []Input, resultSize int) (*cutter, error) {
	c := new(cutter)
	itemFloats := max(resultSize, 0) + statusFloats
	for _, in := range inputs {
		floats, err := c.add(in)
		if err != nil {
			return nil, err
		}
		itemFloats += floats
	}
	if c.windows != nil && !slices.Equal(c.batch, c.windows.Batch) {
		return nil, fault.Shape.Errorf("the other inputs do not broadcast to the windows %s", shape.String(c.windows.Batch))
	}
	for k := range c.operands {
		c.operands[k].stretch = shape.NewStretch(c.operands[k].batch, c.batch)
	}
	c.total = shape.Size(c.batch)
	wanted := max(cachedFloats/itemFloats, itemsPerWorker*fanout.Workers(0))
	c.items = max(1, min(wanted, mostFloats/itemFloats))
	return c, nil
}

// add takes the next input, and returns the float64s that it adds to a chunk for each item.
func (c *cutter) add(in Input) (floats int, err error) {
	dims := in.Source.Shape()
	if in.ItemAxes < 0 || len(dims) < in.ItemAxes {
		return 0, fault.Shape.Errorf("an item has %d axes, but the shape is %s", in.ItemAxes, shape.String(dims))
	}
	o := operand{Input: in}
	o.batch, o.item = shape.Split(dims, in.ItemAxes)
	if source, ok := in.Source.(complexSource); ok {
		o.field = geom.Field(source.IsComplex())
	}
	o.size = shape.Size(o.item) * o.field.Parts()
	if in.Sampling.Window != 0 {
		if len(c.operands) > 0 || in.ItemAxes != 2 {
			return 0, fault.Setting.Errorf("only the first input, and only a signal, can have windows")
		}
		c.windows, err = geom.NewSignals(nil, dims, driver.Sampling(in.Sampling))
		if err != nil {
			return 0, err
		}
		o.batch = c.windows.Batch
		floats = c.windows.Channels * c.windows.Hop() * o.field.Parts()
	} else if shape.Size(o.batch) != 1 {
		floats = o.size
	}
	c.operands = append(c.operands, o)
	c.batch, err = shape.Broadcast(c.batch, o.batch)
	return floats, err
}

// read fills a chunk's arrays with the items from first on, and counts them.
func (c *cutter) read(arrays []spd.Array, first int) (count int, err error) {
	batch, rest := []int{min(c.items, c.total-first)}, c.operands
	if c.windows != nil {
		batch, err = c.readWindows(&arrays[0], first)
		if err != nil {
			return 0, err
		}
		arrays, rest = arrays[1:], rest[1:]
	}
	for k := range rest {
		if err := rest[k].read(&arrays[k], first, batch); err != nil {
			return 0, err
		}
	}
	return shape.Size(batch), nil
}

// fill reads from the source. Its offset counts float64s.
func (o *operand) fill(dst []float64, offset int) error {
	if o.field == geom.Complex {
		return o.Source.(complexSource).ReadComplex(raw.Complexes(dst), offset/2)
	}
	return o.Source.ReadValues(dst, offset)
}

func (o *operand) array(data []float64, dims ...int) spd.Array {
	return spd.Array{Data: data, Shape: dims, Complex: bool(o.field)}
}

// read sets dst to the operand's part in the chunk of the given batch shape that starts at first. It
// reads each run of consecutive items at once.
func (o *operand) read(dst *spd.Array, first int, batch []int) error {
	if !o.stretch.Whole && o.whole == nil && (o.stretch.Count == 1 || o.stretch.Count*o.size <= cachedFloats) {
		o.whole = make([]float64, o.stretch.Count*o.size)
		if err := o.fill(o.whole, 0); err != nil {
			return err
		}
	}
	if o.whole != nil && o.stretch.Count == 1 {
		*dst = o.array(o.whole, o.item...)
		return nil
	}
	count := shape.Size(batch)
	*dst = o.array(driver.Resize(dst.Data, count*o.size), slices.Concat(batch, o.item)...)
	for from, to := 0, 0; from < count; from = to {
		index := o.stretch.Index(first + from)
		to = from + 1
		if o.stretch.Whole {
			to = count
		}
		for to < count && o.stretch.Index(first+to) == index+to-from {
			to++
		}
		run := dst.Data[from*o.size : to*o.size]
		if o.whole != nil {
			copy(run, o.whole[index*o.size:])
		} else if err := o.fill(run, index*o.size); err != nil {
			return err
		}
	}
	return nil
}

// readWindows reads whole recordings if they fit in a chunk, and otherwise a
// stretch of one. It returns the batch shape of their windows.
func (c *cutter) readWindows(dst *spd.Array, first int) (batch []int, err error) {
	o, each := &c.operands[0], c.batch[len(c.batch)-1]
	recording, window := first/each, first%each
	if each <= c.items && o.size <= mostFloats {
		count := min(c.items/each, mostFloats/o.size, c.total/each-recording)
		*dst = o.array(driver.Resize(dst.Data, count*o.size), count, o.item[0], o.item[1])
		return []int{count, each}, o.fill(dst.Data, recording*o.size)
	}

	count, channels, hop := min(c.items, each-window), c.windows.Channels, c.windows.Hop()
	start, length := window*hop, (count-1)*hop+c.windows.Samples
	parts := o.field.Parts()
	*dst = o.array(driver.Resize(dst.Data, channels*length*parts), channels, length)
	if o.Sampling.Layout == spd.SamplesFirst {
		dst.Shape = []int{length, channels}
		return []int{count}, o.fill(dst.Data, recording*o.size+start*channels*parts)
	}
	for i := 0; i < channels && err == nil; i++ {
		err = o.fill(dst.Data[i*length*parts:][:length*parts], recording*o.size+(i*o.item[1]+start)*parts)
	}
	return []int{count}, err
}
