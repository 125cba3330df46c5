package call

import (
	"context"
	"fmt"
	"slices"

	"github.com/spdopt/spdopt/batch"
	"github.com/spdopt/spdopt/internal/fault"
	"github.com/spdopt/spdopt/internal/geom"
	"github.com/spdopt/spdopt/internal/shape"
	"github.com/spdopt/spdopt/spd"
)

// MaxItemSize bounds the numbers in one signal or group. A complex one counts as two.
const MaxItemSize = 1 << 30

// Plan is what a call will produce.
type Plan struct {
	// Batch and Item make up the result's shape.
	Batch, Item []int
	// N is the order of the matrices.
	N int
	// Empty is the result for no items, which says what settings will be used, and whether the
	// result is complex.
	Empty batch.Result

	// shapes are those of the operands.
	shapes [][]int
}

// Plan checks the settings and the operands' shapes, without any data. It is called once for a
// call that will run. A call that is given up may be planned again, to see whether other shapes would fit.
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
	return c.dryRun(shapes)
}

// dryRun plans the call by running it on a batch of no items. The library then makes all its checks,
// fills in its defaults and gives the result's item its shape, so none of that is repeated here.
func (c *Call) dryRun(shapes [][]int) (*Plan, error) {
	operands := c.Operands(shapes[0])
	if len(shapes) != len(operands) {
		return nil, fmt.Errorf("%s takes %d arrays, not %d", c.Name, len(operands), len(shapes))
	}
	windowed := c.Sampling.Window != 0
	empty := make([]spd.Array, len(shapes))
	batches := make([][]int, len(shapes))
	for k, operand := range operands {
		if err := c.checkShape(k, operand, shapes[k]); err != nil {
			return nil, err
		}
		own, item := shape.Split(shapes[k], operand.ItemAxes)
		batches[k] = own
		noItems := []int{0}
		if k > 0 && windowed {
			// The other operands broadcast along the first one's axis of windows.
			noItems = []int{0, 1}
		}
		empty[k] = spd.Array{Shape: slices.Concat(noItems, item), Complex: c.IsComplex(k)}
	}

	p := &Plan{shapes: shapes}
	if err := c.Run(context.Background(), &p.Empty, empty); err != nil {
		return nil, err
	}
	p.Item = p.Empty.X.Shape[1:]
	if windowed {
		batches[0] = append(batches[0], p.Item[0])
		p.Item = p.Item[1:]
	}
	_, takesSignals := c.Signals()
	switch {
	case len(p.Item) == 2:
		p.N = p.Item[1]
	case takesSignals:
		p.N = Channels(empty[0].Shape[1:], c.Sampling)
	default:
		last := shapes[len(shapes)-1]
		p.N = last[len(last)-1]
	}
	return p, c.joinBatches(p, operands, batches)
}

// checkShape checks that the operand of index k holds items of its kind, within MaxItemSize.
func (c *Call) checkShape(k int, operand Operand, dims []int) error {
	if len(dims) < operand.ItemAxes {
		return fault.Shape.Errorf("%s needs at least %d axes, but its shape is %s",
			operand.Name, operand.ItemAxes, shape.String(dims))
	}
	_, item := shape.Split(dims, operand.ItemAxes)
	last := len(item) - 1
	if operand.Matrices && !c.Solves && item[last] != item[last-1] {
		return fault.Shape.Errorf("%s must hold square matrices, but its shape is %s", operand.Name, shape.String(dims))
	}
	limit := MaxItemSize / geom.Field(c.IsComplex(k)).Parts()
	if k == 0 && len(item) == 2 && c.Sampling.Window > 0 && shape.Size(item) > limit {
		// A long signal is loaded a window at a time.
		item = []int{Channels(item, c.Sampling), c.Sampling.Window}
	}
	size := shape.Size(item)
	if size < 0 || size > limit {
		return fault.Shape.Errorf("an item of shape %s has more than the limit of %d numbers",
			shape.String(item), limit)
	}
	return nil
}

// joinBatches sets the plan's batch from those of the operands. They broadcast, but an extra
// operand may not enlarge the batch. For a table of pairs, the second batch is the result's item.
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
				return fault.Shape.Errorf("the %s, with batch shape %s, does not broadcast to the batch %s",
					operands[k].Name, shape.String(own), shape.String(batches[0]))
			}
		}
	}
	dims := slices.Concat(p.Batch, p.Item)
	if shape.Size(dims) < 0 {
		return fault.Shape.Errorf("a result of shape %s is too large", shape.String(dims))
	}
	return nil
}
