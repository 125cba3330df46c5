// Package call runs the library's operations by name, with settings given as flags.
// The command line and the Python package both go through it, so they share names,
// defaults and results.
package call

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Call is one operation with its settings.
type Call struct {
	*Operation
	// Flags sets the fields below, and the operation's parameters.
	Flags *pflag.FlagSet

	Options  batch.Options
	Problem  problems.Problem
	Sampling spd.Sampling
	// Extras names the optional operands that follow the others, in their order.
	Extras []string
	// Complex says, for Plan, which operands are complex. Those beyond its end are real.
	Complex []bool

	// values points to each parameter's value.
	values    map[string]any
	mayBeZero []string
	solveState
}

// New returns the named operation with default settings.
func New(name string) (*Call, error) {
	k := slices.IndexFunc(Operations, func(op Operation) bool { return op.Name == name })
	if k < 0 {
		return nil, fmt.Errorf("unknown operation %q", name)
	}
	c := &Call{Operation: &Operations[k], Flags: pflag.NewFlagSet(name, pflag.ContinueOnError), values: map[string]any{}}
	c.Flags.SortFlags = false
	for _, p := range c.parameters {
		c.addParameter(p)
	}
	if c.addFlags != nil {
		c.addFlags(c)
	}
	c.addCommonFlags()
	return c, nil
}

// Operands describes the arrays that Run takes, given the first one's shape.
func (c *Call) Operands(first []int) []Operand {
	operands := slices.DeleteFunc(slices.Clone(c.Takes), Operand.IsExtra)
	for _, name := range c.Extras {
		operands = append(operands, c.Takes[slices.IndexFunc(c.Takes, func(o Operand) bool { return o.Name == name })])
	}
	if c.input != nil {
		operands[0] = c.input(c, first)
	}
	return operands
}

// Signals says whether the first operand may hold signals, and whether it must.
func (c *Call) Signals() (may, must bool) {
	if c.signals == nil {
		return false, false
	}
	return c.signals(c)
}

// IsComplex reports whether the operand of that index is complex.
func (c *Call) IsComplex(operand int) bool { return operand < len(c.Complex) && c.Complex[operand] }

// Field is complex if any operand is.
func (c *Call) Field() geom.Field { return geom.Field(slices.Contains(c.Complex, true)) }

// Plan is what a call will produce.
type Plan struct {
	// Batch and Item make up the result's shape.
	Batch, Item []int
	// N is the order of the matrices.
	N int
	// Empty is the result for no items, which says what settings will be used, and whether the
	// result is complex.
	Empty batch.Result

	shapes [][]int
}

// Plan checks the settings and the operands' shapes, without any data. It is called
// once.
func (c *Call) Plan(shapes [][]int) (*Plan, error) {
	if err := c.checkFlags(); err != nil {
		return nil, err
	}
	if c.Pairs && len(shapes) == 1 {
		shapes = [][]int{shapes[0], shapes[0]}
	}
	if c.plan != nil {
		return c.plan(c, shapes)
	}
	return c.probe(shapes)
}

// probe runs the call on an empty batch of such items.
func (c *Call) probe(shapes [][]int) (*Plan, error) {
	operands := c.Operands(shapes[0])
	if len(shapes) != len(operands) {
		return nil, fmt.Errorf("%s takes %d arrays, not %d", c.Name, len(operands), len(shapes))
	}
	p, empty, batches := &Plan{shapes: shapes}, make([]spd.Array, len(shapes)), make([][]int, len(shapes))
	for k, operand := range operands {
		if len(shapes[k]) < operand.ItemAxes {
			return nil, fault.Shape.Errorf("%s needs at least %d axes, but its shape is %s", operand.Name, operand.ItemAxes, shape.String(shapes[k]))
		}
		var item []int
		batches[k], item = shape.Split(shapes[k], operand.ItemAxes)
		if last := len(item) - 1; operand.Matrices && !c.Solves && item[last] != item[last-1] {
			return nil, fault.Shape.Errorf("%s must hold square matrices, but its shape is %s", operand.Name, shape.String(shapes[k]))
		}
		empty[k].Complex = c.IsComplex(k)
		held, most := item, MaxItemSize/geom.Field(empty[k].Complex).Parts()
		if k == 0 && len(item) == 2 && c.Sampling.Window > 0 && shape.Size(item) > most {
			held = []int{Channels(item, c.Sampling), c.Sampling.Window}
		}
		if size := shape.Size(held); size < 0 || size > most {
			return nil, fault.Shape.Errorf("an item of shape %s has more than the limit of %d numbers", shape.String(held), most)
		}
		empty[k].Shape = slices.Concat([]int{0}, item)
		if k > 0 && c.Sampling.Window != 0 {
			empty[k].Shape = slices.Concat([]int{0, 1}, item)
		}
	}
	if err := c.Run(context.Background(), &p.Empty, empty); err != nil {
		return nil, err
	}
	p.Item = p.Empty.X.Shape[1:]
	if c.Sampling.Window != 0 {
		batches[0], p.Item = append(batches[0], p.Item[0]), p.Item[1:]
	}
	if len(p.Item) == 2 {
		p.N = p.Item[1]
	} else {
		p.N = shapes[len(shapes)-1][len(shapes[len(shapes)-1])-1]
	}
	return p, c.joinBatches(p, operands, batches)
}

// MaxItemSize bounds the numbers in one signal or group. A complex one counts as two.
const MaxItemSize = 1 << 30

func (c *Call) joinBatches(p *Plan, operands []Operand, batches [][]int) (err error) {
	if c.Pairs {
		p.Batch, p.Item = batches[0], batches[1]
	} else {
		for k, own := range batches {
			p.Batch, err = shape.Broadcast(p.Batch, own)
			if err != nil {
				return err
			}
			if operands[k].IsExtra() && !slices.Equal(p.Batch, batches[0]) {
				return fault.Shape.Errorf("the %s, with batch shape %s, does not broadcast to the batch %s", operands[k].Name, shape.String(own), shape.String(batches[0]))
			}
		}
	}
	if dims := slices.Concat(p.Batch, p.Item); shape.Size(dims) < 0 {
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	return nil
}

// Run does the operation, after Plan. Bad items are not an error: they are in
// dst.Status, which may be empty if there are none. Only an operation that solves
// always fills it, and the fields after it.
func (c *Call) Run(ctx context.Context, dst *batch.Result, arrays []spd.Array) error {
	if c.Pairs && len(arrays) == 1 {
		arrays = []spd.Array{arrays[0], {}}
	}
	dst.Status = dst.Status[:0]
	var bad *spd.ItemError
	err := c.run(ctx, c, dst, arrays)
	if errors.As(err, &bad) {
		dst.Status, err = bad.Status, nil
	}
	return err
}
