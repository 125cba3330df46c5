// Package call runs the library's operations by name, with settings given as flags.
// The command line and the Python package both go through it, so they share names,
// defaults and results.
package call

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/problems"
	"github.com/spdopt/spdopt/spd"
)

// Operand is one array that an operation takes.
type Operand struct {
	Name     string
	ItemAxes int
	// Matrices says that its items are symmetric matrices, or groups of them.
	Matrices bool
	// Optional says that it may be left out.
	Optional bool
	// Flag names its file on the command line, if no argument does. Usage is the help
	// of a flag that the operation does not have already.
	Flag, Usage string
}

// Call is one operation with its settings.
type Call struct {
	// Name is a command of spdopt, such as "distance" or "fn log".
	Name string
	// Flags sets the fields below.
	Flags *pflag.FlagSet

	Options   batch.Options
	Problem   problems.Problem
	Sampling  spd.Sampling
	Metric    spd.Metric
	Estimator spd.Estimator
	// Inverse turns tangent features back into matrices.
	Inverse bool
	// number is the p of a power, or the t of a geodesic.
	number float64

	// Extras names the arrays that batch takes after its input: any of "target",
	// "weights" and "init".
	Extras []string

	mayBeZero []string
	solveState
	operation
}

// New returns the named operation with default settings.
func New(name string) (*Call, error) {
	op, known := operations[name]
	if !known {
		return nil, fmt.Errorf("unknown operation %q", name)
	}
	c := &Call{Name: name, Flags: pflag.NewFlagSet(name, pflag.ContinueOnError), operation: op}
	c.Flags.SortFlags = false
	if op.flags != nil {
		op.flags(c)
	}
	c.addCommonFlags()
	return c, nil
}

// Operands describes the arrays that Run takes, given the first one's shape.
func (c *Call) Operands(first []int) []Operand {
	switch c.Name {
	case "cov":
		return []Operand{{Name: "signals", ItemAxes: 2}}
	case "batch":
		operands := []Operand{c.solveInput(first)}
		for _, name := range c.Extras {
			operands = append(operands, solveOperands[slices.IndexFunc(solveOperands, func(o Operand) bool { return o.Name == name })])
		}
		return operands
	}
	var operands []Operand
	for name := range strings.FieldsSeq(c.operands) {
		operands = append(operands, Operand{Name: name, ItemAxes: 2, Matrices: true})
	}
	if c.Inverse {
		operands[0] = Operand{Name: "features", ItemAxes: 1}
	}
	return operands
}

// Signals says whether the first operand may hold signals, and whether it must.
func (c *Call) Signals() (may, must bool) {
	if c.Name == "batch" {
		return c.solveSignals()
	}
	return c.Name == "cov", c.Name == "cov"
}

// Plan is what a call will produce.
type Plan struct {
	// Batch and Item make up the result's shape.
	Batch, Item []int
	// N is the order of the matrices.
	N int
	// Empty is the result for no items, which says what settings will be used.
	Empty batch.Result
}

// Plan checks the settings and the operands' shapes, without any data. It is called
// once. Given one array, pairwise compares it with itself.
func (c *Call) Plan(shapes [][]int) (*Plan, error) {
	if err := c.checkFlags(); err != nil {
		return nil, err
	}
	if c.Name == "pairwise" && len(shapes) == 1 {
		shapes = [][]int{shapes[0], shapes[0]}
	}
	if c.Name == "batch" {
		return c.planSolve(shapes)
	}
	return c.probe(shapes)
}

// probe runs the call on an empty batch of such items.
func (c *Call) probe(shapes [][]int) (*Plan, error) {
	operands := c.Operands(shapes[0])
	if len(shapes) != len(operands) {
		return nil, fmt.Errorf("%s takes %d arrays, not %d", c.Name, len(operands), len(shapes))
	}
	p, empty, batches := &Plan{}, make([]spd.Array, len(shapes)), make([][]int, len(shapes))
	for k, operand := range operands {
		if len(shapes[k]) < operand.ItemAxes {
			return nil, fmt.Errorf("%s needs at least %d axes, but its shape is %s", operand.Name, operand.ItemAxes, shape.String(shapes[k]))
		}
		var item []int
		batches[k], item = shape.Split(shapes[k], operand.ItemAxes)
		if last := len(item) - 1; operand.Matrices && c.Name != "batch" && item[last] != item[last-1] {
			return nil, fmt.Errorf("%s must hold square matrices, but its shape is %s", operand.Name, shape.String(shapes[k]))
		}
		if size := shape.Size(item); size < 0 || size > MaxItemSize {
			return nil, fmt.Errorf("an item of shape %s has more than the limit of %d numbers", shape.String(item), MaxItemSize)
		}
		if empty[k].Shape = slices.Concat([]int{0}, item); k > 0 && c.Sampling.Window != 0 {
			empty[k].Shape = slices.Concat([]int{0, 1}, item)
		}
	}
	if err := c.Run(context.Background(), &p.Empty, empty); err != nil {
		return nil, err
	}
	p.Item, p.N = p.Empty.X.Shape[1:], shapes[len(shapes)-1][len(shapes[len(shapes)-1])-1]
	if c.Sampling.Window != 0 {
		batches[0], p.Item = append(batches[0], p.Item[0]), p.Item[1:]
	}
	if len(p.Item) == 2 {
		p.N = p.Item[0]
	}
	return p, c.joinBatches(p, operands, batches)
}

// MaxItemSize bounds the numbers in one signal or group.
const MaxItemSize = 1 << 30

func (c *Call) joinBatches(p *Plan, operands []Operand, batches [][]int) (err error) {
	if c.Name == "pairwise" {
		p.Batch, p.Item = batches[0], batches[1]
	} else {
		for k, own := range batches {
			if p.Batch, err = shape.Broadcast(p.Batch, own); err != nil {
				return err
			}
			if c.Name == "batch" && !slices.Equal(p.Batch, batches[0]) {
				return fmt.Errorf("the %s, with batch shape %s, does not broadcast to the batch %s", operands[k].Name, shape.String(own), shape.String(batches[0]))
			}
		}
	}
	if dims := slices.Concat(p.Batch, p.Item); shape.Size(dims) < 0 {
		return fmt.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	return nil
}

// Run does the operation, after Plan. Bad items are not an error: they are in
// dst.Status, which is empty if an operation other than batch met none. Only batch
// fills the fields after that.
func (c *Call) Run(ctx context.Context, dst *batch.Result, arrays []spd.Array) error {
	if c.Name == "pairwise" && len(arrays) == 1 {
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
